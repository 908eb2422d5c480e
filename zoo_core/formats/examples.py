"""A recording as a TFDS example. All datasets share its features."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from zoo_core.geometry import Motion, Skeleton


@dataclasses.dataclass(frozen=True)
class Recording:
    """A motion with its place in a dataset. `name` is unique there."""

    name: str
    subject: str
    action: str
    motion: Motion


def to_example(recording: Recording) -> dict[str, Any]:
    """A motion whose bones slide also gets `positions`."""
    motion = recording.motion
    sliding = {}
    if motion.offsets is not None:
        sliding["positions"] = motion.positions().astype(np.float32)
    return sliding | {
        "name": recording.name,
        "subject": recording.subject,
        "action": recording.action,
        "frame_rate": np.float32(motion.frame_rate),
        "rotations": motion.rotations.astype(np.float32),
        "root_positions": motion.root_positions.astype(np.float32),
        "offsets": np.array(motion.skeleton.offsets, np.float32),
    }


def from_example(example: Mapping[str, Any], skeleton: Skeleton) -> Recording:
    """Reads an example of NumPy values; `skeleton` is the dataset's joint tree."""
    own = dataclasses.replace(skeleton, offsets=example["offsets"])
    rate = float(example["frame_rate"])
    motion = Motion(own, example["rotations"], example["root_positions"], rate)
    if "positions" in example:
        motion = Motion.from_positions(
            skeleton, example["positions"], motion.frame_rate
        )
    name, subject, action = (example[k].decode() for k in ("name", "subject", "action"))
    return Recording(name, subject, action, motion)
