"""The forecasters. Importing a module here registers its models."""

from zoo.models.base.forecaster import Forecaster
from zoo.models.base.registry import MODELS, create, register
from zoo.models.baselines import ConstantVelocity, RunningAverage, ZeroVelocity
from zoo.models.baselines.simlpe import SiMLPe
from zoo.models.futures import Futures
from zoo.models.futures.sampler import Sampler
from zoo.models.papers.ltd import LTD
from zoo.models.papers.pvred import PVRED
from zoo.models.papers.skelnet import CRNN, SkelNet, SkelTNet
from zoo.models.papers.spl import RNN, QuaterNet, Seq2seq
from zoo.models.papers.symbolic import Symbolic
from zoo.models.tempo import Tempo

__all__ = [
    "CRNN",
    "LTD",
    "MODELS",
    "PVRED",
    "RNN",
    "ConstantVelocity",
    "Forecaster",
    "Futures",
    "QuaterNet",
    "RunningAverage",
    "Sampler",
    "Seq2seq",
    "SiMLPe",
    "SkelNet",
    "SkelTNet",
    "Symbolic",
    "Tempo",
    "ZeroVelocity",
    "create",
    "register",
]
