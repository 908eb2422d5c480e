"""The forecasters. Importing a module here registers its models."""

from zoo.models.base.forecaster import Forecaster
from zoo.models.base.registry import MODELS, create, register
from zoo.models.baselines import ConstantVelocity, RunningAverage, ZeroVelocity
from zoo.models.baselines.hisrepitself import HisRepItself
from zoo.models.baselines.network import from_keras as from_keras
from zoo.models.baselines.pgbig import PGBIG
from zoo.models.baselines.simlpe import SiMLPe
from zoo.models.baselines.stsgcn import STSGCN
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
    "PGBIG",
    "PVRED",
    "RNN",
    "STSGCN",
    "ConstantVelocity",
    "Forecaster",
    "Futures",
    "HisRepItself",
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
