"""What reading a file gives, and where its motion waits until the dataset is written."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import DAMAGE, File
from zoo_core.geometry import Motion, Skeleton


class Found(NamedTuple):
    """One thing in a file.

    Attributes:
        name: The same in whichever folder or archive the file is.
        motion: None for what only describes other files, such as a list of splits.
        facts: What else the builder needs to know of it, as JSON values.
    """

    name: str
    motion: Motion | None = None
    facts: Mapping[str, Any] = {}


Reader = Callable[[File, list[File]], Iterable[Found]]
"""Reads a file, given the ASF files beside it. It runs in another process."""


@dataclasses.dataclass(frozen=True)
class Take:
    """A `Found` whose motion is in the store under `key`. `file` is for messages."""

    name: str
    file: str
    facts: Mapping[str, Any]
    key: str = ""
    frames: int = 0
    frame_rate: float = 0.0


class Store:
    """A folder of motions, each named by its content. Many processes may fill it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def path(self, key: str) -> Path:
        return self._folder / f"{key}.npz"

    def has(self, takes: Iterable[Take]) -> bool:
        return all(self.path(take.key).exists() for take in takes if take.key)

    def add(self, found: Found, file: str) -> Take:
        motion = found.motion
        if motion is None:
            return Take(found.name, file, found.facts)
        arrays = _arrays(motion)
        key = key_of(motion)
        if not self.path(key).exists():
            skeleton = json.dumps(motion.skeleton.to_config())
            draft = self.path(f"{key}-{os.getpid()}")
            np.savez(draft, skeleton=skeleton, **arrays)
            draft.replace(self.path(key))
        rate = float(motion.frame_rate)
        return Take(found.name, file, found.facts, key, len(motion), rate)

    def motion(self, take: Take) -> Motion:
        try:
            with np.load(self.path(take.key)) as entries:
                arrays = dict(entries)
        except (ValueError, *DAMAGE) as error:  # As after a power cut.
            raise InputError(
                f"The unfinished work in {self._folder.parent} is damaged. "
                "Delete that folder and prepare again."
            ) from error
        skeleton = Skeleton.from_config(json.loads(str(arrays.pop("skeleton"))))
        return Motion(skeleton, frame_rate=take.frame_rate, **arrays)


def key_of(motion: Motion) -> str:
    """The same for a motion from a file and for its copy in a prepared dataset."""
    skeleton = motion.skeleton
    digest = hashlib.sha256(ascii((skeleton.joint_names, skeleton.parents)).encode())
    for array in np.array(skeleton.offsets, np.float32), *_arrays(motion).values():
        digest.update(array.tobytes())
    return digest.hexdigest()[:32]


def _arrays(motion: Motion) -> dict[str, Any]:
    """In a dataset's precision, unless positions are yet to be computed from them."""
    arrays = {"rotations": motion.rotations, "root_positions": motion.root_positions}
    if motion.offsets is not None:
        return arrays | {"offsets": motion.offsets}
    return {name: np.asarray(array, np.float32) for name, array in arrays.items()}
