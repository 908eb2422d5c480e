"""Motion datasets for `tfds.load`. Importing this package registers them all."""

from tfds_builders import h36m_motion, synthetic_motion
from tfds_builders.preparation import prepare

__all__ = ["h36m_motion", "prepare", "synthetic_motion"]
