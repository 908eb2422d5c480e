"""Each paper's contribution, as a layer for models of your own."""

from zoo.layers.dct import DCT, InverseDCT
from zoo.layers.graph import GraphConvolution

__all__ = ["DCT", "GraphConvolution", "InverseDCT"]
