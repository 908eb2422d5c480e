"""Rigs whose bones move together without hanging on each other, as Rigify exports them.

Such a rig is forecast on a tree in which each loose bone hangs on the one that it moved with.
"""

import dataclasses

import numpy as np

from zoo_core.geometry import Motion, Skeleton, global_rotations
from zoo_core.geometry import rotations as rot
from zoo_core.retarget.humanoid import Humanoid, leg_lengths

_NOTHING = 0.005  # In legs: a smaller slide or distance is none.
_CLEARLY = 5  # A bone slides at least this many times less on the one that carries it.


def whole_rig(past: Motion, humanoid: Humanoid) -> Humanoid:
    """The rig on a tree without loose bones: `humanoid` itself, if it has none."""
    skeleton, sample = past.skeleton, past[::-1].thinned(40)
    if sample.offsets is None or not sample.rotations[:, 1:].any():
        return humanoid
    places, turns = _in_world(sample)
    nothing = _NOTHING * np.median(leg_lengths(humanoid.points(places)))
    slides = rot.norm(np.ptp(sample.offsets, axis=0))
    is_loose = (slides > nothing) & (np.arange(len(slides)) > 0)
    below = skeleton.chains > 0
    # The trunk holds both hips; failing that, the head.
    tops = [j for j in np.flatnonzero(is_loose) if below[humanoid.hips, j].all()]
    if not tops and "head" in humanoid.joints and is_loose[humanoid.hips].all():
        tops = list(np.flatnonzero(is_loose & below[humanoid.joints["head"]])[:1])
    top = int(tops[0]) if tops else humanoid.trunk.get("pelvis", 0)
    trunk = np.flatnonzero(below[:, top])
    kept = [*skeleton.ancestors(top)[::-1], *trunk.tolist()]
    others = [j for j in range(len(skeleton)) if j not in kept]

    parents = list(skeleton.parents)
    for joint in (j for j in others if (is_loose & below[j]).any()):
        offsets = np.vecmat(places[:, joint, None] - places[:, trunk], turns[:, trunk])
        drifts, distances = rot.norm(np.ptp(offsets, axis=0)), rot.norm(offsets[0])
        best = (drifts + 0.05 * distances).argmin()
        is_twin = drifts[best] + distances[best] < nothing
        if is_twin or (is_loose[joint] and _CLEARLY * drifts[best] < slides[joint]):
            parents[joint] = int(trunk[best])
    if parents == list(skeleton.parents):
        return humanoid
    order = kept + others
    tree = Skeleton(
        skeleton.name,
        [skeleton.joint_names[j] for j in order],
        [order.index(parents[j]) if j else -1 for j in order],
        [skeleton.offsets[j] for j in order],
        [skeleton.axes[j] for j in order],
    )
    return Humanoid(tree, {k: order.index(j) for k, j in humanoid.joints.items()})


def on_tree(motion: Motion, tree: Skeleton) -> Motion:
    """The same poses in the world, on another tree of the same joints."""
    if tree is motion.skeleton or motion.offsets is None:
        return motion
    order = [motion.skeleton.joint_names.index(name) for name in tree.joint_names]
    rotations, offsets = motion.rotations[:, order], motion.offsets[:, order]
    places, turns = _in_world(motion)
    for row, joint in enumerate(order[1:], 1):
        if (parent := order[tree.parents[row]]) != motion.skeleton.parents[joint]:
            frame = turns[:, parent]
            rotations[:, row] = rot.matrix_to_axis_angle(frame.mT @ turns[:, joint])
            offsets[:, row] = np.vecmat(places[:, joint] - places[:, parent], frame)
    return dataclasses.replace(
        motion, skeleton=tree, rotations=rotations, offsets=offsets
    )


def _in_world(motion: Motion) -> tuple[np.ndarray, np.ndarray]:
    local = rot.axis_angle_to_matrix(motion.rotations)
    return motion.positions(), global_rotations(motion.skeleton, local)
