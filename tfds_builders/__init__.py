"""Motion datasets for `tfds.load`. Importing this package registers them all."""

import sys

from tfds_builders import (
    amass_motion,
    cmu_motion,
    folder_motion,
    h36m_motion,
    synthetic_motion,
    threedpw_motion,
)
from tfds_builders.preparation import prepare
from zoo_core import gaits

__all__ = [
    "amass_motion",
    "cmu_motion",
    "folder_motion",
    "h36m_motion",
    "prepare",
    "synthetic_motion",
    "threedpw_motion",
]

# The paths of the first release. `tfds build` needs the builders' longer file names.
for _name in (name for name in __all__ if name != "prepare"):
    _package = sys.modules[f"{__name__}.{_name}"]
    _builder = vars(_package)["builder"] = getattr(_package, f"{_name}_dataset_builder")
    sys.modules[f"{__name__}.{_name}.builder"] = _builder
sys.modules[f"{__name__}.synthetic_motion.gaits"] = gaits
vars(synthetic_motion)["gaits"] = gaits
