"""3DPW sequence files."""

import dataclasses

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import Source, as_file
from zoo_core.formats.parsing.arrays import as_table
from zoo_core.formats.parsing.pickles import read_pickle
from zoo_core.geometry import SKELETONS, Motion, global_rotations
from zoo_core.geometry import rotations as rot


def read_3dpw(source: Source, at_60_hz: bool = False) -> list[Motion]:
    """One "smpl" motion per person, with that person's bones.

    Args:
        source: A file of `sequenceFiles`.
        at_60_hz: Read the 60 Hz poses instead of those of the 30 Hz video frames.
    """
    file = as_file(source)
    fast_keys = ["poses_60Hz", "trans_60Hz"] if at_60_hz else []
    keys = ["poses", "jointPositions", *fast_keys]
    entries = read_pickle(file, keys)
    for key in keys:
        people = entries.get(key)
        if not (
            people and isinstance(people, list) and len(people) == len(entries["poses"])
        ):
            raise InputError(
                f"{file}: '{key}' is not a list with one array per person."
            )

    motions = []
    for poses, joints, *fast in zip(*(entries[key] for key in keys), strict=True):
        rotations = as_table(file, "poses", poses, [72]).reshape(-1, 24, 3)
        positions = as_table(
            file, "jointPositions", joints, [72], frames=len(rotations)
        )
        motion = _with_own_bones(rotations, 1000 * positions.reshape(-1, 24, 3))
        if fast:
            rotations = as_table(file, keys[2], fast[0], [72]).reshape(-1, 24, 3)
            places = 1000 * as_table(file, keys[3], fast[1], [3], frames=len(rotations))
            # SMPL's translation moves the mesh, whose origin is not at the pelvis.
            places += motion.root_positions[0] - places[0]
            motion = Motion(motion.skeleton, rotations, places, 60.0)
        motions.append(motion)
    return motions


def _with_own_bones(rotations: np.ndarray, positions: np.ndarray) -> Motion:
    """Recovers the offsets for which forward kinematics gives these positions."""
    smpl = SKELETONS["smpl"]
    parents = np.maximum(smpl.parents, 0)
    world = global_rotations(smpl, rot.axis_angle_to_matrix(rotations))
    bones = np.einsum(
        "tjab,tja->tjb", world[:, parents], positions - positions[:, parents]
    )
    skeleton = dataclasses.replace(smpl, offsets=np.median(bones, 0).tolist())
    return Motion(skeleton, rotations, positions[:, 0], 30.0)
