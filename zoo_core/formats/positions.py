"""Named joint positions without a skeleton, and their `.npy` and `.npz` files."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zoo_core import atomic
from zoo_core.errors import InputError
from zoo_core.formats.files import File, check_tree_size
from zoo_core.formats.parsing import arrays, text

AGAIN = " (again)"  # Marks the second of two points that have one name.
RADIUS = "_radius"  # Ends the title of a column that holds a joint's radius.
NO_DEPTH = (
    "its points have x and y but no depth. Export 3D points, such as MediaPipe's "
    "pose_world_landmarks, or lift these to 3D first"
)


class Positions(NamedTuple):
    """
    Attributes:
        values: `[time, joint, 3]`, evenly spaced in time; NaN where a joint was not seen.
        names, frame_rate: None if the file does not say.
        unit_mm: The length of the file's unit, if it says.
        notes: What had to be guessed.
    """

    values: np.ndarray
    names: Sequence[str] | None = None
    frame_rate: float | None = None
    unit_mm: float | None = None
    notes: Sequence[str] = ()


def read_array(file: File) -> Positions:
    """A `.npy` array, or a `.npz` with `positions`, `joint_names` and `frame_rate`."""
    if file.path.suffix.lower() == ".npy":
        entries = {"positions": arrays.read_npy(file)}
    else:
        entries = arrays.read_npz(file, ("positions", "joint_names", "frame_rate"))
    if (values := entries.get("positions")) is None:
        raise InputError(f"{file}: it has neither SMPL's 'poses' nor 'positions'.")
    names, rate = entries.get("joint_names"), entries.get("frame_rate")
    if rate is not None and (rate.size != 1 or rate.dtype.kind not in "fiu"):
        raise InputError(f"{file}: its frame_rate is not one number.")
    values = _as_points(file, values)
    listed = None
    if names is not None:
        listed = [_as_text(n) for n in names.ravel()[: values.shape[1] + 1].tolist()]
    return Positions(values, listed, None if rate is None else float(rate.item()))


def write_csv(
    path: str | os.PathLike[str],
    values: np.ndarray,
    names: Sequence[str],
    times: np.ndarray,
    radii: np.ndarray | None = None,
) -> None:
    """Writes positions `[time, joint, 3]` under the titles time, Hips_x, Hips_y and so on.

    Radii `[time, joint]` follow all coordinates, so that those keep their columns.
    """
    header = ["time", *(f"{name}_{axis}" for name in names for axis in "xyz")]
    columns = [times, values.reshape(len(values), -1)]
    if radii is not None:
        header += [name + RADIUS for name in names]
        columns.append(radii)
    rows = np.column_stack(columns).round(6) + 0.0
    atomic.write_text(path, text.csv_text([header, *rows.tolist()]))


def _as_points(file: File, array: np.ndarray) -> np.ndarray:
    is_batch_of_one = array.ndim == 4 and len(array) == 1
    values = array[0] if is_batch_of_one else array
    if values.ndim == 2 and values.size and values.shape[1] % 3 == 0:
        values = values.reshape(len(values), -1, 3)
    if values.ndim == 3 and values.shape[2] > 4:
        if values.shape[1] == 3:  # As text-to-motion models give [joint, xyz, time].
            values = values.transpose(2, 0, 1)
        elif values.shape[0] == 3:
            values = values.transpose(1, 2, 0)
    if values.ndim == 3 and values.shape[2] == 2:
        raise InputError(f"{file}: {NO_DEPTH}.")
    if not (values.size and values.ndim == 3 and values.shape[2] in (3, 4)):
        raise InputError(
            f"{file}: expected positions [frames, joints, 3], not {list(array.shape)}."
        )
    if values.dtype.kind not in "fiu":
        raise InputError(f"{file}: the array is not a table of numbers.")
    check_tree_size(file, values.shape[1], 0)
    with np.errstate(all="ignore"):
        return checked(file, values[..., :3].astype(float))  # A fourth is a confidence.


def checked(file: File, values: np.ndarray) -> np.ndarray:
    """Refuses enormous values. A point is a gap if any part is, or if it drops to 0, 0, 0."""
    if len(bad := np.flatnonzero((np.abs(values) >= text.MAX_MAGNITUDE).any((1, 2)))):
        raise InputError(f"{file}: it has an enormous value in frame {bad[0]}.")
    at_zero = np.asarray(~values.any(-1))
    dropped = at_zero & ~at_zero.all(0)
    # A root may stay at the origin, or be the one point that starts there.
    if at_zero[0].sum() == 1:
        dropped[0] &= at_zero[1:2].any(0)
    return np.where((np.isnan(values).any(-1) | dropped)[..., None], np.nan, values)


def _as_text(name: object) -> str:
    return name.decode(errors="replace") if isinstance(name, bytes) else str(name)
