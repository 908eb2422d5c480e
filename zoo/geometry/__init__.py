"""`zoo_core.geometry`, with kinematics and pose conversions that give tensors."""

from zoo.geometry import rotations
from zoo.geometry.rotations import on_tensors
from zoo_core import geometry as _core
from zoo_core.geometry import SKELETONS, Motion, Skeleton
from zoo_core.geometry.pose_space import CHANNELS as CHANNELS

__all__ = [
    "SKELETONS",
    "Motion",
    "PoseSpace",
    "Skeleton",
    "forward_kinematics",
    "global_rotations",
    "rotations",
]

forward_kinematics = on_tensors(_core.forward_kinematics, 1)
global_rotations = on_tensors(_core.global_rotations, 1)


class PoseSpace(_core.PoseSpace):
    __doc__ = _core.PoseSpace.__doc__

    encode = on_tensors(_core.PoseSpace.encode, 1)
    to_axis_angle = on_tensors(_core.PoseSpace.to_axis_angle, 1)
