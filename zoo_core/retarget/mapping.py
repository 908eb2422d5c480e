"""Which of a rig's joints are the common body's."""

import itertools
import json
import re
from collections.abc import Mapping, Sequence

import numpy as np

from zoo_core.errors import InputError, check_name, some
from zoo_core.formats.files import Source, as_file
from zoo_core.formats.parsing import text
from zoo_core.geometry import Motion, Skeleton
from zoo_core.retarget import plausibility
from zoo_core.retarget.humanoid import LEG_BONES, MAPPED, MIRRORED, OPTIONAL, Humanoid
from zoo_core.retarget.ik import unit
from zoo_core.retarget.names import CHAINS, by_names
from zoo_core.retarget.shape import bone_lengths, by_shape, find_head

Overrides = Mapping[str, str | None]

_STUB = 0.05  # Of a thigh: about 2 cm.
OWN_SKELETON = (
    "For any other skeleton, train on your own files (motion-zoo train "
    "--recipe=tempo_folder, which reads them as the dataset folder_motion) and pass that "
    "run as `model`."
)
_WAYS_FORWARD = f"If it is one, name its joints in a `mapping` file. {OWN_SKELETON}"


def find_humanoid(
    motion: Motion, overrides: Overrides | None = None, known: Overrides | None = None
) -> Humanoid:
    """Maps a motion's rig by its joints' names, or failing that by its shape.

    Args:
        motion: The rig's motion. Its poses tell left from right if the names do not, or if
            the names are mirrored.
        overrides: The rig's name for some of the body's joints; None leaves one out.
        known: A mapping that the file itself states. It is used instead of names and shape.
    """
    skeleton, positions = motion.skeleton, motion.thinned().positions()
    lengths = bone_lengths(skeleton, positions[0])
    given = chosen_joints(skeleton.joint_names, overrides)
    known = known or _tags(skeleton.joint_names)
    told = chosen_joints(
        skeleton.joint_names, {k: v for k, v in known.items() if v or k in OPTIONAL}
    )
    named = _with_ends(
        told or by_names(skeleton.joint_names, skeleton), skeleton, lengths
    )
    unwanted = {name: None for name, joint in told.items() if joint is None}
    if not lacking(named):  # Names have the benefit of the doubt about sides.
        found = _with_true_sides(named, skeleton, positions, doubt=-MIRRORED)
    elif lacking(found := _with_ends(named | given, skeleton, lengths)):
        shaped = by_shape(skeleton, positions)
        found = _with_true_sides(shaped, skeleton, positions, doubt=0) if shaped else {}
        found |= {"head": named["head"]} if found and "head" in named else {}
    found = found | unwanted | given
    if lacking(found) and (fault := _loose_feet(skeleton, named)):
        raise InputError(
            f"The rig cannot be forecast: {fault}. Bake them onto the legs."
        )
    if lacking(found):
        raise InputError(
            f"The rig is no humanoid that can be recognised: neither its names nor its "
            f"shape give two legs and two arms. Not found: {some(lacking(named), 4)}. "
            f"{_WAYS_FORWARD}"
        )
    if "head" not in found:
        found["head"] = find_head(skeleton, positions[0], _present(found))
    humanoid = Humanoid(skeleton, _present(found))
    points = humanoid.points(positions)
    if motion.offsets is not None:  # Other bones cannot change.
        plausibility.check(points)
    humanoid = _without_stubs(humanoid, points)
    fault = _fault(humanoid, points)
    if not (fault or given) and _on_all_fours(humanoid, points):
        fault = "it has a tail, and goes on all fours"
    if fault:
        raise InputError(f"The rig is no humanoid: {fault}. {_WAYS_FORWARD}")
    return humanoid


def read_mapping(source: Source) -> dict[str, str | None]:
    """Reads overrides from JSON, as in {"left_knee": "Bone.004", "head": null}."""
    file = as_file(source)
    try:
        content = json.loads(text.decode(file))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{file}: not JSON: {error}.") from None
    if not isinstance(content, dict):
        raise InputError(f'{file}: expected names, as in {{"left_knee": "Bone.004"}}.')
    return content


def chosen_joints(
    names: Sequence[str], overrides: Overrides | None
) -> dict[str, int | None]:
    joints: dict[str, int | None] = {}
    for ours, theirs in (overrides or {}).items():
        check_name("joint of the body, in the mapping:", ours, MAPPED)
        if theirs is None and ours not in OPTIONAL:
            raise InputError(f"A mapping may leave out only {some(OPTIONAL)}.")
        if theirs is not None:
            check_name("joint of the rig, in the mapping:", theirs, names)
        joints[ours] = None if theirs is None else list(names).index(theirs)
    return joints


def tagged(humanoid: Humanoid) -> list[str]:
    """The rig's names, as "LKNE(left_knee)" for the body's joints, if any needs that."""
    names = list(humanoid.skeleton.joint_names)
    if by_names(names, humanoid.skeleton) == humanoid.joints:
        return names
    for ours, joint in humanoid.joints.items():
        names[joint] = f"{names[joint].removesuffix(f'({ours})')}({ours})"
    return names


def _tags(names: Sequence[str]) -> Overrides:
    """The mapping that `tagged` has written into these names; or nothing."""
    found = {
        ours: name for name in names for ours in MAPPED if name.endswith(f"({ours})")
    }
    return {} if lacking(found) else dict.fromkeys(OPTIONAL) | found


def lacking(joints: Mapping[str, object]) -> list[str]:
    return [name for name in MAPPED if name not in joints and name not in OPTIONAL]


def _present(joints: Mapping[str, int | None]) -> dict[str, int]:
    return {name: joint for name, joint in joints.items() if joint is not None}


def _with_true_sides(
    joints: Mapping[str, int | None],
    skeleton: Skeleton,
    positions: np.ndarray,
    doubt: float,
) -> dict[str, int | None]:
    humanoid = Humanoid(skeleton, _present(joints))
    wrong = humanoid.facing(humanoid.points(positions)) < -doubt
    return {**(humanoid.with_sides_exchanged() if wrong else humanoid).joints}


def _with_ends(
    joints: Mapping[str, int | None], skeleton: Skeleton, lengths: np.ndarray
) -> dict[str, int | None]:
    """A limb whose last joints have no telling names goes on along its longest bones."""
    whole = dict(joints)
    for chain in CHAINS:
        for before, name in itertools.pairwise(chain[1:]):
            children = [
                j for j, p in enumerate(skeleton.parents) if p == whole.get(before)
            ]
            if children and name not in whole:
                whole[name] = max(children, key=lambda joint: lengths[joint])
    return whole


def _without_stubs(humanoid: Humanoid, points: np.ndarray) -> Humanoid:
    """A bone too short to have a direction counts as missing."""

    def length(name: str) -> float:
        return float(np.median(np.linalg.norm(humanoid.bone(points, name), axis=-1)))

    stubs = [name for name in OPTIONAL if length(name) < _STUB * length("left_knee")]
    joints = {
        name: joint for name, joint in humanoid.joints.items() if name not in stubs
    }
    return Humanoid(humanoid.skeleton, joints)


def _fault(humanoid: Humanoid, points: np.ndarray) -> str | None:
    skeleton, joints = humanoid.skeleton, humanoid.joints
    for chain in CHAINS:
        for above, below in itertools.pairwise(n for n in chain if n in joints):
            if joints[above] not in skeleton.ancestors(joints[below]):
                name = skeleton.joint_names[joints[below]]
                return f"its {below}, '{name}', does not descend from its {above}"
    ankles = [joints["left_ankle"], joints["right_ankle"]]
    are_tips = not set(ankles) & set(skeleton.parents)
    are_named = any("ankle" in skeleton.joint_names[j].lower() for j in ankles)
    if are_tips and not are_named and (fault := _loose_feet(skeleton, joints)):
        return fault
    if len(set(joints.values())) < len(joints):
        return "one of its joints stands for two of the body's"
    thigh, shin, trunk, hips = (
        humanoid.bone(points, name)
        for name in ("left_knee", "left_ankle", "chest", "left_hip")
    )
    sizes = np.linalg.norm([thigh, shin, trunk, hips], axis=-1).mean(1)
    if sizes[:3].min() <= 0.15 * sizes.max() or sizes[3] <= 0.01 * sizes.max():
        return "its thighs, shins, trunk and hips are out of all proportion"
    return None


def _loose_feet(skeleton: Skeleton, joints: Mapping[str, int | None]) -> str | None:
    """Some game rigs end their legs early, and move the feet from the root."""
    feet = [j for j, name in enumerate(skeleton.joint_names) if "foot" in name.lower()]
    knees = {joints.get("left_knee"), joints.get("right_knee")}
    if None in knees or not feet or any(knees & {*skeleton.ancestors(j)} for j in feet):
        return None
    return (
        f"its feet, such as '{skeleton.joint_names[feet[0]]}', do not hang on its legs"
    )


def _on_all_fours(humanoid: Humanoid, points: np.ndarray) -> bool:
    """Rigs of animals often have human names."""
    legs = np.sum([humanoid.bone(points, name) for name in LEG_BONES], 0)
    upright = -(unit(legs) * unit(humanoid.bone(points, "chest"))).sum(-1).mean()
    names = " ".join(humanoid.skeleton.joint_names).lower()
    return upright < 0.55 and bool(re.search("(?<![a-z])tail", names))
