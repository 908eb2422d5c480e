"""Forecasting live, frame by frame."""

from zoo_core.streaming.rig import RigPose
from zoo_core.streaming.stream import Stream

__all__ = ["RigPose", "Stream"]
