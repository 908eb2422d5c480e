"""Pictures of forecasts, scores and models. Each function writes one file."""

from zoo.viz.charts import adjacency, report_curves
from zoo.viz.poses import animation, strip
from zoo.viz.scene import Scene
from zoo.viz.viewer import viewer

__all__ = ["Scene", "adjacency", "animation", "report_curves", "strip", "viewer"]
