"""Each paper's contribution, as a layer for models of your own."""

from zoo.layers.dct import DCT, InverseDCT
from zoo.layers.graph import GraphConvolution
from zoo.layers.hisrepitself import MotionAttention
from zoo.layers.loops import rollout
from zoo.layers.pgbig import DenseGraphConvolution
from zoo.layers.pvred import PositionEmbedding, QuaternionTransform
from zoo.layers.skelnet import BodyPartBranches, MergingNetwork
from zoo.layers.spl import StructuredPrediction
from zoo.layers.stsgcn import SeparableGraphConvolution
from zoo.layers.symbolic import ClusterLabels, TemporalBlock

__all__ = [
    "DCT",
    "BodyPartBranches",
    "ClusterLabels",
    "DenseGraphConvolution",
    "GraphConvolution",
    "InverseDCT",
    "MergingNetwork",
    "MotionAttention",
    "PositionEmbedding",
    "QuaternionTransform",
    "SeparableGraphConvolution",
    "StructuredPrediction",
    "TemporalBlock",
    "rollout",
]
