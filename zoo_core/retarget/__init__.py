"""Between any humanoid rig and the common body, the skeleton "body"."""

from zoo_core.retarget.humanoid import Humanoid
from zoo_core.retarget.mapping import find_humanoid, read_mapping

__all__ = ["Humanoid", "find_humanoid", "read_mapping"]
