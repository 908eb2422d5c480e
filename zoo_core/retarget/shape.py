"""Finding a body's joints by the shape of its tree, whatever they are called."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from zoo_core.geometry import Skeleton
from zoo_core.retarget.names import CHAINS


def by_shape(skeleton: Skeleton, positions: np.ndarray) -> dict[str, int]:
    """The limbs; nothing for other creatures. Left may still be right.

    Args:
        skeleton: The tree.
        positions: Some of its poses, `[time, joint, 3]`.
    """
    lengths = bone_lengths(skeleton, positions[0])
    tips, reaches = _branches(skeleton, lengths, 7)
    # A head, and a tail or long hair, may rival a limb. A third such branch is a limb.
    if len(tips) < 4 or (len(tips) == 7 and reaches[6] > 0.5 * reaches[3]):
        return {}
    pairs = [
        _Limbs.of(skeleton, positions[0], *p) for p in itertools.combinations(tips, 2)
    ]
    first = max(pairs, key=lambda pair: pair.merit)
    others = (pair for pair in pairs if not set(pair.tips) & set(first.tips))
    second = max(others, key=lambda pair: pair.merit)
    if second.merit <= 0 or second.junction == first.junction:  # No trunk between them.
        return {}
    legs, arms = sorted(
        (first, second), key=lambda p: len(skeleton.ancestors(p.junction))
    )

    hips, shoulders = (
        positions[:, pair.one[0]] - positions[:, pair.other[0]] for pair in (legs, arms)
    )
    chains = [legs.one, legs.other, arms.one, arms.other]
    if (hips * shoulders).sum() < 0:
        chains[2:] = arms.other, arms.one
    return {
        name: joint
        for names, chain in zip(CHAINS, chains, strict=True)
        for name, joint in zip(names, chain, strict=False)
    }


def find_head(
    skeleton: Skeleton, pose: np.ndarray, limbs: Mapping[str, int]
) -> int | None:
    """The last joint, or the third, of the branch that rises highest between the arms."""
    shoulders, hips = (
        [limbs[f"{s}_{n}"] for s in ("left", "right")] for n in ("shoulder", "hip")
    )
    chest = junction(skeleton, shoulders)
    heights = (pose - pose[chest]) @ (pose[shoulders] - pose[hips]).mean(0)
    between = [
        joint
        for joint in range(len(skeleton))
        if heights[joint] > 0
        and all(junction(skeleton, [joint, s]) == chest for s in shoulders)
    ]
    if not between:
        return None
    chain = path(skeleton, chest, max(between, key=lambda joint: heights[joint]))
    if chest == junction(skeleton, hips):  # Loose bones: the whole spine starts there.
        chain = [j for j in chain if heights[j] > heights[shoulders].max()] or chain
    return ([joint for joint in chain if skeleton.axes[joint]] or chain)[:3][-1]


class _Limbs(NamedTuple):
    """Two branches, taken for a pair of limbs.

    Attributes:
        one, other: Each one's joints, from where its two long bones start.
        merit: Positive if those bones are long, and the branches alike.
    """

    tips: tuple[int, int]
    junction: int
    one: list[int]
    other: list[int]
    merit: float

    @classmethod
    def of(cls, skeleton: Skeleton, pose: np.ndarray, tip: int, twin: int) -> "_Limbs":
        lengths, fork = bone_lengths(skeleton, pose), junction(skeleton, [tip, twin])
        paths = [path(skeleton, fork, end) for end in (tip, twin)]
        # Of joints at one place, the last is the one that turns the next bone.
        one, other = (
            [a for a, b in itertools.pairwise(p) if lengths[b] > 1e-3 * lengths.max()]
            + p[-1:]
            for p in paths
        )
        count = min(len(one), len(other))
        if count < 3:
            return cls((tip, twin), fork, [], [], -np.inf)
        points = pose[[one[:count], other[:count]]]
        bones = np.linalg.norm(np.diff(points, axis=1), axis=-1)
        upper, lower = bones.min(0)[:-1], bones.min(0)[1:]
        # Collar bones may be as long as forearms, but they start close together.
        apart = np.linalg.norm(points[0] - points[1], axis=-1)[:-2]
        start = int(np.argmax(np.minimum(upper, 2 * apart) * lower))
        unlike = np.abs(bones[0] - bones[1])[: start + 2].sum()
        merit = min(upper[start], lower[start]) - 2 * unlike
        return cls((tip, twin), fork, one[start:], other[start:], float(merit))


def bone_lengths(skeleton: Skeleton, pose: np.ndarray) -> np.ndarray:
    """Of the bone that leads to each joint."""
    return np.linalg.norm(pose - pose[np.maximum(skeleton.parents, 0)], axis=-1)


def junction(skeleton: Skeleton, joints: list[int] | tuple[int, ...]) -> int:
    """The last joint that the ways from the root to all of these have in common."""
    return max(set.intersection(*({j, *skeleton.ancestors(j)} for j in joints)))


def path(skeleton: Skeleton, start: int, end: int) -> list[int]:
    """The joints after `start`, down to its descendant `end`."""
    return [j for j in [*skeleton.ancestors(end)[::-1], end] if j > start]


def _branches(
    skeleton: Skeleton, lengths: np.ndarray, count: int
) -> tuple[list[int], list[float]]:
    """The tips of the longest branches, and the length that each adds to those before."""
    unused, tips, reaches = lengths.copy(), [], []
    for _ in range(count):
        reach = unused.copy()
        for joint, parent in enumerate(skeleton.parents[1:], 1):
            reach[joint] += reach[parent]
        tip = int(reach.argmax())
        if reach[tip] <= 0:
            break
        tips.append(tip)
        reaches.append(float(reach[tip]))
        unused[[tip, *skeleton.ancestors(tip)]] = 0
    return tips, reaches
