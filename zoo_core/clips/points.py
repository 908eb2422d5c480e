"""From bare points, with their occlusions and other subjects, to one person's motion."""

import collections
import itertools
import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.clips import gaps
from zoo_core.clips.occlusion import Occlusion, judge
from zoo_core.errors import Advice, InputError, some
from zoo_core.formats.positions import AGAIN
from zoo_core.geometry import Motion, Skeleton
from zoo_core.geometry import rotations as rot
from zoo_core.geometry.arrays import parts
from zoo_core.retarget import layouts
from zoo_core.retarget.mapping import Overrides, lacking
from zoo_core.retarget.names import by_names
from zoo_core.retarget.points import check_whole, find_joints, rig_points

_IMAGE_ADVICE = Advice(
    "These look like MediaPipe's image coordinates, whose x, y and depth have different "
    "scales, so a forecast from them is poor. Export its world landmarks "
    "(pose_world_landmarks) instead."
)
_SIDE = re.compile("left|right|l|r", re.I)
# In the distance from the middle of the body to its fourth farthest point: about 0.8 m.
_ON_BODY, _OFF_BODY, _OUT_OF_SIGHT = 2.0, 3.5, 10.0
_TRUNK = ("left_hip", "right_hip", "left_shoulder", "right_shoulder")


class Rigged(NamedTuple):
    """Points that were hung on a tree.

    Attributes:
        motion: All frames, on a tree with a few joints added.
        names: The file's own joints in it, in the file's order.
        joints: Its names for the common body's joints.
        seen: `[time, joint]`: which were observed. None if all were.
        occlusion: What the gaps mean for a forecast from the end of the past.
        notes: What was filled or left out.
        mapping: The overrides that it was made with.
        fault: Why the points are no body, if so. They then all hang on the first.
    """

    motion: Motion
    names: Sequence[str]
    joints: Overrides
    seen: np.ndarray | None
    occlusion: Occlusion
    notes: Sequence[str]
    mapping: Overrides | None
    fault: str | None = None

    def suits(self, observed: int, mapping: Overrides | None) -> bool:
        """Whether it serves for this past and mapping as it is."""
        has_same_gaps = self.seen is None or len(self.occlusion.reliable) == observed
        return has_same_gaps and mapping == self.mapping


class Capture(NamedTuple):
    """One person's points `[time, joint, 3]`, with NaN where they are occluded."""

    points: np.ndarray
    names: Sequence[str]
    frame_rate: float

    def rigged(self, observed: int, mapping: Overrides | None) -> Rigged:
        """With the gaps filled. Those in the first `observed` frames ignore all later ones."""
        rate = self.frame_rate
        kept = np.flatnonzero(~np.isnan(self.points[:observed, :, 0]).all(0)).tolist()
        if not kept:
            raise InputError("Nobody is seen in the past. Use a later `at`.")
        never = [name for n, name in enumerate(self.names) if n not in kept]
        notes = (
            [f"Never seen in the past, and left out: {some(never)}."] if never else []
        )
        names = [self.names[n] for n in kept]
        points = self.points[:, kept] if never else self.points
        seen = ~np.isnan(points[..., 0])
        whole = gaps.filled(points, rate)
        if observed < len(points) and not seen.all():
            whole[:observed] = gaps.filled(points[:observed], rate)

        joints = find_joints(whole, names, mapping, observed)
        occlusion = judge(seen[:observed], names, joints.sources, rate)
        try:
            check_whole(joints)
        except InputError as error:
            fault = f"{error} Never seen: {some(never)}." if never else str(error)
            if len(names) < len(lacking({})):
                raise InputError(fault) from error
            # They are enough for a body, so a later mapping may still name them.
            parents = [-1] + [0] * (len(names) - 1)
            star = Skeleton("positions", names, parents, whole[-1] - whole[-1, 0])
            motion = Motion.from_positions(star, whole, rate)
            return Rigged(motion, names, {}, seen, occlusion, notes, mapping, fault)
        for name in (names[n] for sources in joints.sources.values() for n in sources):
            if name + AGAIN in names:
                raise InputError(
                    f"two columns are named '{name}', and the body needs it."
                )

        joints = joints.without(occlusion.hidden)
        motion, known = rig_points(whole, names, rate, joints, observed)
        mask = None
        if not seen.all():
            # The joints that the tree adds are seen where the whole trunk is.
            trunk = seen[:, [n for name in _TRUNK for n in joints.sources[name]]].all(1)
            own = dict(zip(names, seen.T, strict=True))
            mask = np.stack([own.get(n, trunk) for n in motion.skeleton.joint_names], 1)
        return Rigged(
            motion, names, known, mask, occlusion, notes + occlusion.notes, mapping
        )


def one_person(
    points: np.ndarray,
    names: Sequence[str],
    subject: str | None,
    overrides: Overrides | None,
) -> tuple[list[int], list[str]]:
    """The columns of one subject, whose name comes before a colon; and notes."""
    groups: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        groups.setdefault(name.rpartition(":")[0], []).append(column)
    if len(groups) == 1 and subject is None and len(kinds := _kinds(names)) > 1:
        sample = points[:: len(points) // 500 + 1]
        misfits = (layouts.misfit(sample[:, k], [names[c] for c in k]) for k in kinds)
        bodies = [
            *itertools.compress(kinds, (each < layouts.BODY_MISFIT for each in misfits))
        ]
        if len(bodies) == 1:
            example = names[bodies[0][0]]
            return bodies[0], [f"Its positions are taken to be {example} and the like."]
    if subject is not None:
        if subject not in groups:
            known = some(filter(None, groups)) or "no named ones"
            raise InputError(f"It has no subject '{subject}', but {known}.")
        return groups[subject], []
    if len(groups) == 1:
        return list(range(len(names))), []
    sample = np.nan_to_num(points[:2])
    people = []
    for name, columns in groups.items():
        joints = find_joints(sample[:, columns], [names[c] for c in columns])
        if not lacking(joints.centres):
            people.append(name)
    mapped = {
        str(name).rpartition(":")[0] for name in (overrides or {}).values() if name
    }
    if len(people) > 1 and len(mapped & set(people)) == 1:
        people = [*mapped & set(people)]
    if len(people) > 1:
        raise InputError(
            f"It has several people. Pick one with `subject`: {some(people, 20)}."
        )
    if not people or "" in groups:
        return list(range(len(names))), []
    others = some(name for name in groups if name != people[0])
    return groups[people[0]], [f"The subject is {people[0]}. Left out: {others}."]


def _kinds(names: Sequence[str]) -> list[list[int]]:
    """The columns by a first or last word, such as "velocity", under which a whole body is."""
    words = [re.split(r"[\s_.-]+", name) for name in names]
    for end in -1, 0:
        ends = collections.Counter(each[end] for each in words)
        kinds: dict[str, list[int]] = {}
        for column, each in enumerate(words):
            is_common = ends[each[end]] >= len(lacking({})) and not _SIDE.fullmatch(
                each[end]
            )
            kinds.setdefault(each[end] if is_common else "plain", []).append(column)
        whole = [
            k
            for k in kinds.values()
            if not lacking(by_names([names[c] for c in k], None))
        ]
        if len(whole) > 1:
            return whole
    return []


def drop_far(points: np.ndarray, names: Sequence[str], observed: int) -> list[str]:
    """Makes gaps of the points that are far from the body, in place. Gives a note on them."""
    # Some programs write a lost marker as 9999999 on each axis.
    x, y, z = np.moveaxis(points, -1, 0)
    is_far = (x == y) & (y == z) & (np.abs(x) >= 9999)
    points[is_far] = np.nan
    with warnings.catch_warnings(action="ignore"):  # A median of nothing is NaN.
        sample = points[: observed : observed // 100 + 1]
        distances = _from_middle(sample)
        reach = np.sort(np.nan_to_num(np.nanmedian(distances, 0)))[-4:][0]
        is_on_body = np.fmin.reduce(distances) < _ON_BODY * reach
        moves = (np.nanmax(sample, 0) - np.nanmin(sample, 0)).max(-1) > reach
        limits = reach * np.where(is_on_body & moves, _OFF_BODY, _OUT_OF_SIGHT)
        for part in parts(points) if reach else ():
            is_far[part] |= _from_middle(points[part]) > limits
    points[is_far] = np.nan
    far = [names[n] for n in np.flatnonzero(is_far[:observed].any(0)).tolist()]
    return [f"Taken to be missing while far from the body: {some(far)}."] * bool(far)


def _from_middle(points: np.ndarray) -> np.ndarray:
    """`[time, point]`: the distances from the median of the points that are seen."""
    middles = np.isfinite(points).sum(1, keepdims=True) // 2
    return rot.norm(points - np.take_along_axis(np.sort(points, 1), middles, 1))


def image_cautions(points: np.ndarray, names: Sequence[str]) -> list[str]:
    """MediaPipe measures depth from the hips in both of its forms, but x and y in one."""
    plain = [name.rpartition(":")[2].lower() for name in names]
    if not {"left_hip", "right_hip", "left_foot_index"} <= set(plain):
        return []
    hips = points[:, [plain.index("left_hip"), plain.index("right_hip")]].mean(1)
    hips = np.abs(hips[~np.isnan(hips[:, 0])])
    if not len(hips):
        return []
    x, y, depth = np.median(hips, 0)
    size = np.nanmax(np.nanmax(points[..., 1]) - np.nanmin(points[..., 1]))
    return [_IMAGE_ADVICE] if depth < 0.02 * size < min(x, y) else []
