"""A stream's poses as a rig's rotations. It is tuned for one frame at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.geometry import Motion, Skeleton
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import Humanoid, find_humanoid, ik
from zoo_core.retarget.mapping import Overrides
from zoo_core.streaming.points import body_weights, checked

_STEP_SECONDS = 0.125  # A far pose is reached in steps, so that no limb flips.
_EASING_SECONDS = 0.07  # A hand, finger or toe turns on for about this long.
_SPEED_SECONDS = 0.04  # Its speed is a mean over about this time.


class RigPose(NamedTuple):
    """One frame of a rig, as a `Stream` takes and gives it.

    Attributes:
        rotations: Local, `[joint, 3]` as axis-angle or `[joint, 4]` as (w, x, y, z).
        root_position: `[3]`, in the unit of the skeleton's offsets.
    """

    rotations: np.ndarray
    root_position: np.ndarray


class _Frame(NamedTuple):
    local: np.ndarray
    pose: ik.Pose
    positions: np.ndarray


class Rig:
    """A `RigPose`. Its joints are mapped at its first pose, which shows left and right.

    The joints beyond the common body keep their pose, unless it `eases_out` their turns.
    """

    def __init__(
        self, skeleton: Skeleton, overrides: Overrides | None, eases_out: bool = False
    ) -> None:
        self._eases_out, self._speeds = eases_out, np.zeros((len(skeleton), 3, 3))
        self.names = list(skeleton.joint_names)
        self.joints: dict[str, int] = {}
        self._overrides, self._channels = overrides, 3
        rest = np.tile(np.eye(3), (len(skeleton), 1, 1))
        pose = ik.Pose(skeleton, rest, np.array(skeleton.offsets))
        self._newest = self._pushed = _Frame(rest, pose, pose.offsets)
        self._humanoid: Humanoid

    def positions(self, pose: Any) -> np.ndarray:
        try:
            rotations, root = pose
        except (TypeError, ValueError):
            raise InputError(
                "A rig's pose is a pair: (rotations, root_position)."
            ) from None
        rotations = checked("rotations", rotations, len(self.names), (3, 4))
        root = checked("root_position", [root], 1, (3,))
        self._channels, before = rotations.shape[1], self._newest
        if self._channels == 3:
            rotations = rot.axis_angle_to_quaternion(rotations)
        local = _matrices(rotations)
        local = np.where(np.isnan(local), before.local, local)
        skeleton, world = before.pose.skeleton, local.copy()
        # As `global_rotations`, in place: that one also serves tensors, and costs more.
        for joint, parent in enumerate(skeleton.parents[1:], 1):
            world[joint] = world[parent].dot(local[joint])
        positions = before.pose.positions(world[None])[0] + root
        self._pushed = _Frame(local, before.pose._replace(world=world), positions)
        if not (self.joints or np.isnan(root).any()):
            motion = Motion(skeleton, rot.matrix_to_axis_angle(local)[None], root, 1)
            self._humanoid = find_humanoid(motion, self._overrides)
            self.joints = dict(self._humanoid.joints)
            self._weights = body_weights(self.joints, len(skeleton))
            is_beyond = np.asarray(~skeleton.chains[self._humanoid.aimed].any(0))
            self._is_beyond = is_beyond[:, None, None]
        return positions

    def keep(self, seconds: float) -> None:
        """Takes the pose that was just pushed for the newest, `seconds` after the last."""
        if self._eases_out and seconds:
            speeds = (self._pushed.local - self._newest.local) / seconds
            share = min(seconds / _SPEED_SECONDS, 1)
            self._speeds += share * (speeds * self._is_beyond - self._speeds)
        else:
            self._speeds[:] = 0
        self._newest = self._pushed

    def poses(self, at: Callable[[np.ndarray], np.ndarray], ahead: np.ndarray) -> Any:
        humanoid, (_, pose, positions) = self._humanoid, self._newest
        world = np.empty((ahead.size, *pose.world.shape))
        places = np.empty((ahead.size, 3))
        for row, seconds in enumerate(ahead.flat):
            steps = 1 + int(min(abs(seconds), 1) / _STEP_SECONDS)
            later = at(np.arange(1, steps + 1) * (seconds / steps))
            points = self._weights @ np.concatenate([positions[None], later])
            world[row] = pose.turned(humanoid.aimed, humanoid.aims(points))[-1]
            places[row] = points[-1, 0]
        local = pose.local(world)
        if self._eases_out:  # For such small turns, matrices can be drawn on straight.
            eased = -_EASING_SECONDS * np.expm1(-np.maximum(ahead, 0) / _EASING_SECONDS)
            local += eased.reshape(-1, 1, 1, 1) * self._speeds
        turns = _quaternions(local.reshape(-1, 9))
        if self._channels == 3:
            turns = rot.quaternion_to_axis_angle(turns)
        root = pose.root(world, humanoid.hips, places)
        return RigPose(
            turns.reshape(*ahead.shape, -1, self._channels),
            root.reshape(*ahead.shape, 3),
        )


def _products_to_entries() -> np.ndarray:
    """`[16, 9]`. A matrix is linear in the products of its quaternion's components.

    With this table a conversion takes a tenth of the calls that `rotations` makes.
    """
    some = rot.normalize(np.random.default_rng(0).normal(size=(32, 4)))
    products = (some[:, :, None] * some[:, None]).reshape(-1, 16)
    entries = rot.quaternion_to_matrix(some).reshape(-1, 9)
    return np.linalg.lstsq(products, entries)[0].round()


_TABLE, _IDENTITY = _products_to_entries(), np.eye(4).ravel()


def _matrices(quaternions: np.ndarray) -> np.ndarray:
    """`[joint, 3, 3]`; NaN for a quaternion of no length."""
    squares = np.vecdot(quaternions, quaternions)[:, None]
    products = (quaternions[:, :, None] * quaternions[:, None]).reshape(-1, 16)
    return (products @ _TABLE / np.where(squares, squares, np.nan)).reshape(-1, 3, 3)


def _quaternions(entries: np.ndarray) -> np.ndarray:
    """`[joint, 4]` with w >= 0, from `[joint, 9]`."""
    products = entries @ _TABLE.T + _IDENTITY  # 4 q q^T.
    best = products.reshape(-1, 4, 4)[
        np.arange(len(entries)), products[:, ::5].argmax(1)
    ]
    return ik.unit(best) * np.copysign(1, best[:, :1])
