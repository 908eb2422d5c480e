"""Helpers for the ways that downloads are laid out and split."""

import collections
import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path, PurePath

from zoo_core.errors import InputError, some


def fullest_copy(
    paths: Iterable[Path], name_of: Callable[[PurePath], str]
) -> list[Path]:
    """The files of the one most complete copy of a release among `paths`.

    `name_of` gives a file's name within the release, such as "S5/walking_1", or ""
    for a stranger. So a stray take elsewhere does not compete with the release.
    """
    copies = collections.defaultdict(list)
    for path in paths:
        if name := name_of(path):
            copies[path.parents[name.count("/")]].append(path)
    sizes = {folder: len(set(map(name_of, found))) for folder, found in copies.items()}
    fullest = [folder for folder in copies if sizes[folder] == max(sizes.values())]
    if len(fullest) > 1:
        raise InputError(
            f"There are several copies of the dataset: {some(fullest)}. "
            "Point `manual_dir` at one of them."
        )
    # Where a take is there both as text and as .npy, the release's text comes first.
    found = copies[fullest[0]] if fullest else []
    return sorted(found, key=lambda path: path.suffix.lower() == ".npy")


def stable_draw(name: str) -> float:
    """A number in [0, 1) that depends on the name alone."""
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:6]) / 2**48


def stable_split(name: str, held_out: float) -> str:
    """Validation and test each get a share `held_out`, whatever other names exist."""
    draw = stable_draw(name)
    return (
        "test" if draw < held_out else "validation" if draw < 2 * held_out else "train"
    )
