"""Named joint positions without a skeleton, and the arrays that hold them."""

import collections
import math
import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo_core import atomic
from zoo_core.errors import InputError, some
from zoo_core.formats.files import File, check_tree_size, distinct
from zoo_core.formats.parsing import text
from zoo_core.formats.parsing.clocks import Clock
from zoo_core.formats.parsing.entries import Group, read_group

AGAIN = " (again)"  # Marks the second of two points that have one name.
RADIUS = "_radius"  # Ends the title of a column that holds a joint's radius.
NO_DEPTH = (
    "its points have x and y but no depth. Export 3D points, such as MediaPipe's "
    "pose_world_landmarks, or lift these to 3D first"
)
KEYS = (
    "positions", "posed_joints", "joints_world", "joints3d", "joints_3d", "keypoints3d",
    "keypoints_3d", "joints", "motion",
)  # fmt: skip
RATE_KEYS = ("mocap_framerate", "mocap_frame_rate", "frame_rate", "fps")
_RATE = re.compile(r"(.*_)?(frame_?rate|fps|frequency|hz)|(sampl.*)?rate", re.I)
# Our own forecasts have these beside their positions.
DERIVED_KEYS = (
    "joint_names",
    "times",
    "frame_numbers",
    "rotations",
    "parents",
    "radius",
)
_HUMANML3D_WIDTHS = {
    263: 22,
    251: 21,
}  # Features per frame, and the joints behind them.


class Positions(NamedTuple):
    """
    Attributes:
        values: `[time, joint, 3]`, evenly spaced in time; NaN where a joint was not seen.
        names, frame_rate: None if the file does not say.
        unit_mm: The length of the file's unit, if it says.
        notes: What had to be guessed.
        clock: The file's own times and frame numbers.
        up: The axis that the file names as up, if any.
    """

    values: np.ndarray
    names: Sequence[str] | None = None
    frame_rate: float | None = None
    unit_mm: float | None = None
    notes: Sequence[str] = ()
    clock: Clock = Clock()
    up: str | None = None


def read_array(file: File) -> Positions:
    """A `.npy` array, or a `.npz` with `positions`, `joint_names` and `frame_rate`."""
    return of_group(file, read_group(file, KEYS, is_body=has_bones)[0])


def of_group(file: File, group: Group, subject: str | None = None) -> Positions:
    """`subject` is a person's number, in an array of several."""
    entries = group.entries
    if not (key := group.first(KEYS)):
        raise InputError(
            f"{file}: it has no SMPL 'poses', and no array of points whose bones keep their "
            f"length. It has {some(entries, 10) or 'no arrays'}. Save one person's joints as "
            "numpy.savez('take.npz', positions=array), with the shape [frames, joints, 3]."
        )
    array, person = _one_person(file, entries[key].load(), subject)
    values = _as_points(file, array)
    if key == "motion" and "lengths" in entries:  # MDM pads its motions to one length.
        lengths = np.ravel(entries["lengths"].load())
        if person < len(lengths) and lengths.dtype.kind in "iu" and lengths[person] > 0:
            values = values[: lengths[person]]
    names = None
    lists = [k for k, entry in entries.items() if entry.shape == values.shape[1:2]]
    for each in ["joint_names"] if "joint_names" in entries else lists:
        listed = np.ravel(np.asarray(entries[each].load(), object))[
            : values.shape[1] + 1
        ]
        are_names = all(isinstance(name, str | bytes) for name in listed) and len(
            {*listed}
        ) == len(listed)
        if each == "joint_names" or (are_names and not names):
            names = [_as_text(name) for name in listed]
    notes = group.unread(len(values), (key, "frame_ids", *DERIVED_KEYS))
    clock = clock_of(file, group, len(values))
    rate, more = rate_of(file, group, clock)
    return Positions(values, names, rate, None, notes + more, clock)


def has_bones(array: Any) -> bool:
    """Whether it is `[time, point, 3]`, and most points keep their distance from another."""
    points = array[0] if np.ndim(array) == 4 and len(array) else array
    if np.shape(points)[2:] != (3,) or points.dtype.kind != "f" or not points.size:
        return False
    points = points[:: len(points) // 30 + 1, :100]
    with np.errstate(all="ignore"):
        distances = np.nan_to_num(
            np.linalg.norm(points[:, :, None] - points[:, None], axis=-1)
        )
        low, middle, high = np.quantile(distances, [0.25, 0.5, 0.75], 0)
        return bool((high - low < 0.15 * middle).any(1).mean() > 0.7)


def rate_of(file: File, group: Group, clock: Clock) -> tuple[float | None, list[str]]:
    """The rate of the rows. That of a video is higher, if its frames were skipped."""
    others = [
        key
        for key, entry in group.entries.items()
        if _RATE.fullmatch(key) and math.prod(entry.shape) == 1
    ]
    rate = group.number(file, [*RATE_KEYS, *others])
    if clock.step == 1 or group.first(["frame_numbers", "frame_ids"]) != "frame_ids":
        return rate, []
    note = f"By its frame_ids it has one in {clock.step} of its video's frames, so "
    if rate is None:
        return None, [
            note + f"`frame_rate` should be the video's, divided by {clock.step}."
        ]
    return rate / clock.step, [note + f"it is taken as {rate / clock.step:g} fps."]


def has_people(group: Group) -> bool:
    """Whether its positions have a leading axis of people or takes."""
    key = group.first(KEYS)
    return key is not None and len(group.entries[key].shape) == 4


def clock_of(file: File, group: Group, frames: int) -> Clock:
    """From the times that our forecasts have, or the frame numbers of a video."""

    def column(*keys: str) -> np.ndarray | None:
        key = group.first(keys)
        if not key or group.entries[key].shape != (frames,):
            return None
        values = group.entries[key].load()
        is_usable = isinstance(values, np.ndarray) and values.dtype.kind in "fiu"
        return values.astype(float) if is_usable and np.isfinite(values).all() else None

    times, numbers = column("times"), column("frame_numbers", "frame_ids")
    clock = Clock(None if times is None else float(times[0]))
    if numbers is None:
        return clock
    if len(jumps := np.flatnonzero(np.diff(numbers, 2))):
        raise InputError(
            f"{file}: its frames are unevenly numbered around row {jumps[0] + 1}, as when a "
            "tracker has lost its person. Save only the rows before or after that."
        )
    return clock.numbered(numbers, base=0)


def of_markers(file: File, values: np.ndarray, labels: Sequence[str]) -> Positions:
    """A lab's points `[time, point, 3]`, of which the first have these `labels`.

    A label that comes again is numbered, as in RKNE_2. If most do, they are a second
    person's, and each person's number comes before a colon.
    """
    kept = [n for n, label in enumerate(labels) if label and not label.startswith("*")]
    if not kept:
        raise InputError(f"{file}: its markers have no labels. Label them first.")
    names = [labels[n] for n in kept]
    counts = collections.Counter(names)
    ((people, labels_with),) = collections.Counter(counts.values()).most_common(1)
    if people > 1 and labels_with > 0.8 * len(counts):
        names = [f"{names[: n + 1].count(name)}:{name}" for n, name in enumerate(names)]
    values = checked(file, values)
    # A marker never rests at the very origin, as a root joint may.
    values[:, ~((values < 0) | (values > 0)).any((0, 2))] = np.nan
    unlabelled = np.delete(~np.isnan(values[..., 0]).all(0), kept).sum()
    notes = (
        [f"Points without a label are left out: {unlabelled}."] if unlabelled else []
    )
    values = values if len(kept) == values.shape[1] else values[:, kept]
    return Positions(values, distinct(names), notes=notes)


def write_csv(
    path: str | os.PathLike[str],
    values: np.ndarray,
    names: Sequence[str],
    times: np.ndarray,
    radii: np.ndarray | None = None,
    numbers: np.ndarray | None = None,
) -> None:
    """Writes positions `[time, joint, 3]` under the titles time, Hips_x, Hips_y and so on.

    Radii `[time, joint]` and frame numbers follow all coordinates, so that those keep
    their columns.
    """
    header = ["time", *(f"{name}_{axis}" for name in names for axis in "xyz")]
    columns = [times, values.reshape(len(values), -1)]
    if radii is not None:
        header += [name + RADIUS for name in names]
        columns.append(radii)
    table = np.column_stack(columns).round(6) + 0.0
    rows = np.ma.masked_invalid(table).tolist()  # A gap is a blank cell.
    if numbers is not None:
        header.append("frame")
        rows = [
            [*row, number] for row, number in zip(rows, numbers.tolist(), strict=True)
        ]
    atomic.write_text(path, text.csv_text([header, *rows]))


def _one_person(file: File, array: Any, subject: str | None) -> tuple[np.ndarray, int]:
    """The array without a leading axis of people, and the person's number."""
    try:
        array = np.asarray(array)
    except ValueError:
        raise InputError(f"{file}: the array is not a table of numbers.") from None
    if array.ndim != 4 or not len(array):
        return array, 0
    if array.shape[1] == 1 < len(array):  # The people are the second axis.
        return array[:, 0], 0
    if len(array) > 1 and subject not in [str(n) for n in range(len(array))]:
        raise InputError(
            f"{file}: an array of shape {list(array.shape)} holds several people or takes. "
            f"Pick one with `subject`, from 0 to {len(array) - 1}."
        )
    person = int(subject) if subject and len(array) > 1 else 0
    return array[person], person


def _as_points(file: File, array: np.ndarray) -> np.ndarray:
    values = array
    if values.ndim == 2 and (joints := _HUMANML3D_WIDTHS.get(values.shape[1])):
        raise InputError(
            f"{file}: these look like HumanML3D's {values.shape[-1]} features per "
            "frame, not positions. Give its twin in new_joints, or convert it with that "
            "project's own function: numpy.save('take.npy', "
            f"recover_from_ric(torch.from_numpy(features), {joints}).numpy())"
        )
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
    """Refuses enormous values. A point is a gap if any part is, or if it drops to 0, 0, 0.

    The gaps are marked in place.
    """
    is_enormous = (values >= text.MAX_MAGNITUDE) | (values <= -text.MAX_MAGNITUDE)
    if len(bad := np.flatnonzero(is_enormous.any((1, 2)))):
        raise InputError(f"{file}: it has an enormous value in frame {bad[0]}.")
    at_zero = np.asarray(~values.any(-1))
    dropped = at_zero & ~at_zero.all(0)
    # A root may stay at the origin, or be the one point that starts there.
    if at_zero[0].sum() == 1:
        dropped[0] &= at_zero[1:2].any(0)
    values[np.isnan(values).any(-1) | dropped] = np.nan
    return values


def _as_text(name: object) -> str:
    return name.decode(errors="replace") if isinstance(name, bytes) else str(name)
