"""Our two stochastic models: a fixed set of futures, and a sampler."""

from zoo.models.futures.model import Futures as Futures
from zoo.models.futures.model import FuturesOptions as FuturesOptions
