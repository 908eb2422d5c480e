"""What a new model is compared with."""

from zoo.models.baselines.untrained import BASELINES as BASELINES
from zoo.models.baselines.untrained import Baseline as Baseline
from zoo.models.baselines.untrained import BaselineOptions as BaselineOptions
from zoo.models.baselines.untrained import ConstantVelocity as ConstantVelocity
from zoo.models.baselines.untrained import RunningAverage as RunningAverage
from zoo.models.baselines.untrained import ZeroVelocity as ZeroVelocity
