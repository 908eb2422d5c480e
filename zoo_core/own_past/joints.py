"""Moving what the common body leaves open: the head, hands, toes, spine and twists.

Every quarter of a second of a future is matched with the past, and those joints do what
they did there. Where nothing matches, they ease out.
"""

import dataclasses

import numpy as np

from zoo_core.geometry import Motion
from zoo_core.geometry import rotations as rot
from zoo_core.own_past.matching import RATE, Record
from zoo_core.retarget import Humanoid
from zoo_core.retarget.ik import Pose

_GAP = 8  # The frames between two matches, over which one fades into the next.
_NEAR = 0.5  # A match this near, as a share of the usual distance, is followed by half.
_SETTLING = 6  # In frames: how slowly a joint gives up its difference from the match.
_MOST_KEPT = 0.7  # The share of its speed that a joint which eases out keeps per frame.


def guides(
    record: Record,
    seen: np.ndarray,
    futures: np.ndarray,
    past: Motion,
    humanoid: Humanoid,
) -> list[Motion]:
    """For each future, a motion of the rig that `Humanoid.posed_together` then aims.

    Args:
        record, seen: The past in standard poses.
        futures: `[time, future, 17, 3]`, which start with the last of `seen`.
        past: The same past on the rig, also at 30 fps.
        humanoid: How the rig maps to the common body.
    """
    held = past.held(len(futures), RATE)
    if len(seen) < 3:
        return [held] * futures.shape[1]
    sources, weights = _sources(record, seen, futures)
    recent = np.arange(-min(RATE, len(seen)), 0)
    frames, rows = np.unique(np.append(sources, recent), return_inverse=True)
    is_points = past.offsets is not None and not past.rotations[:, 1:].any()
    joints, changes = (_slides if is_points else _turns)(past, frames, humanoid)
    if not joints:
        return [held] * futures.shape[1]

    matched = changes[rows[: sources.size].reshape(sources.shape)]
    followed = (weights[..., None, None] * matched).sum(0)
    changes = _joined(changes[rows[sources.size :]], followed)
    field = "offsets" if is_points else "rotations"
    values = np.repeat(getattr(held, field)[None], futures.shape[1], 0).astype(float)
    last = values[0, 0, joints]
    if is_points:
        values[:, :, joints] = last + changes
    else:
        turns = map(rot.axis_angle_to_quaternion, (last, changes))
        values[:, :, joints] = rot.quaternion_to_axis_angle(rot.multiply(*turns))
    return [dataclasses.replace(held, **{field: each}) for each in values]


def _sources(
    record: Record, seen: np.ndarray, futures: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The two past frames, counted from the end, that each future frame follows.

    They and their weights are `[2, future, time]`.
    """
    time, count = futures.shape[:2]
    knots = np.arange(0, time + _GAP, _GAP)
    before = seen[np.maximum(np.arange(-RATE, -1), -len(seen))]
    courses = np.concatenate(
        [np.repeat(before[None], count, 0), futures.swapaxes(0, 1)], 1
    )
    best = np.full((count, len(knots)), -1 - _GAP)
    trust = np.zeros(best.shape)
    if len(record) > RATE:
        for knot, frame in enumerate(knots):
            squares = record.distances(courses, RATE - 1 + frame, sides=1)[:, 0]
            best[:, knot] = squares.argmin(1) - len(record)
            share = np.abs(squares.min(1)) / (squares.mean(1) * _NEAR**2 + 1)
            trust[:, knot] = 1 / (1 + share**2)
    pairs = np.arange(time) // _GAP + np.arange(2)[:, None]
    offsets = np.arange(time) - knots[pairs]
    sources = np.maximum(best[:, pairs] + offsets, -len(seen))
    weights = trust[:, pairs] * np.cos(offsets * (np.pi / 2 / _GAP)) ** 2
    return sources.swapaxes(0, 1), weights.swapaxes(0, 1)


def _joined(recent: np.ndarray, followed: np.ndarray) -> np.ndarray:
    """`followed` `[future, time, joint, 3]`, made to start as `recent` `[time, ...]` ends.

    A joint keeps as much of its speed as it did from frame to frame, so noise is not continued.
    """
    steps = np.diff(recent, axis=0)
    kept = np.vecdot(steps[1:], steps[:-1]).sum(0) / (
        np.vecdot(steps, steps).sum(0) + 1e-30
    )
    kept = kept.clip(0, _MOST_KEPT)[:, None]
    frames = np.arange(followed.shape[1])[:, None, None]
    eased = kept * (1 - kept**frames) / (1 - kept)
    fading = (1 + frames / _SETTLING) * np.exp(-frames / _SETTLING)
    surplus = steps[-1] - (followed[:, 1:2] - followed[:, :1])
    return followed - fading * followed[:, :1] + eased * surplus


def _turns(
    past: Motion, frames: np.ndarray, humanoid: Humanoid
) -> tuple[list[int], np.ndarray]:
    """The joints that move, and their turns `[frame, joint, 3]` away from the last pose."""
    moves = np.ptp(past.rotations[frames], axis=0).any(-1)
    joints = [joint for joint in humanoid.anatomy[1:] if moves[joint]]
    turns = rot.axis_angle_to_quaternion(
        past.rotations[frames][:, joints].astype(float)
    )
    turns = rot.multiply(rot.conjugate(turns[-1]), turns)
    return joints, rot.quaternion_to_axis_angle(turns)


def _slides(
    past: Motion, frames: np.ndarray, humanoid: Humanoid
) -> tuple[list[int], np.ndarray]:
    """As `_turns`, for bare points: how the others shift on the bones that carry them."""
    assert past.offsets is not None
    parents = np.array(past.skeleton.parents)
    joints = sorted(set(range(1, len(parents))) - {*parents, *humanoid.joints.values()})
    if not joints:
        return [], np.empty(0)
    offsets = past.offsets[frames]
    points = humanoid.points(past.skeleton.chains[:, 1:] @ offsets[:, 1:])
    pairs = np.stack([np.broadcast_to(points[-1], points.shape), points])
    unturned = dataclasses.replace(past[-1:], rotations=0 * past.rotations[-1:])
    world = Pose.of([unturned]).turned(humanoid.aimed, humanoid.aims(pairs))[1]
    carried = np.vecmat(offsets[:, joints], world[:, parents[joints]])
    return joints, carried - carried[-1]
