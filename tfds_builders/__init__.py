"""Motion datasets for `tfds.load`. Importing this package registers them all."""

from tfds_builders import (
    amass_motion,
    cmu_motion,
    folder_motion,
    h36m_motion,
    synthetic_motion,
    threedpw_motion,
)
from tfds_builders.preparation import prepare

__all__ = [
    "amass_motion",
    "cmu_motion",
    "folder_motion",
    "h36m_motion",
    "prepare",
    "synthetic_motion",
    "threedpw_motion",
]
