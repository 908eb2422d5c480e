"""C3D files of markers, through the library of that name."""

import io
import warnings
from typing import Any

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import MAX_SAMPLES, File, check_tree_size
from zoo_core.formats.parsing.cells import unit_length
from zoo_core.formats.positions import Positions, checked

_MAGIC = b"\x50"
# Models store their results among the points, and list them under these parameters.
_NOT_MARKERS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")


def read_c3d(file: File) -> Positions:
    data = file.read()
    if data[1:2] != _MAGIC:
        raise InputError(f"{file}: not a C3D file.")
    if data[2:4] == b"\0\0":  # The header's count of points.
        raise InputError(
            f"{file}: it has no points, only such things as segment rotations or analog "
            "signals. Export joint positions too, or a .bvh or .trc file."
        )
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return _read(file, data)
    except InputError:
        raise
    except ModuleNotFoundError as error:
        raise InputError(
            f"{file}: reading it needs a library: pip install c3d"
        ) from error
    except Exception as error:  # The library lets any kind of error out.
        raise InputError(f"{file}: a damaged C3D file: {str(error)[:200]}") from error


def _read(file: File, data: bytes) -> Positions:
    import c3d

    reader = c3d.Reader(io.BytesIO(data))
    count, frames = int(reader.point_used), int(reader.frame_count)
    check_tree_size(file, count, 0)
    words = 4 * count + int(reader.analog_used) * int(reader.analog_per_frame)
    size = frames * words * (4 if reader.point_scale < 0 else 2)
    if not 0 < size <= len(data) or frames * count > MAX_SAMPLES:
        raise InputError(
            f"{file}: its header claims {frames:,} frames of {count} points, which its "
            f"{len(data):,} bytes do not hold."
        )
    points = np.array([each for _, each, _ in reader.read_frames()], float)
    if len(points) < frames:
        raise InputError(f"{file}: it ends after {len(points):,} of {frames:,} frames.")
    values = np.where(points[..., 3:4] < 0, np.nan, points[..., :3])  # By its residual.

    # There may be more labels than points, or fewer.
    keys = "POINT:LABELS", "POINT:LABELS2", "POINT:LABELS3"
    labels = [label for key in keys for label in _words(reader, key)]
    others = {name for key in _NOT_MARKERS for name in _words(reader, f"POINT:{key}")}
    markers: dict[str, int] = {}
    for column, name in enumerate(labels[:count]):
        if name and name not in others and not name.startswith("*"):  # Unlabelled.
            markers.setdefault(name, column)
    if not markers:
        raise InputError(f"{file}: its markers have no labels. Label them first.")
    return Positions(
        checked(file, values[:, list(markers.values())]),
        list(markers),
        float(f"{reader.point_rate:.7g}"),
        unit_length(file, "".join(_words(reader, "POINT:UNITS")[:1])),
    )


def _words(reader: Any, key: str) -> list[str]:
    parameter = reader.get(key)
    if parameter is None or not parameter.bytes:
        return []
    if len(parameter.dimensions) < 2:
        return [parameter.string_value.strip(" \0")]
    return [str(word).strip(" \0") for word in np.ravel(parameter.string_array)]
