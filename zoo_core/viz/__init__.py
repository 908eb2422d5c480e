"""Pictures of forecasts and scores. Each function but `pose_figure` writes one file."""

from zoo_core.viz.charts import report_curves
from zoo_core.viz.poses import animation, pose_figure, strip
from zoo_core.viz.scene import Scene
from zoo_core.viz.viewer import viewer

__all__ = ["Scene", "animation", "pose_figure", "report_curves", "strip", "viewer"]
