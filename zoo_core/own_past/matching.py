"""A nearest-neighbour search in a person's own past, and in its mirror image.

Poses here are the common body's at 30 fps, in mm at standard size with y up.
"""

from typing import NamedTuple

import numpy as np

from zoo_core.retarget.humanoid import BODY

RATE = 30  # Frames per second. A forecast reads one second, and gives one.
KEPT_SECONDS = 120  # This bounds a stream's memory, and its time per frame.
NEIGHBOURS = 8
COMPARED = 5  # The last frames of a match, whose differences from now are given.
LASTING = 4  # The frames for which a match can serve, if the search is not repeated.
STEP_SCALE = 10  # In rows and keys, a step counts as the way made in this many frames.

# The frames around a moment that are compared. Those ahead of now are the network's.
_LAGS = np.array([-20, -12, -6, -2, 0, 6])
_WEIGHTS = np.array([0.4, 0.6, 1, 1, 2, 1], np.float32) / 6
_BEFORE = -_LAGS[0]
# The share of those frames that a moment at the very start has.
_OVERLAPS = _WEIGHTS @ (np.arange(_BEFORE + 1) + _LAGS[:, None] >= 0)
_YOUNGEST = 9  # In frames. A younger moment is alike only because it is so near.
_SPAN = np.arange(1 - COMPARED, RATE + LASTING + 2)
_MIRROR = np.kron(np.eye(len(BODY))[list(BODY.mirror_order)], np.diag([-1, 1, 1]))
_MIRROR = _MIRROR.astype(np.float32)


class Matches(NamedTuple):
    """The nearest earlier moments, turned to face as the person does now.

    Every array starts with the axes `[batch, neighbour]`. For rows, see `rows_of`.

    Attributes:
        found: False where the past has too few such moments.
        distances: How unlike now each one is, in mm.
        ages: The frames from each to the end of the record.
        mirrored: 1 for a moment of the mirror image.
        overlaps: The share of the compared frames that the record has.
        turns: The angle by which each was turned, in radians.
        places: Where the pelvis was then, `[..., 3]`.
        rows: Its last rows and those after it, `[..., COMPARED + RATE + LASTING, 51]`.
    """

    found: np.ndarray
    distances: np.ndarray
    ages: np.ndarray
    mirrored: np.ndarray
    overlaps: np.ndarray
    turns: np.ndarray
    places: np.ndarray
    rows: np.ndarray


def rows_of(poses: np.ndarray) -> np.ndarray:
    """`[..., time - 1, 51]`: the pelvis's step, and the other joints around the pelvis."""
    later = poses[..., 1:, :, :]
    rows = later - later[..., :1, :]
    rows[..., 0, :] = (later[..., 0, :] - poses[..., :-1, 0, :]) * STEP_SCALE
    return rows.reshape(*rows.shape[:-2], -1).astype(np.float32)


def shifted(rows: np.ndarray, start: float, count: int) -> np.ndarray:
    """A copy of `count` of the rows `[..., time, 51]`, from a place between two."""
    first, share = divmod(float(start), 1)
    early = rows[..., int(first) : int(first) + count, :]
    if not share:
        return early.copy()
    return early + share * (
        rows[..., int(first) + 1 : int(first) + 1 + count, :] - early
    )


class Record:
    """The last `KEPT_SECONDS` of one person. Its arrays hold the mirror image too."""

    def __init__(self) -> None:
        self._last = np.empty((0, len(BODY), 3))  # A key needs two frames before it.
        self._places = np.empty((0, 3))
        # The last second of rows is ahead of the record: see `expect`.
        self._rows = np.zeros((2, RATE, 3 * len(BODY)), np.float32)
        # With its squared length and a 1, a key's distances are one matrix product. Frames
        # before the start are all zero, and so add nothing to a distance.
        self._keys = np.zeros((_KEY_SIZE + 2, 2, _BEFORE), np.float32)

    def __len__(self) -> int:
        return len(self._places)

    def extend(self, poses: np.ndarray) -> None:
        """Adds the frames `[time, 17, 3]` that follow those before."""
        poses = np.concatenate([self._last, poses])
        self._last = poses[-2:]
        if len(poses) < 3:
            return
        mirrored = (poses.reshape(len(poses), -1) @ _MIRROR).reshape(poses.shape)
        both = np.stack([poses, mirrored])
        keys = _keys(both[:, 2:], both[:, :-2])
        squares = np.vecdot(keys, keys)[..., None]
        keys = np.concatenate([keys, squares, np.ones_like(squares)], -1)
        old = max(len(self) + len(poses) - 2 - KEPT_SECONDS * RATE, 0)
        rows = [self._rows[:, :-RATE], rows_of(both[:, 1:]), self._rows[:, -RATE:]]
        self._rows = np.concatenate(rows, 1)[:, old:]
        keys = np.concatenate([self._keys, keys.transpose(2, 0, 1)], 2)
        self._keys = np.ascontiguousarray(keys[..., old:])
        self._keys[..., :_BEFORE] = 0
        self._places = np.concatenate([self._places, poses[2:, 0]])[old:]

    def expect(self, rows: np.ndarray) -> None:
        """Sets the `[RATE, 51]` after the record, on which its last moments continue."""
        self._rows[0, -RATE:] = rows
        self._rows[1, -RATE:] = rows @ _MIRROR

    def distances(self, poses: np.ndarray, now: int, sides: int = 2) -> np.ndarray:
        """`[batch, side, frame]`: squared distances to all but the last frames of the record.

        Args:
            poses: `[batch, time, 17, 3]`.
            now: The frame of `poses` to compare, which needs 22 before it.
            sides: 1 leaves out the mirror image.
        """
        frames = np.minimum(now + _LAGS, poses.shape[1] - 1)
        keys = _keys(poses[:, frames], poses[:, frames - 2])
        squares = np.vecdot(keys, keys)[..., None]
        keys = np.concatenate([-2 * keys, np.ones_like(squares), squares], -1)
        by_lag = (keys * _WEIGHTS[:, None]) @ self._keys[:, :sides].reshape(
            len(self._keys), -1
        )
        by_lag = by_lag.reshape(*keys.shape[:-1], sides, -1)
        count = max(len(self) - _YOUNGEST, 0)
        total = by_lag[..., 0, :, :count]
        for row, start in enumerate(_LAGS[1:] + _BEFORE, 1):
            total += by_lag[..., row, :, start : start + count]
        total[..., :_BEFORE] /= _OVERLAPS[: min(count, _BEFORE)]
        return total

    def matches(self, courses: np.ndarray, since: float | None) -> Matches | None:
        """The matches of some presents, or None while the record is too short.

        Args:
            courses: The second up to now and its forecast, `[batch, 2 * RATE, 17, 3]`.
            since: For one observed present, the frames from the end of the record to now.
                The record's last moments then continue on its course.
        """
        if len(self) < _YOUNGEST + COMPARED + NEIGHBOURS // 2 + 1:
            return None
        rows = rows_of(courses)
        if since is not None:
            self.expect(shifted(rows[0], RATE - 1 - since, RATE))
        squares = self.distances(courses, RATE - 1)[..., COMPARED - 1 :]
        found, side, frames, distances = _deepest_minima(squares)
        frames += COMPARED - 1
        whole = frames.astype(int)
        spans = self._rows[side[..., None], whole[..., None] + _SPAN]
        found &= ~_has_glitch(spans)
        share = (frames - whole).astype(np.float32)[..., None, None]
        spans = spans[:, :, :-1] + share * (spans[:, :, 1:] - spans[:, :, :-1])
        recent = rows[:, None, RATE - 1 - COMPARED : RATE - 1]
        spans, turns = _turned_onto(recent, spans)
        overlaps = _OVERLAPS[np.minimum(whole, _BEFORE)]
        ages, places = len(self) - 1 - frames, self._places[whole]
        return Matches(found, distances, ages, side, overlaps, turns, places, spans)


def _key_weights() -> np.ndarray:
    """`[vector, 2 * 17]`: a key's vectors, from a pose and the one two frames before.

    The first leads across the body, and only gives its heading.
    """
    joint = dict(zip(BODY.joint_names, np.eye(len(BODY)), strict=True))
    ends = ["left_ankle", "right_ankle", "head", "left_wrist", "right_wrist"]
    across = sum(joint[f"left_{n}"] - joint[f"right_{n}"] for n in ("hip", "shoulder"))
    places = np.array([across, *(joint[name] - joint["pelvis"] for name in ends)])
    speeds = np.array([joint[name] for name in ["pelvis", *ends]]) * STEP_SCALE / 2
    return np.block([[places, 0 * places], [speeds, -speeds]])


_KEY_WEIGHTS = _key_weights()
_KEY_SIZE = 3 * (len(_KEY_WEIGHTS) - 1)


def _keys(poses: np.ndarray, before: np.ndarray) -> np.ndarray:
    """`[..., 33]`: where the hands, feet and head are and go, in the body's own heading."""
    vectors = _KEY_WEIGHTS @ np.concatenate([poses, before], -2)
    level = vectors[..., 0] + 1j * vectors[..., 2]
    across = level[..., :1]
    level = level[..., 1:] * (across.conj() / (np.abs(across) + 1e-6))
    parts = [level.real, vectors[..., 1:, 1], level.imag]
    return np.concatenate(parts, -1, dtype=np.float32)


def _deepest_minima(squares: np.ndarray) -> tuple[np.ndarray, ...]:
    """Of `[batch, side, frame]`: whether each exists, its side, its frame and its root.

    A parabola through three frames places each minimum between frames.
    """
    middle = squares[..., 1:-1]
    is_minimum = (middle <= squares[..., :-2]) & (middle < squares[..., 2:])
    depths = np.where(is_minimum, middle, np.inf).reshape(len(squares), -1)
    best = depths.argpartition(NEIGHBOURS - 1)[:, :NEIGHBOURS]
    side, frame = np.divmod(best, middle.shape[-1])
    batch = np.arange(len(squares))[:, None]
    before, at, after = squares[batch, side, frame + np.arange(3)[:, None, None]]
    found = is_minimum[batch, side, frame]
    slope = (before - after) * found
    shift = slope / np.maximum(2 * (before - 2 * at + after), 1e-6)
    least = np.maximum(at - slope * shift / 4, 0)
    return found, side, frame + 1 + shift, np.sqrt(least)


def _has_glitch(rows: np.ndarray) -> np.ndarray:
    """Whether `[..., time, 51]` bend far more sharply somewhere than they mostly do."""
    steps = rows[..., 1:, 3:] - rows[..., :-1, 3:]
    bends = steps[..., 1:, :] - steps[..., :-1, :]
    squares = np.sort(np.vecdot(bends, bends))
    return squares[..., -1] > 8 * squares[..., -8] + 40**2


def _turned_onto(rows: np.ndarray, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`spans`, turned about y so that their first rows best fit `rows`; and the angles."""
    points = spans.reshape(*spans.shape[:2], -1, 3)
    wanted = rows.reshape(len(rows), 1, -1, 3)
    fit = points[:, :, : wanted.shape[2]].mT @ wanted
    angles = np.arctan2(
        fit[..., 0, 2] - fit[..., 2, 0], fit[..., 0, 0] + fit[..., 2, 2]
    )
    turns = np.zeros((*angles.shape, 3, 3), np.float32)
    turns[..., 1, 1] = 1
    turns[..., 0, 0] = turns[..., 2, 2] = np.cos(angles)
    turns[..., 0, 2] = np.sin(angles)
    turns[..., 2, 0] = -turns[..., 0, 2]
    return (points @ turns).reshape(spans.shape), angles
