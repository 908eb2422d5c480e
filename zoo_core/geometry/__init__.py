"""Rotations, skeletons, forward kinematics and motions. Millimetres, y up."""

from zoo_core.geometry import rotations
from zoo_core.geometry.kinematics import forward_kinematics, global_rotations
from zoo_core.geometry.motion import Motion
from zoo_core.geometry.pose_space import PoseSpace
from zoo_core.geometry.skeleton import SKELETONS, Skeleton

__all__ = [
    "SKELETONS",
    "Motion",
    "PoseSpace",
    "Skeleton",
    "forward_kinematics",
    "global_rotations",
    "rotations",
]
