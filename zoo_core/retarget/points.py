"""A rig for joint positions that come without one."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from zoo_core.errors import InputError, some
from zoo_core.geometry import Motion, Skeleton
from zoo_core.retarget.humanoid import BODY, OPTIONAL
from zoo_core.retarget.mapping import Overrides, chosen_joints, lacking
from zoo_core.retarget.markers import Centre, joint_centres
from zoo_core.retarget.names import by_names

_PELVIS, _CHEST, _NECK = "(pelvis)", "(chest)", "(neck)"


@dataclasses.dataclass(frozen=True)
class Joints:
    """Which points are the body's joints. `absent` ones are not to be looked for."""

    centres: dict[str, Centre]
    absent: Sequence[str] = ()

    @property
    def sources(self) -> dict[str, list[int]]:
        return {name: centre.sources for name, centre in self.centres.items()}

    def overridden(self, names: Sequence[str], overrides: Overrides | None) -> "Joints":
        given = chosen_joints(names, overrides)
        chosen = {k: Centre([point]) for k, point in given.items() if point is not None}
        absent = [name for name in self.absent if name not in chosen]
        return Joints(self.centres | chosen, absent).without(
            [k for k in given if k not in chosen]
        )

    def without(self, names: Sequence[str]) -> "Joints":
        kept = {name: each for name, each in self.centres.items() if name not in names}
        return Joints(kept, [*self.absent, *names])


def named_joints(names: Sequence[str], overrides: Overrides | None = None) -> Joints:
    """By their names alone, with no estimates from markers."""
    named = {name: Centre([point]) for name, point in by_names(names, None).items()}
    return Joints(named).overridden(names, overrides)


def find_joints(
    positions: np.ndarray,
    names: Sequence[str],
    overrides: Overrides | None = None,
    observed: int | None = None,
) -> Joints:
    """By their names. Named joint centres win over those estimated from markers."""
    named = named_joints(names).centres
    estimated = joint_centres(positions, names, observed)
    hips = estimated.get("left_hip")
    if hips is None:
        centres = named
    elif hips.estimate is None and not lacking(named):
        centres = estimated | named
    else:
        centres = {k: v for k, v in named.items() if k == "head"} | estimated
    if (
        "head" in centres
        and not lacking(centres)
        and not _is_on_top(positions, centres)
    ):
        del centres["head"]  # Such as the head of a metatarsal.
    unfound = [name for name in OPTIONAL if name not in centres and estimated]
    return Joints(centres, unfound).overridden(names, overrides)


def _is_on_top(positions: np.ndarray, centres: dict[str, Centre]) -> bool:
    """Whether the head is nearer to the shoulders than to the hips."""

    def place(name: str) -> np.ndarray:
        sources, estimate = centres[name]
        return positions[:, sources[0]] if estimate is None else estimate

    to_shoulder, to_hip = (
        np.linalg.norm(place("head") - place(name), axis=-1)
        for name in ("left_shoulder", "left_hip")
    )
    return bool(np.median(to_shoulder - to_hip) <= 0)


def rigged(
    positions: np.ndarray,
    names: Sequence[str],
    frame_rate: float,
    overrides: Overrides | None = None,
    observed: int | None = None,
) -> Motion:
    """`rig_points`, with the joints that `find_joints` gives."""
    joints = find_joints(positions, names, overrides, observed)
    return rig_points(positions, names, frame_rate, joints, observed)[0]


def check_whole(joints: Joints) -> None:
    missing = lacking(joints.centres)
    if len(missing) == len(lacking({})):
        raise InputError(
            f"Positions have no tree, so only names can tell the joints. Not found: "
            f"{some(missing, 4)}. Name them in a `mapping` file."
        )
    if missing:
        raise InputError(
            f"It is only part of a body. Not found: {some(missing, 10)}. A forecast needs "
            "both legs and both arms. If they are there, name them in a `mapping` file."
        )


def rig_points(
    positions: np.ndarray,
    names: Sequence[str],
    frame_rate: float,
    joints: Joints,
    observed: int | None = None,
) -> tuple[Motion, Overrides]:
    """Hangs positions `[time, joint, 3]` on the body's tree, with bones that slide.

    Three joints are added for the trunk, and one for each estimated centre. Each point that
    is not the body's is carried by the bone that it stays closest to, in the first
    `observed` frames. Also gives the tree's names for the body's joints.
    """
    check_whole(joints)
    places = dict(zip(names, positions.swapaxes(0, 1), strict=True))
    ours = {}
    for name, (sources, estimate) in joints.centres.items():
        ours[name] = names[sources[0]] if estimate is None else f"({name})"
        places[ours[name]] = places[ours[name]] if estimate is None else estimate
    if len(set(ours.values())) < len(ours):
        raise InputError("The mapping has one joint stand for two of the body's.")
    known = {**ours, **dict.fromkeys(joints.absent)}
    for added, role in (_PELVIS, "hip"), (_CHEST, "shoulder"), (_NECK, "shoulder"):
        places[added] = (
            places[ours[f"left_{role}"]] + places[ours[f"right_{role}"]]
        ) / 2
    # The chest turns about the pelvis, so that is where its joint lies.
    places[_CHEST] = places[_PELVIS]

    ours |= {"pelvis": _PELVIS, "chest": _CHEST}
    parents = {_PELVIS: "", _CHEST: _PELVIS, _NECK: _CHEST}
    for name, parent in zip(BODY.joint_names, BODY.parents, strict=True):
        if name in ours:
            above = _NECK if name == "head" else ours.get(BODY.joint_names[parent], "")
            parents.setdefault(ours[name], above)
    # Each bone, as the joint that turns it and its two ends. An end joint is a point.
    bones = [
        (_CHEST, _PELVIS, _NECK),
        (_CHEST, ours["left_shoulder"], ours["right_shoulder"]),
    ]
    bones += [(up, up, name) for name, up in parents.items() if up not in ("", _CHEST)]
    bones += [(name, name, name) for name in ours.values()]
    carriers, *ends = zip(*bones, strict=True)
    count = len(positions[:observed])
    frames = slice(0, count, count // 50 + 1)
    segments = [np.stack([places[name][frames] for name in end]) for end in ends]
    points = positions[frames].swapaxes(0, 1)
    for name, nearest in zip(names, nearest_segments(points, *segments), strict=True):
        parents.setdefault(name, carriers[nearest])

    order = list(parents)
    indices = [order.index(parent) if parent else -1 for parent in parents.values()]
    offsets = np.zeros((len(positions), len(order), 3), positions.dtype)
    for joint, name in enumerate(order[1:], 1):
        offsets[:, joint] = places[name] - places[parents[name]]
    skeleton = Skeleton("positions", order, indices, offsets[-1].tolist())
    rotations = np.zeros(offsets.shape, offsets.dtype)
    return Motion(skeleton, rotations, places[_PELVIS], frame_rate, offsets), known


def nearest_bones(points: np.ndarray, body: np.ndarray) -> np.ndarray:
    """For points `[time, point, 3]`, the joint of `body` that ends each one's bone."""
    joints = body.swapaxes(0, 1)
    starts = joints[list(BODY.parents[1:])]
    return 1 + nearest_segments(points.swapaxes(0, 1), starts, joints[1:])


def nearest_segments(
    points: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """For each of `[point, time, 3]`, the one of `[segment, time, 3]` that it stays by."""
    spans, offsets = ends - starts, points[:, None] - starts
    along = np.vecdot(offsets, spans) / np.maximum(np.vecdot(spans, spans), 1e-30)
    offsets = offsets - along.clip(0, 1)[..., None] * spans
    distances = np.sqrt(np.vecdot(offsets, offsets))
    scores = distances.mean(-1) + 5 * distances.std(-1)
    # The first of the near-ties, so that a file's rounding does not decide.
    best = scores.min(1, keepdims=True) + 1e-3 * scores.max(1, keepdims=True)
    return np.argmax(scores <= best, 1)
