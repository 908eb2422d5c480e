"""Named joint positions without a skeleton, in CSV, `.npy` and `.npz` files."""

import csv
import io
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zoo_core import atomic
from zoo_core.errors import InputError, some
from zoo_core.formats import arrays, text
from zoo_core.formats.files import File, check_tree_size

_COORDINATE = re.compile(r"(.+?)[\s_.:-]*(?:pos(?:ition)?[\s_.:-]*)?([xyz])", re.I)
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$")
_TIMES = {"time": 1, "t": 1, "seconds": 1, "time_s": 1, "timestamp": 1, "time_ms": 1e-3}


class Positions(NamedTuple):
    """`values` are `[time, joint, 3]`. A file may lack the names or the rate."""

    values: np.ndarray
    names: Sequence[str] | None = None
    frame_rate: float | None = None


def read_array(file: File) -> Positions:
    """A `.npy` array, or a `.npz` with `positions`, `joint_names` and `frame_rate`."""
    if file.path.suffix.lower() == ".npy":
        entries = {"positions": arrays.read_npy(file)}
    else:
        entries = arrays.read_npz(file, ("positions", "joint_names", "frame_rate"))
    if (values := entries.get("positions")) is None:
        raise InputError(f"{file}: it has neither AMASS's 'poses' nor 'positions'.")
    flat = values.ndim == 2 and values.shape[1] % 3 == 0
    if not (values.size and (flat or (values.ndim == 3 and values.shape[2] == 3))):
        raise InputError(
            f"{file}: expected positions [frames, joints, 3], not {list(values.shape)}."
        )
    rows = values.reshape(len(values), -1)
    check_tree_size(file, rows.shape[1] // 3, 0)
    table = arrays.as_table(file, "the array", rows, rows.shape[1:])
    names, rate = entries.get("joint_names"), entries.get("frame_rate")
    if rate is not None and (rate.size != 1 or rate.dtype.kind not in "fiu"):
        raise InputError(f"{file}: its frame_rate is not one number.")
    return Positions(
        table.reshape(len(table), -1, 3),
        None if names is None else [_as_text(name) for name in names.ravel().tolist()],
        None if rate is None else float(rate.item()),
    )


def read_csv(file: File) -> Positions:
    """A row per frame, under a header such as "time, Hips_x, Hips_y, Hips_z, ..."."""
    lines = text.read_lines(file)
    headers = (_header(line[1]) for line in lines[:20])  # A title may come first.
    start, header = next(((i, h) for i, h in enumerate(headers) if h), (0, None))
    if header is None:
        raise InputError(
            f"{file}: found no header with columns like Hips_x, Hips_y and Hips_z."
        )
    delimiter, titles = header
    columns: dict[str, dict[str, int]] = {}
    time = None
    for column, title in enumerate(titles):
        bare, unit = _UNIT.sub("", title), _UNIT.search(title)
        if bare.lower() in _TIMES:
            time = column, 1e-3 if unit and unit[1] == "ms" else _TIMES[bare.lower()]
        elif match := _COORDINATE.fullmatch(bare):
            axes = columns.setdefault(text.from_cell(match[1]), {})
            if axes.setdefault(match[2].lower(), column) != column:
                text.fail(file, lines[start], f"two columns are named '{title}'")
    # A lone "visibility" or "index" is no coordinate.
    columns = {name: axes for name, axes in columns.items() if len(axes) > 1}
    if partial := [name for name, axes in columns.items() if len(axes) < 3]:
        text.fail(file, lines[start], f"{some(partial)} need all of x, y and z")
    check_tree_size(file, len(columns), 0)
    wanted = [axes[axis] for axes in columns.values() for axis in "xyz"]
    wanted += time[:1] if time else []

    rows = []
    for line in lines[start + 1 :]:
        cells = _cells(line[1], delimiter)
        if any(cells):
            if len(cells) <= max(wanted) or any(cells[len(titles) :]):
                text.fail(
                    file, line, f"expected {len(titles)} values, found {len(cells)}"
                )
            rows.append(
                text.parse_numbers(file, line, [cells[c] for c in wanted], len(wanted))
            )
    if not rows:
        raise InputError(f"{file}: the file holds no frames.")
    table = np.array(rows)
    rate = _frame_rate(file, table[:, -1] * time[1]) if time and len(rows) > 1 else None
    values = table[:, : 3 * len(columns)].reshape(len(rows), -1, 3)
    return Positions(values, list(columns), rate)


def write_csv(
    path: str | os.PathLike[str],
    values: np.ndarray,
    names: Sequence[str],
    times: np.ndarray,
) -> None:
    header = ["time", *(f"{name}_{axis}" for name in names for axis in "xyz")]
    rows = np.column_stack([times, values.reshape(len(values), -1)]).round(6) + 0.0
    atomic.write_text(path, text.csv_text([header, *rows.tolist()]))


def _as_text(name: object) -> str:
    return name.decode(errors="replace") if isinstance(name, bytes) else str(name)


def _header(line: str) -> tuple[str, list[str]] | None:
    """The delimiter and the titles, if this line names coordinates."""
    delimiter = max(",;\t", key=line.count) if re.search("[,;\t]", line) else " "
    titles = _cells(line, delimiter)
    named = [t for t in titles if _COORDINATE.fullmatch(_UNIT.sub("", t))]
    return (delimiter, titles) if len(named) >= 6 else None


def _cells(line: str, delimiter: str) -> list[str]:
    reader = csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True)
    try:
        return [cell.strip() for cell in next(reader)]
    except csv.Error:
        return [line]


def _frame_rate(file: File, times: np.ndarray) -> float:
    steps, step = np.diff(times), (times[-1] - times[0]) / (len(times) - 1)
    if uneven := np.flatnonzero(~(np.abs(steps - step) < 0.5 * step)).tolist():
        raise InputError(
            f"{file}: its times are not evenly spaced after {times[uneven[0]]:g} s. "
            "Fill in the missing frames."
        )
    rate = 1 / step
    return float(round(rate) if abs(rate - round(rate)) < 5e-4 * rate else rate)
