"""`zoo_core.viz`, with the picture of an LTD's adjacency."""

from zoo.models.adjacency import adjacency
from zoo_core.viz import Scene, animation, report_curves, strip, viewer

__all__ = ["Scene", "adjacency", "animation", "report_curves", "strip", "viewer"]
