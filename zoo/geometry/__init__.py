"""Rotations, skeletons, forward kinematics and motions. Millimetres, y up."""

from zoo.geometry import rotations
from zoo.geometry.kinematics import forward_kinematics, global_rotations
from zoo.geometry.motion import Motion
from zoo.geometry.pose_space import PoseSpace
from zoo.geometry.skeleton import SKELETONS, Skeleton

__all__ = [
    "SKELETONS",
    "Motion",
    "PoseSpace",
    "Skeleton",
    "forward_kinematics",
    "global_rotations",
    "rotations",
]
