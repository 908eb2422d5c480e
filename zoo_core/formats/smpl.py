"""SMPL parameters as estimators, generators and datasets save them, in the file's axes.

Body shape is not applied: see `amass`.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats import positions
from zoo_core.formats.files import File
from zoo_core.formats.parsing.arrays import as_table, read_npz
from zoo_core.formats.parsing.clocks import Clock
from zoo_core.formats.parsing.entries import Entry, Group, read_group
from zoo_core.geometry import SKELETONS, Motion
from zoo_core.geometry import rotations as rot

_SKELETONS = {66: "smplh_body", 72: "smpl", 156: "smplh", 165: "smplh"}
_EASYMOCAP_WIDTHS = (
    78,
    87,
)  # The body's 66, and principal components of hands and face.
# SMPL's pelvis at rest, in metres.
_PELVIS = np.array([-0.002, -0.223, 0.028])
_FACE = np.arange(66, 75)  # The jaw and the eyes of SMPL-X, which has 165 columns.
# In each list, what is in the world comes before what is in a camera's view.
_POSES = ("pose_world", "poses", "smpl_poses", "pose", "fullpose")
_BODY_POSES = ("body_pose", "pose_body", "smpl_pose")
_ORIENTATIONS = (
    "smpl_orient_world",
    "global_orient",
    "root_orient",
    "smpl_orient_cam",
    "Rh",
)
_TRAVEL = (
    "trans_world", "root_trans_world", "trans", "smpl_trans", "transl", "translation", "Th",
    "cam_trans", "root_trans_cam",
)  # fmt: skip
_RATES = positions.RATE_KEYS
_BODY = ("gender", "betas", "num_betas", "surface_model_type")
# These have a row per frame, but only shape the skin.
_SHAPES = ("betas", "shapes", "smpl_beta", "dmpls")
_SMPLX_PARTS = ("root_orient", "pose_body", "pose_jaw", "pose_eye", "pose_hand")
POSE_KEYS = (*_POSES, *_BODY_POSES)
_AIST_FRAME_RATE = 60.0


class Parameters(NamedTuple):
    """`poses` are `[time, column]` in radians, and `travel` is `[time, 3]` in metres."""

    poses: np.ndarray
    travel: np.ndarray
    frame_rate: float | None
    notes: Sequence[str] = ()
    clock: Clock = Clock()

    def motion(self, frame_rate: float) -> Motion:
        width = self.poses.shape[1]
        poses = np.delete(self.poses, _FACE, 1) if width == 165 else self.poses
        skeleton = SKELETONS[_SKELETONS[width]]
        return Motion(
            skeleton, poses.reshape(len(poses), -1, 3), 1000 * self.travel, frame_rate
        )


def read_smpl(file: File) -> Parameters:
    """From a `.npz` file, or a pickled dict of plain arrays."""
    return of_group(file, read_group(file, POSE_KEYS)[0])


def of_group(file: File, group: Group) -> Parameters:
    def table(key: str, widths: Collection[int], frames: int | None = None) -> Any:
        return as_table(file, key, _flat(file, key, group), widths, frames)

    whole, body = group.first(_POSES), group.first(_BODY_POSES)
    orientation, travel_key = group.first(_ORIENTATIONS), group.first(_TRAVEL)
    shift = np.zeros(3)
    if whole:
        poses = table(whole, [*_SKELETONS, *_EASYMOCAP_WIDTHS * (orientation == "Rh")])
        poses = poses if poses.shape[1] in _SKELETONS else poses[:, :66]
        read = [whole, *_SMPLX_PARTS, "body_pose", "global_orient"]
        if orientation == "Rh":  # EasyMocap turns the posed body about the origin.
            turns = rot.axis_angle_to_matrix(table("Rh", [3], len(poses)))
            root = rot.matrix_to_axis_angle(
                turns @ rot.axis_angle_to_matrix(poses[:, :3])
            )
            poses = np.hstack([root, poses[:, 3:]])
            read.append("Rh")
            shift = turns @ _PELVIS - _PELVIS
    elif body and orientation:
        poses = table(body, (63, 69))
        poses = np.hstack([table(orientation, [3], len(poses)), poses])
        read = [body, orientation]
    else:
        raise InputError(
            f"{file}: it has no SMPL 'poses', nor both 'global_orient' and 'body_pose'. "
            "It may hold a body shape only."
        )
    frames = len(poses)
    ours = positions.DERIVED_KEYS + ("positions",) * ("format_version" in group.entries)
    notes = group.unread(frames, [*read, travel_key, "frame_ids", *_SHAPES, *ours])
    if travel_key:
        travel = table(travel_key, [3], frames) + shift
    else:
        travel = np.zeros((frames, 3))
        notes.append("It has no travel, such as 'trans', so the body stays in place.")
    clock = positions.clock_of(file, group, frames)
    rate, more = positions.rate_of(file, group, clock)
    if scaling := group.number(file, ["smpl_scaling"]):  # AIST++.
        travel = travel / scaling
        rate = rate or _AIST_FRAME_RATE
    return Parameters(poses, travel, rate, notes + more, clock)


def are_no_angles(entry: Entry) -> bool:
    """Whether "poses" are the positions of some other body's joints."""
    shape = entry.shape
    is_points = (
        len(shape) == 3 and shape[2] == 3 and shape[1] * 3 not in (*_SKELETONS, 63, 69)
    )
    return is_points and positions.has_bones(entry.load())


def entries_of(
    motion: Motion, like: File, frames: np.ndarray, read: Parameters | None = None
) -> dict[str, Any]:
    """A motion in the file's axes as an AMASS clip, with that file's body and face.

    `frames` are the file's own frames to take the face from, and `read` is what was read.
    """
    is_npz = like.path.suffix.lower() == ".npz"
    entries: dict[str, Any] = read_npz(like, (*_BODY, *_RATES[:2])) if is_npz else {}
    for key in [key for key in _RATES[:2] if key in entries] or _RATES[:1]:
        entries[key] = motion.frame_rate
    poses = motion.rotations.reshape(len(motion), -1)
    before = (read or read_smpl(like)).poses
    if before.shape[1] == 165:
        poses = np.hstack([poses[:, :66], before[frames][:, _FACE], poses[:, 66:]])
        entries |= zip(_SMPLX_PARTS, np.split(poses, [3, 66, 69, 75], 1), strict=True)
    return entries | {"poses": poses, "trans": motion.root_positions / 1000}


def _flat(file: File, key: str, group: Group) -> Any:
    """An entry as `[time, column]`, from a row per joint or from rotation matrices."""
    values = group.entries[key].load()
    if isinstance(values, list) and values and getattr(values[0], "ndim", 0) == 2:
        if len(values) > 1:
            raise InputError(
                f"{file}: {key} has {len(values)} people. Save one person's arrays, as in "
                f"numpy.savez('take.npz', {key}=data['{key}'][0], ...)."
            )
        values = values[0]
    if not (
        isinstance(values, np.ndarray) and values.size and values.dtype.kind == "f"
    ):
        return values
    if values.ndim > 2 and len(values) == 1 and values.shape[1] > 3:  # A batch of one.
        values = values[0]
    if values.ndim > 2 and values.shape[-2:] == (3, 3):
        with np.errstate(all="ignore"):
            if not np.allclose(values @ values.mT, np.eye(3), atol=0.05):
                raise InputError(f"{file}: {key} holds matrices that are no rotations.")
        values = rot.matrix_to_axis_angle(values.astype(float))
    is_per_joint = values.ndim == 3 and values.shape[2] == 3
    return values.reshape(len(values), -1) if is_per_joint else values
