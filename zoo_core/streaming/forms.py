"""The two forms that a stream's poses come in: named points, and a rig's rotations."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.parsing.text import MAX_MAGNITUDE
from zoo_core.geometry import Motion, Skeleton
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import Humanoid, find_humanoid
from zoo_core.retarget.humanoid import BODY
from zoo_core.retarget.mapping import Overrides
from zoo_core.retarget.points import check_whole, named_joints


class RigPose(NamedTuple):
    """One frame of a rig, as a `Stream` takes and gives it.

    Attributes:
        rotations: Local, `[joint, 3]` as axis-angle or `[joint, 4]` as (w, x, y, z).
        root_position: `[3]`, in the unit of the skeleton's offsets.
    """

    rotations: np.ndarray
    root_position: np.ndarray


class Points:
    """Positions `[joint, 3]`.

    Attributes:
        joints: The point for each of the body's joints that there is one for.
    """

    def __init__(self, names: Sequence[str], overrides: Overrides | None) -> None:
        if len(set(names)) < len(names):
            raise InputError("The joints need distinct names.")
        found = named_joints(names, overrides)
        check_whole(found)
        self.names = list(names)
        self.joints = {name: sources[0] for name, sources in found.sources.items()}
        if len(set(self.joints.values())) < len(self.joints):
            raise InputError("The mapping has one joint stand for two of the body's.")

    def positions(self, pose: Any) -> np.ndarray:
        return _checked("positions", pose, len(self.names), (3,))

    def keep(self) -> None:
        """Nothing of a pose is needed beyond its positions."""

    def poses(self, at: Callable[[np.ndarray], np.ndarray], ahead: np.ndarray) -> Any:
        return at(ahead.ravel()).reshape(*ahead.shape, -1, 3)


class Rig:
    """A `RigPose`. Its joints are mapped at its first pose, which shows left and right."""

    _STEPS_PER_SECOND = 15  # A far pose is reached in steps, so that no limb flips.

    def __init__(self, skeleton: Skeleton, overrides: Overrides | None) -> None:
        self.names = list(skeleton.joint_names)
        self.joints: dict[str, int] = {}
        self._overrides, self._channels = overrides, 3
        rest = np.zeros((1, len(skeleton), 3))
        self._newest = self._pushed = Motion(skeleton, rest, rest[:, 0], 1)
        self._humanoid: Humanoid

    def positions(self, pose: Any) -> np.ndarray:
        try:
            rotations, root = pose
        except (TypeError, ValueError):
            raise InputError(
                "A rig's pose is a pair: (rotations, root_position)."
            ) from None
        rotations = _checked("rotations", rotations, len(self.names), (3, 4))
        root = _checked("root_position", [root], 1, (3,))
        self._channels, before = rotations.shape[1], self._newest
        vectors = rotations
        if self._channels == 4:
            vectors = rot.quaternion_to_axis_angle(rotations)
        vectors = np.where(np.isnan(vectors), before.rotations, vectors)
        self._pushed = Motion(before.skeleton, vectors, root, 1)
        if not (self.joints or np.isnan(root).any()):
            self._humanoid = find_humanoid(self._pushed, self._overrides)
            self.joints = dict(self._humanoid.joints)
        return self._pushed.positions()[0]

    def keep(self) -> None:
        """Takes the pose that was just pushed for the newest."""
        self._newest = self._pushed

    def poses(self, at: Callable[[np.ndarray], np.ndarray], ahead: np.ndarray) -> Any:
        last, rotations, places = self._newest, [], []
        for seconds in ahead.ravel():
            steps = 2 + int(min(abs(seconds), 1) * self._STEPS_PER_SECOND)
            positions = np.concatenate(
                [last.positions(), at(np.linspace(0, seconds, steps)[1:])]
            )
            motion = self._humanoid.posed(last, self._humanoid.points(positions), 1)
            rotations.append(motion.rotations[-1])
            places.append(motion.root_positions[-1])
        turns = np.reshape(rotations, (*ahead.shape, -1, 3))
        turns = turns if self._channels == 3 else rot.axis_angle_to_quaternion(turns)
        return RigPose(turns, np.reshape(places, (*ahead.shape, 3)))


def body_weights(joints: dict[str, int], count: int) -> np.ndarray:
    """`[17, point]`: each of the body's joints as a mean of points."""
    return Humanoid(BODY, joints).points(np.eye(count)[None])[0]


def _checked(what: str, values: Any, rows: int, widths: tuple[int, ...]) -> np.ndarray:
    """A copy, with whole rows of NaN where any part is not a usable number."""
    try:
        array = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.ndim != 2 or len(array) != rows or array.shape[1] not in widths:
        wanted = " or ".join(f"[{rows}, {n}]" if rows > 1 else f"[{n}]" for n in widths)
        raise InputError(f"{what} must be numbers of shape {wanted}.")
    is_usable = np.abs(array) < MAX_MAGNITUDE
    if not is_usable.all():
        array[~is_usable.all(1)] = np.nan
    return array
