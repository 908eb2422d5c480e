"""AMASS clips: the official `.npz` files, and the `.pkl` files of the DIP pre-release.

Body shape is not applied, since that takes the licensed body models: every clip is
put on one neutral skeleton.
"""

from typing import NamedTuple

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats import smpl
from zoo_core.formats.files import File, Source, as_file
from zoo_core.formats.parsing.arrays import as_table, read_npz
from zoo_core.formats.parsing.pickles import read_pickle
from zoo_core.geometry import SKELETONS, Motion
from zoo_core.geometry import rotations as rot
from zoo_core.geometry.skeleton import SMPL_MAJOR_JOINTS

DIP_FRAME_RATE = 60.0

_RATE_KEYS = ("mocap_framerate", "mocap_frame_rate")
_SMPLH_WIDTH, _SMPLX_WIDTH = 156, 165
_Z_UP_TO_Y_UP = np.array([1.0, -1, 0, 0]) / np.sqrt(2)


class Clip(NamedTuple):
    """A motion, and which of the look-alike downloads it comes from."""

    motion: Motion
    release: str


def read_amass(source: Source) -> Motion:
    """Reads a SMPL+H or SMPL-X clip onto the 52 joints of "smplh", turned y up."""
    clip = read_clip(file := as_file(source))
    if clip is None:
        raise InputError(f"{file}: this file holds a body shape, and no poses.")
    return clip.motion


def read_clip(file: File) -> Clip | None:
    """None for the shape files that lie among the clips."""
    entries = read_npz(file, ("poses", "pose_body", "trans", "gender", *_RATE_KEYS))
    if not {"poses", "pose_body", "trans"} & set(entries):
        return None
    poses = as_table(file, "poses", entries.get("poses"), (_SMPLH_WIDTH, _SMPLX_WIDTH))
    places = as_table(file, "trans", entries.get("trans"), [3], frames=len(poses))
    rate = next((entries[key] for key in _RATE_KEYS if key in entries), np.array(0))
    if rate.size != 1 or rate.dtype.kind not in "fiu" or not 1 <= rate.item() < 1e5:
        raise InputError(f"{file}: it has no usable {' or '.join(_RATE_KEYS)}.")

    release = "SMPL+H"
    if poses.shape[1] == _SMPLX_WIDTH:
        release = "SMPL-X N" if "neutral" in str(entries.get("gender")) else "SMPL-X G"
    motion = smpl.Parameters(poses, places, None).motion(float(rate.item()))
    return Clip(motion.turned(rot.quaternion_to_matrix(_Z_UP_TO_Y_UP)), release)


def entries_of(motion: Motion, like: File, frames: np.ndarray) -> dict[str, np.ndarray]:
    """A motion as a clip with the body of another one, and the face of its `frames`."""
    back = rot.quaternion_to_matrix(rot.conjugate(_Z_UP_TO_Y_UP))
    return smpl.entries_of(motion.turned(back), like, frames)


def read_dip(source: Source) -> Motion:
    """Reads 15 joints onto "smpl". The other joints and the root stay at rest."""
    file = as_file(source)
    table = as_table(file, "poses", read_pickle(file, ["poses"]).get("poses"), [135])
    rotations = np.zeros((len(table), 24, 3))
    rotations[:, SMPL_MAJOR_JOINTS] = rot.matrix_to_axis_angle(
        table.reshape(-1, 15, 3, 3)
    )
    return Motion(
        SKELETONS["smpl"], rotations, np.zeros((len(table), 3)), DIP_FRAME_RATE
    )
