"""Motion datasets for `tfds.load`. Importing this package registers them all."""

from tfds_builders import (
    amass_motion,
    cmu_motion,
    folder_motion,
    h36m_motion,
    synthetic_motion,
    threedpw_motion,
    visualizer,
)
from tfds_builders.preparation import prepare
from zoo_core import _compat, gaits

__all__ = [
    "amass_motion",
    "cmu_motion",
    "folder_motion",
    "h36m_motion",
    "prepare",
    "synthetic_motion",
    "threedpw_motion",
]

visualizer.register()

# The paths of the first release. `tfds build` needs the builders' longer file names.
_PACKAGES = [f"{__name__}.{name}" for name in __all__ if name != "prepare"]
_RELEASED = {
    f"{p}.builder": f"{p}.{p.split('.')[1]}_dataset_builder" for p in _PACKAGES
}
_compat.install(_RELEASED | {f"{__name__}.synthetic_motion.gaits": gaits.__name__}, {})
