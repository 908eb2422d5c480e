"""A rig for joint positions that come without one."""

from collections.abc import Sequence

import numpy as np

from zoo_core.errors import InputError, some
from zoo_core.geometry import Motion, Skeleton
from zoo_core.retarget.humanoid import BODY
from zoo_core.retarget.mapping import Overrides, chosen_joints, lacking
from zoo_core.retarget.names import by_names

_PELVIS, _CHEST, _NECK = "(pelvis)", "(chest)", "(neck)"


def rigged(
    positions: np.ndarray,
    names: Sequence[str],
    frame_rate: float,
    overrides: Overrides | None = None,
    observed: int | None = None,
) -> Motion:
    """Hangs positions `[time, joint, 3]` on the body's tree, with bones that slide.

    Three joints are added for the trunk. Each joint that is not the body's is carried
    by the bone that it stays closest to, in the first `observed` frames.
    """
    found = by_names(names, None) | chosen_joints(names, overrides)
    if missing := lacking(found):
        raise InputError(
            f"Positions have no tree, so only names can tell the joints. Not found: "
            f"{some(missing, 4)}. Name them in a --mapping file."
        )
    ours = {name: names[joint] for name, joint in found.items() if joint is not None}
    if len(set(ours.values())) < len(ours):
        raise InputError("The mapping has one joint stand for two of the body's.")
    places = dict(zip(names, positions.swapaxes(0, 1), strict=True))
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
    known = len(positions[:observed])
    frames = slice(0, known, known // 50 + 1)
    segments = [np.stack([places[name][frames] for name in end]) for end in ends]
    for name in names:
        distances = _distances(places[name][frames], *segments)
        scores = distances.mean(1) + 5 * distances.std(1)
        # The first of the near-ties, so that a file's rounding does not decide.
        nearest = np.argmax(scores <= scores.min() + 1e-3 * scores.max())
        parents.setdefault(name, carriers[nearest])

    order = list(parents)
    indices = [order.index(parent) if parent else -1 for parent in parents.values()]
    ordered = np.stack([places[name] for name in order], 1)
    rest = ordered[-1] - ordered[-1, np.maximum(indices, 0)]
    skeleton = Skeleton("positions", order, indices, rest.tolist())
    return Motion.from_positions(skeleton, ordered, frame_rate)


def _distances(point: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """From a point `[time, 3]` to segments `[segment, time, 3]`."""
    spans, offsets = ends - starts, point - starts
    along = (offsets * spans).sum(-1) / np.maximum((spans**2).sum(-1), 1e-30)
    return np.linalg.norm(offsets - along.clip(0, 1)[..., None] * spans, axis=-1)
