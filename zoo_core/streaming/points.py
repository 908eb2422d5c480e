"""A stream's poses as named points."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from zoo_core.clips.joint_names import listed_names
from zoo_core.errors import InputError
from zoo_core.formats.parsing.text import MAX_MAGNITUDE
from zoo_core.retarget import Humanoid
from zoo_core.retarget.humanoid import BODY
from zoo_core.retarget.layouts import LAYOUTS
from zoo_core.retarget.mapping import Overrides
from zoo_core.retarget.points import check_whole, named_joints


class Points:
    """Positions `[joint, 3]`.

    Attributes:
        joints: The point for each of the body's joints that there is one for.
    """

    def __init__(self, names: str | Sequence[str], overrides: Overrides | None) -> None:
        self._overrides = overrides
        # A layout may come in several sizes, of which the first pose tells.
        self._layouts = LAYOUTS.get(names.lower(), ()) if isinstance(names, str) else ()
        named = {name for name in (overrides or {}).values() if isinstance(name, str)}
        fitting = [each for each in self._layouts if named <= set(each)]
        self._take(fitting[0] if fitting else listed_names(names))

    def _take(self, names: Sequence[str]) -> None:
        if len(set(names)) < len(names):
            raise InputError("The joints need distinct names.")
        found = named_joints(names, self._overrides)
        check_whole(found)
        self.names = list(names)
        self.joints = {name: sources[0] for name, sources in found.sources.items()}
        if len(set(self.joints.values())) < len(self.joints):
            raise InputError("The mapping has one joint stand for two of the body's.")

    def positions(self, pose: Any) -> np.ndarray:
        for names in self._layouts:
            if operator.length_hint(pose) == len(names):
                self._take(names)
        return checked("positions", pose, len(self.names), (3,))

    def keep(self, seconds: float) -> None:
        """Takes the layout of the pose that was just pushed for good."""
        self._layouts = ()

    def poses(self, at: Callable[[np.ndarray], np.ndarray], ahead: np.ndarray) -> Any:
        return at(ahead.ravel()).reshape(*ahead.shape, -1, 3)


def body_weights(joints: dict[str, int], count: int) -> np.ndarray:
    """`[17, point]`: each of the body's joints as a mean of points."""
    return Humanoid(BODY, joints).points(np.eye(count)[None])[0]


def checked(what: str, values: Any, rows: int, widths: tuple[int, ...]) -> np.ndarray:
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
