"""What is asked of every body, whatever its format: is it one person, the right way round?"""

import re

import numpy as np

from zoo_core.errors import some
from zoo_core.geometry import Motion
from zoo_core.retarget import Humanoid, plausibility
from zoo_core.retarget.humanoid import leg_lengths

_FAR_LEGS = 0.6  # No part of a person is this far from all of the body's joints.
_LEAST_BONES = 8  # Fewer of a rig's are a prop or a handle.
_HELD_SECONDS = 1.0
_HANDLE = re.compile(r"ik|fk|pole|target|control|ctrl|mch", re.I)


def checked(
    past: Motion, humanoid: Humanoid, has_tree: bool
) -> tuple[Humanoid, list[str]]:
    """The mapping, corrected if need be, and notes. Bare points have no tree of their own."""
    positions = past.thinned(40).positions()
    points = humanoid.points(positions)
    notes = []
    if plausibility.is_twisted(points):
        # The knees have already shown which leg is the left one.
        humanoid = humanoid.with_sides_exchanged(only_arms=True)
        notes.append(
            "Its shoulders face against its hips, so its left and right arm are taken to be "
            "exchanged. Check the joints' names or order."
        )
    leg = np.median(leg_lengths(points))
    distances = np.linalg.norm(positions[:, :, None] - points[:, None], axis=-1).min(-1)
    is_far = np.median(distances, 0) > _FAR_LEGS * leg
    moves = np.ptp(positions, axis=0).max(-1) > 0.1 * leg
    names = past.skeleton.joint_names
    if has_tree:  # Hair and end bones hang on the body's own joints.
        moves &= ~past.skeleton.chains[:, list(humanoid.joints.values())].any(1)
    others = [names[j] for j in np.flatnonzero(is_far & moves).tolist()]
    if has_tree:
        others = [name for name in others if not _HANDLE.search(name)]
    if len(others) >= (_LEAST_BONES if has_tree else 1):
        notes.append(
            f"These move apart from the body, and are not forecast but carried along: "
            f"{some(others)}. If they are another person, save each in their own file."
        )
    return humanoid, notes + _held_since(past)


def _held_since(past: Motion) -> list[str]:
    """A program that exports more frames than a clip has repeats its last pose."""
    moved = past[::-1][: round(30 * past.frame_rate)].differs_from_first()
    if moved.argmax() < _HELD_SECONDS * past.frame_rate:
        return []
    since = (len(past) - moved.argmax()) / past.frame_rate
    return [
        f"Nothing has moved since {since:.2f} s. `at={since:.2f}` starts from there."
    ]
