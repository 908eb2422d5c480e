"""The forecasters. Importing a module here registers its models."""

from zoo.models.baselines import ConstantVelocity, RunningAverage, ZeroVelocity
from zoo.models.forecaster import Forecaster
from zoo.models.futures import Futures
from zoo.models.ltd import LTD
from zoo.models.pvred import PVRED
from zoo.models.registry import MODELS, create, register
from zoo.models.sampler import Sampler
from zoo.models.simlpe import SiMLPe
from zoo.models.skelnet import CRNN, SkelNet, SkelTNet
from zoo.models.spl import RNN, QuaterNet, Seq2seq
from zoo.models.symbolic import Symbolic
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
