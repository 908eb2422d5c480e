"""SMPL parameters as estimators, generators and datasets save them, in the file's axes.

Body shape is not applied: see `amass`.
"""

from typing import Any, NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import File
from zoo_core.formats.parsing.arrays import as_table, read_npz
from zoo_core.formats.parsing.pickles import read_pickle
from zoo_core.geometry import SKELETONS, Motion

_SKELETONS = {66: "smplh_body", 72: "smpl", 156: "smplh", 165: "smplh"}
_FACE = np.arange(66, 75)  # The jaw and the eyes of SMPL-X, which has 165 columns.
_POSES = ("poses", "smpl_poses", "pose", "fullpose")
_PARTS = (("global_orient", "body_pose"), ("root_orient", "pose_body"))
_TRAVEL = ("trans", "smpl_trans", "transl", "translation")
_RATES = ("mocap_framerate", "mocap_frame_rate", "frame_rate", "fps")
_BODY = ("gender", "betas", "num_betas", "surface_model_type")
POSE_KEYS = (*_POSES, *(body for _, body in _PARTS))
_AIST_FRAME_RATE = 60.0


class Parameters(NamedTuple):
    """`poses` are `[time, column]` in radians, and `travel` is `[time, 3]` in metres."""

    poses: np.ndarray
    travel: np.ndarray
    frame_rate: float | None

    def motion(self, frame_rate: float) -> Motion:
        width = self.poses.shape[1]
        poses = np.delete(self.poses, _FACE, 1) if width == 165 else self.poses
        skeleton = SKELETONS[_SKELETONS[width]]
        return Motion(
            skeleton, poses.reshape(len(poses), -1, 3), 1000 * self.travel, frame_rate
        )


def read_smpl(file: File) -> Parameters:
    """From a `.npz` file, or a pickled dict of plain arrays."""
    split = [key for pair in _PARTS for key in pair]
    wanted = (*_POSES, *split, *_TRAVEL, *_RATES, "smpl_scaling")
    is_npz = file.path.suffix.lower() == ".npz"
    entries = read_npz(file, wanted) if is_npz else read_pickle(file, wanted)

    def first(keys: tuple[str, ...]) -> str | None:
        return next((key for key in keys if key in entries), None)

    def table(key: str, widths: Any, frames: int | None = None) -> np.ndarray:
        values = entries[key]
        if isinstance(values, list) and len(values) == 1 and np.ndim(values[0]) == 2:
            values = values[0]  # One person.
        if getattr(values, "ndim", 0) == 3 and values.size and values.shape[2] == 3:
            values = values.reshape(len(values), -1)
        return as_table(file, key, values, widths, frames)

    parts = next((pair for pair in _PARTS if set(pair) <= set(entries)), None)
    if key := first(_POSES):
        poses = table(key, _SKELETONS)
    elif parts:
        body = table(parts[1], (63, 69))
        poses = np.hstack([table(parts[0], [3], len(body)), body])
    else:
        raise InputError(
            f"{file}: it has no SMPL 'poses'. It may hold a body shape only."
        )
    key = first(_TRAVEL)
    travel = table(key, [3], len(poses)) if key else np.zeros((len(poses), 3))
    rate = _number(file, entries, key) if (key := first(_RATES)) else None
    if "smpl_scaling" in entries:  # AIST++.
        travel = travel / _number(file, entries, "smpl_scaling")
        rate = rate or _AIST_FRAME_RATE
    return Parameters(poses, travel, rate)


def entries_of(motion: Motion, like: File, frames: np.ndarray) -> dict[str, Any]:
    """A motion in the file's axes as an AMASS clip, with that file's body and face.

    `frames` are the file's own frames to take the face from.
    """
    is_npz = like.path.suffix.lower() == ".npz"
    entries: dict[str, Any] = read_npz(like, (*_BODY, *_RATES[:2])) if is_npz else {}
    for key in [key for key in _RATES[:2] if key in entries] or _RATES[:1]:
        entries[key] = motion.frame_rate
    poses, before = motion.rotations.reshape(len(motion), -1), read_smpl(like).poses
    if before.shape[1] == 165:
        poses = np.hstack([poses[:, :66], before[frames][:, _FACE], poses[:, 66:]])
        parts = "root_orient", "pose_body", "pose_jaw", "pose_eye", "pose_hand"
        entries |= zip(parts, np.split(poses, [3, 66, 69, 75], 1), strict=True)
    return entries | {"poses": poses, "trans": motion.root_positions / 1000}


def _number(file: File, entries: dict[str, Any], key: str) -> float:
    try:
        number = float(np.asarray(entries[key], float).item())
    except (TypeError, ValueError, OverflowError):
        number = np.nan
    if not 1e-6 < number < 1e6:
        raise InputError(f"{file}: its {key} is not one positive number.")
    return number
