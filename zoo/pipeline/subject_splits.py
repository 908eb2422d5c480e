"""A protocol's own splits of a prepared dataset, by who performs."""

import dataclasses
import fnmatch
from collections.abc import Mapping, Sequence

import numpy as np

from zoo_core.formats import Recording


@dataclasses.dataclass(frozen=True, eq=False)
class SubjectSplit:
    """Divides recordings by their subject, whatever split they were prepared in.

    Attributes:
        splits: The subjects of each split, with `*` as a wildcard. The first match counts.
        bones: For some subjects, the length in mm of the bone to each joint.
        left_out: The names of recordings that are in no split.
        never_trained: Prepared splits that only "test" draws on, so that they stay unseen.
    """

    splits: Mapping[str, Sequence[str]]
    bones: Mapping[str, Sequence[float]] = dataclasses.field(default_factory=dict)
    left_out: Sequence[str] = ()
    never_trained: Sequence[str] = ()

    def split_of(self, recording: Recording, prepared_split: str) -> str | None:
        if recording.name in self.left_out:
            return None
        for split, subjects in self.splits.items():
            if any(fnmatch.fnmatchcase(recording.subject, each) for each in subjects):
                is_allowed = split == "test" or prepared_split not in self.never_trained
                return split if is_allowed else None
        return None

    def on_own_bones(self, recording: Recording) -> Recording:
        """The same rotations, with the subject's bone lengths if those are known."""
        if recording.subject not in self.bones:
            return recording
        motion = recording.motion
        offsets = np.array(motion.skeleton.offsets)
        offsets /= np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-9)
        offsets *= np.array(self.bones[recording.subject])[:, None]
        skeleton = dataclasses.replace(motion.skeleton, offsets=offsets.tolist())
        motion = dataclasses.replace(motion, skeleton=skeleton)
        return dataclasses.replace(recording, motion=motion)


def _lengths(*lengths: float) -> tuple[float, ...]:
    """All 32 joints' bones from those in which the actors differ."""
    hip, thigh, shin, foot, spine, chest, neck, shoulder, arm, forearm = lengths
    leg = hip, thigh, shin, foot, 75.0
    trunk = 0.1, spine, chest, neck, 115.0
    left, right = (
        (chest, shoulder, arm, forearm, 0.0, 100.0, hand, 0.0)
        for hand in (100.0, 137.5)
    )
    return 0.0, *leg, *leg, *trunk, *left, *right


# Yuan and Kitani 2020 train on five actors. The fifth is apart here, to choose by. The
# lengths are those of the reference poses in Human3.6M (Ionescu et al. 2014).
DLOW = SubjectSplit(
    {"train": ("S1", "S5", "S6", "S7"), "validation": ("S8",), "test": ("S9", "S11")},
    {
        "S1": _lengths(132.9, 442.9, 454.2, 162.8, 233.4, 257.1, 121.1, 151.0, 278.9, 251.7),
        "S5": _lengths(119.3, 428.3, 442.4, 146.7, 224.2, 254.1, 117.1, 143.1, 264.6, 248.6),
        "S6": _lengths(142.6, 486.6, 461.5, 164.0, 262.1, 260.0, 119.4, 149.4, 301.0, 257.9),
        "S7": _lengths(135.9, 448.6, 438.0, 161.7, 226.2, 255.4, 107.1, 139.7, 275.6, 247.3),
        "S8": _lengths(146.5, 452.1, 438.6, 163.0, 261.1, 251.0, 120.5, 169.3, 289.9, 244.2),
        "S9": _lengths(124.1, 472.2, 468.6, 156.3, 256.2, 250.4, 120.6, 183.3, 296.3, 249.0),
        "S11": _lengths(138.2, 461.9, 460.2, 163.9, 254.3, 249.9, 111.1, 166.3, 283.2, 248.3),
    },
    left_out=("S11/directions_2",),
)  # fmt: skip

# AMASS's prepared splits share their performers. These hold out some of each sub-dataset
# that the presets were trained on. ACCAD has several folders for one person.
AMASS_UNSEEN = SubjectSplit(
    {
        "test": ("ACCAD/Male1*", "CMU/02", "DFaust/50004", "DFaust/50025"),
        "validation": ("ACCAD/Female1*", "CMU/06", "DFaust/50007", "DFaust/50021"),
        "train": ("*",),
    },
    never_trained=("validation", "test"),
)
