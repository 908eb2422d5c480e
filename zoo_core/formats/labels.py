"""Files that give each frame of a recording a class."""

import os
import re
from pathlib import Path

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.examples import Recording
from zoo_core.formats.files import as_file
from zoo_core.formats.parsing import text


def read_labels(
    folder: str | os.PathLike[str], classes: int, recording: Recording
) -> np.ndarray:
    """The classes `[time]` from `<folder>/S1/walking_1.txt` or `S1_walking_1_label.txt`.

    Each line is one recorded frame: a class counted from 0, or a one-hot row.
    """
    names = f"{recording.name}.txt", f"{recording.name.replace('/', '_')}_label.txt"
    paths = [Path(folder, name).expanduser() for name in names]
    file = as_file(next((path for path in paths if path.exists()), paths[0]))
    lines = text.read_lines(file)
    if len(lines) != len(recording.motion):
        raise InputError(
            f"{file}: it has {len(lines):,} labels, for {len(recording.motion):,} frames."
        )
    one_hot = len(re.split(r"[\s,;]+", lines[0][1].rstrip(",;"))) > 1
    table = text.parse_table(file, lines, classes if one_hot else 1)
    labels = table.argmax(1) if one_hot else table[:, 0]
    if one_hot:
        valid = (table == np.eye(classes)[labels]).all(1)
    else:
        valid = np.isin(labels, range(classes))
    if not valid.all():
        text.fail(
            file, lines[valid.argmin()], f"not one of the model's {classes} classes"
        )
    return labels.astype(np.int32)
