"""Exact cycles, as animators make them. No captured motion passes these tests."""

import dataclasses
from typing import NamedTuple

import numpy as np

from zoo_core.geometry import Motion
from zoo_core.geometry import rotations as rot
from zoo_core.retarget.humanoid import Humanoid, Up

# Lengths are in mm at standard size.
_SAME_MM = 1.0  # No joint of two equal poses differs by more: a file's rounding.
_SEAM_MM = 5.0  # Nor do the two ends of a lively loop, which were matched by eye.
_CLEARLY = 10  # A cycle moves at least this many times as far as its seam is off.
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.2, 20.0
_REPEATED_SECONDS = 0.2  # So much of the end must have been there before.


class Cycle(NamedTuple):
    """The end of a motion that repeats.

    Attributes:
        period: Its last frames, which are one whole period.
        turn, shift: A point p is at `turn @ p + shift` one period later.
        note: What to tell the user.
    """

    period: Motion
    turn: np.ndarray
    shift: np.ndarray
    note: str

    def future(self, frames: int) -> Motion:
        """The last frame, and at least `frames` after it."""
        periods = [self.period]
        while (len(periods) - 1) * len(self.period) < frames:
            periods.append(_carried(periods[-1], self.turn, self.shift))
        return periods[0][-1:].followed_by(*periods[1:])

    def past(self, seconds: float) -> Motion:
        """At least two periods and these `seconds`, which end with the last frame."""
        periods = [self.period]
        while len(periods) < max(
            seconds * self.period.frame_rate / len(self.period), 2
        ):
            periods.append(_carried(periods[-1], self.turn.T, -self.shift @ self.turn))
        return periods[-1].followed_by(*periods[-2::-1])


def find(past: Motion, humanoid: Humanoid, up: Up, is_whole: bool) -> Cycle | None:
    """The cycle that `past` ends in. Only a clip that `is_whole` may be a single loop."""
    rate = past.frame_rate
    if len(past) < max(_SHORTEST_SECONDS * rate, 5):
        return None
    sample = past[::-1].thinned(30).positions()
    standard = humanoid.to_standard(humanoid.points(sample), up)
    # A handle that stays behind is no part of the pose.
    body = sorted({*humanoid.anatomy, *humanoid.joints.values()})

    def poses(frames: slice) -> np.ndarray:
        return past[frames].positions()[:, body] @ standard

    found = _repeat(poses(slice(-round(_LONGEST_SECONDS * rate), None)), rate)
    what = "Its end repeats an earlier part exactly"
    # A clip that ends in a long hold has finished, even if it began in that pose.
    moves_on = past[-round(rate) :].differs_from_first().any()
    if not found and is_whole and moves_on:
        ends = poses(slice(3)), poses(slice(-3, None))
        found = _loop(*ends, sample[:, body] @ standard, len(past))
        what = "Its end leads back into its start, so it is taken to be a loop"
    if not found:
        return None
    frames, turn, shift = found
    inverse = np.linalg.inv(standard)
    note = f"{what}. The forecast repeats this cycle of {frames / rate:.3g} s."
    return Cycle(past[-frames:], (standard @ turn @ inverse).T, shift @ inverse, note)


_Found = tuple[int, np.ndarray, np.ndarray]  # The period, and `_fit` over one.


def _repeat(poses: np.ndarray, frame_rate: float) -> _Found | None:
    """The longest-lasting repeat, if the last frames have all been there before."""
    overlap = max(round(_REPEATED_SECONDS * frame_rate), 3)
    shortest = max(round(_SHORTEST_SECONDS * frame_rate), 3)
    # The distances from the middle of the body do not depend on its place or heading.
    shapes = rot.norm(poses - poses.mean(1, keepdims=True))
    misfits = np.abs(shapes - shapes[-1]).max(1)[::-1]
    if misfits[:overlap].max() < 2 * _SAME_MM:  # A pause is like any other pause.
        overlap += int((misfits > _CLEARLY * _SAME_MM).argmax()) or len(poses)
    best = None
    for period in np.flatnonzero(
        misfits[: max(len(poses) - overlap + 1, 0)] < 2 * _SAME_MM
    ).tolist():
        if period >= shortest and misfits[:period].max() > _CLEARLY * _SAME_MM:
            compared = min(max(overlap, period), len(poses) - period)
            turn, shift, misses = _fit(poses[:-period][-compared:], poses[-compared:])
            if misses.max() < _SAME_MM and (
                not best or misses.max() < best[0] / 2 - 0.01
            ):
                best = misses.max(), (period, turn, shift)
    return best[1] if best else None


def _loop(
    start: np.ndarray, end: np.ndarray, sample: np.ndarray, frames: int
) -> _Found | None:
    """Whether the last three poses lead into the first three, of a clip like `sample`.

    Animators either repeat the first pose at the end, or stop one frame before it.
    """
    extent = rot.norm(np.ptp(sample - sample.mean(1, keepdims=True), axis=0)).mean()
    turn, shift, misses = _fit(start[:1], end[-1:])
    if misses.max() < np.clip(extent / 50, _SAME_MM, _SEAM_MM):
        return (frames - 1, turn, shift) if extent > 2 * _SAME_MM else None
    # The seam must then be as smooth as the frames on either side of it.
    usual = np.mean([rot.norm(np.diff(each, 2, 0)).mean() for each in (start, end)])
    before = np.stack([2 * start[0] - start[1], start[0]])
    turn, shift, misses = _fit(before, np.stack([end[-1], 2 * end[-1] - end[-2]]))
    step = rot.norm(np.diff(end - end.mean(1, keepdims=True), axis=0)).mean()
    if misses.mean() < min(1.5 * usual, step / 2, extent / _CLEARLY):
        # Both ends were drawn on straight, which errs to opposite sides.
        onward = (end[-1] - end[-2] + (start[1] - start[0]) @ turn) / 2
        turn, shift, _ = _fit(start[:1], end[-1:] + onward, misses.mean())
        return frames, turn, shift
    return None


def _fit(
    earlier: np.ndarray, later: np.ndarray, tolerance: float = _SAME_MM / 2
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The turn about y and shift with `later = earlier @ turn + shift`; and the misses.

    What is within the `tolerance` of none is none, so that no cycle creeps away.
    """
    here, there = earlier.mean((0, 1)), later.mean((0, 1))
    level = (earlier - here).reshape(-1, 3)[:, ::2]
    (xx, xz), (zx, zz) = level.T @ (later - there).reshape(-1, 3)[:, ::2]
    angle = np.arctan2(xz - zx, xx + zz)
    angle *= abs(angle) * rot.norm(level).mean() > tolerance
    turn = rot.axis_angle_to_matrix(np.array([0, angle, 0]))
    shift = there - here @ turn
    shift[1] *= abs(shift[1]) > tolerance
    shift[::2] *= rot.norm(shift[::2]) > tolerance
    return turn, shift, rot.norm(earlier @ turn + shift - later)


def _carried(motion: Motion, turn: np.ndarray, shift: np.ndarray) -> Motion:
    if np.allclose(turn, np.eye(3), atol=1e-9):
        return motion.moved(shift)
    if motion.offsets is None or motion.rotations.any():
        return motion.turned(turn).moved(shift)
    places = motion.root_positions @ turn.T + shift  # Bare points have no rotations.
    return dataclasses.replace(
        motion, root_positions=places, offsets=motion.offsets @ turn.T
    )
