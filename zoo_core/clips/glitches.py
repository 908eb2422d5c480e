"""Moments that no body could have made, which a model would read as speed."""

import dataclasses

import numpy as np

from zoo_core.clips import gaps
from zoo_core.errors import some
from zoo_core.geometry import Motion
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import Humanoid
from zoo_core.retarget.plausibility import FASTEST_MM_PER_S

_SECONDS = 1.2  # A little more than a model reads.
_LONGEST_SECONDS = 0.2  # What lasts longer is believed.
_LEAST_RATE = 25.0  # At fewer frames per second, almost any jump would be possible.
_MOVING_MM_PER_S = 300.0  # A body that is this fast cannot stop dead within a frame.
# A glitch throws the body further off its course than all three of these allow: for its
# worst joint, and for the mean of its joints.
_LEAST_MM = np.array([150.0, 70.0])
_MOST_MM_PER_S2 = np.array([200e3, 70e3])  # A kicking foot reaches about 150 m/s².
_TIMES_THE_USUAL = np.array([5.0, 7.0])


def worst_and_mean(vectors: np.ndarray) -> np.ndarray:
    """`[..., 2]`, of the lengths of `[..., joint, 3]`."""
    lengths = np.sqrt(np.vecdot(vectors, vectors))
    sizes = np.empty((*lengths.shape[:-1], 2))
    sizes[..., 0] = lengths.max(-1, initial=0)
    sizes[..., 1] = lengths.sum(-1) / max(lengths.shape[-1], 1)
    return sizes


def excess(swerves: np.ndarray, usual: np.ndarray, seconds: float) -> np.ndarray:
    """Above 1 for a glitch. A swerve is `worst_and_mean` of how far a frame is off course."""
    limits = np.maximum(_LEAST_MM, _MOST_MM_PER_S2 * seconds**2)
    return (swerves / np.maximum(limits, _TIMES_THE_USUAL * usual)).max(-1)


def reach_mm(seconds: float) -> float:
    """How far a body's joints can get on average, if their course is not known."""
    return _LEAST_MM[1] + FASTEST_MM_PER_S * seconds


def passed_over(past: Motion, humanoid: Humanoid) -> tuple[Motion, list[str]]:
    """The past with its glitches bridged, and without one that it ends in."""
    rate = past.frame_rate
    first = max(len(past) - round(_SECONDS * rate) - 2, 0)
    points = humanoid.points(past[first:].positions())
    if len(points) < 5:
        return past, []
    points = points @ humanoid.to_standard(points)
    longest = max(round(_LONGEST_SECONDS * rate), 1)
    is_new = np.append(True, np.diff(points, axis=0).any((1, 2)))
    holds = np.diff(np.flatnonzero(np.append(is_new, True)))
    if len(holds) > 4 and 1 < (hold := np.median(holds)) <= holds.max() <= longest:
        # A slow source repeats each frame. Only its own frames show a glitch.
        is_glitch = np.zeros(len(points), bool)
        own_rate, most = max(rate / hold, _LEAST_RATE), max(round(longest / hold), 2)
        is_glitch[is_new] = _jumps(points[is_new], own_rate, most)
        is_bad = is_glitch | ~is_new
    else:
        is_glitch = is_bad = _stalls(points, rate, longest)
        points = gaps.filled(np.where(is_bad[:, None, None], np.nan, points), rate)
        good = np.flatnonzero(~is_bad)[-1] + 1
        is_bad[:good] |= _jumps(points[:good], rate, longest)
    if not is_bad.any():
        return past, []
    times = some(
        f"{(first + gap.start) / rate:.2f}" for gap in gaps.find(~is_glitch[:, None])
    )
    is_bad = np.pad(is_bad, (first, 0))
    good = np.flatnonzero(~is_bad)[-1] + 1
    note = f"Passed over a glitch at {times} s: no body jumps or stops like that."
    return _bridged(past[:good], is_bad[:good], first), [note] * bool(times)


def _excesses(points: np.ndarray, rate: float) -> np.ndarray:
    """`[time]`: how sharply the course bends at each frame. The ends have 0."""
    swerves = worst_and_mean(np.diff(points, 2, axis=0))
    if not len(swerves):
        return np.zeros(len(points))
    usual = np.quantile(swerves, 0.7, axis=0, method="lower")
    return np.pad(excess(swerves, usual, 1 / rate), 1)


def _stalls(points: np.ndarray, rate: float, longest: int) -> np.ndarray:
    """`[time]`: the frames that only repeat a moving pose, as when a tracker hangs."""
    speeds = worst_and_mean(np.diff(points, axis=0))[:, 1] * rate
    excesses = _excesses(points, rate)
    is_stalled = np.zeros(len(points), bool)
    for _, start, stop in gaps.find(speeds[:, None] > 1e-3):
        # A pose that was reached in a jump is itself the glitch.
        was_moving = start > 1 and speeds[start - 1] > _MOVING_MM_PER_S
        is_in_line = excesses[start - 1] <= 1 or is_stalled[start - 1]
        if was_moving and is_in_line and stop - start <= longest:
            is_stalled[start + 1 : stop + 1] = True
    return is_stalled


def _jumps(points: np.ndarray, rate: float, longest: int) -> np.ndarray:
    """`[time]`: the frames between a jump and the return from it, or the end."""
    excesses = _excesses(points, rate)
    last = len(points) - 1
    is_off = np.zeros(len(points), bool)
    for bend in np.flatnonzero(excesses > 1).tolist():
        if is_off[bend - 1 :].any():
            continue
        # A jump bends the course twice, and the first may be just under the limit.
        before = bend - (excesses[bend - 1] > max(0.5, 0.5 * excesses[bend]))
        reach = range(before + 2, min(before + longest + 1, last) + 1)
        ends = [
            n
            for n in reach
            if excesses[n - 1] > 0.5 and excesses[n + 1 : n + 2].sum() <= 1
        ]
        after = next((n for n in ends if _returns(points, before, n)), None)
        if after is not None:
            is_off[before + 1 : after] = True
        elif last - before <= longest + 1 <= before and excesses[before] > 1:
            is_off[before + 1 :] = True
    return is_off


def _returns(points: np.ndarray, before: int, after: int) -> bool:
    """Whether frame `after` is back on the course that the frames since `before` left."""
    span = after - before
    paces = np.diff(points[before - 1 : before + 1], axis=0) if before else points[:0]
    paces = np.concatenate([paces, np.diff(points[after : after + 2], axis=0)])
    pace = paces.sum(0) / max(len(paces), 1)
    course = points[before] + np.arange(1, span + 1)[:, None, None] * pace
    misses = worst_and_mean(points[before + 1 : after + 1] - course)
    jumps = worst_and_mean(np.diff(points[before : after + 1], axis=0) - pace)
    least, most = np.sort(jumps[[0, -1]], 0)
    is_jump = ((least > 0.5 * _LEAST_MM) & (most > _LEAST_MM)).any()
    is_nearer = (misses[-1] < 0.6 * misses[:-1].min(0)).any()
    # No later frame confirms the last one, so that must be right on course.
    is_sure = after + 1 < len(points) or (misses[-1] < _LEAST_MM).all()
    return bool(is_jump and is_nearer and is_sure)


def _bridged(motion: Motion, is_bad: np.ndarray, first: int) -> Motion:
    """With the bad frames, none of which is before `first`, filled as gaps are."""
    fields = {}
    bad = np.flatnonzero(is_bad)
    for name in "rotations", "root_positions", "offsets":
        if (values := getattr(motion, name)) is None or not len(bad):
            continue
        turns = name == "rotations"
        recent = (
            rot.axis_angle_to_matrix(values[first:]) if turns else values[first:].copy()
        )
        recent[bad - first] = np.nan
        whole = gaps.filled(recent.reshape(len(recent), -1, 3), motion.frame_rate)
        bridge = whole.reshape(recent.shape)[bad - first]
        fields[name] = values.copy()
        fields[name][bad] = rot.matrix_to_axis_angle(bridge) if turns else bridge
    return dataclasses.replace(motion, **fields)
