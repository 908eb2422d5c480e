"""Filling the gaps that occlusion leaves. Points are `[time, joint, 3]`, with NaN for gaps."""

from typing import NamedTuple

import numpy as np

from zoo_core.geometry.arrays import parts
from zoo_core.geometry.curves import hermite

LONGEST_SECONDS = 0.4  # A longer gap is not worth guessing across.
_COASTING_SECONDS = 0.25  # A joint that is lost at the end slows down in this time.
_PACE_SECONDS = 1 / 30  # Its last velocity is taken over at least this long.


class Gap(NamedTuple):
    """The frames from `start` up to `stop`, in which a joint was not seen."""

    joint: int
    start: int
    stop: int


def find(seen: np.ndarray) -> list[Gap]:
    """In a mask `[time, joint]`."""
    edges = np.diff(np.pad(~seen, [(1, 1), (0, 0)]).astype(np.int8), axis=0).T
    joints, starts = np.nonzero(edges == 1)
    stops = np.nonzero(edges == -1)[1]
    return list(map(Gap, joints.tolist(), starts.tolist(), stops.tolist()))


def filled(points: np.ndarray, frame_rate: float) -> np.ndarray:
    """Without NaN, if each joint was seen at least once.

    A short gap is bridged by a cubic that meets the velocities at both ends, and one at the
    end is coasted through. In a long one the joint rides along with the body.
    """
    seen = ~np.isnan(points[..., 0])
    if seen.all():
        return points
    result, path = points.copy(), _body_path(points, seen)
    gappy = np.flatnonzero(~seen.all(0))
    for part in parts(seen.T[gappy]):
        result[:, gappy[part]] = _filled(points[:, gappy[part]], path, frame_rate)
    return result


def _filled(points: np.ndarray, path: np.ndarray, frame_rate: float) -> np.ndarray:
    seen = ~np.isnan(points[..., 0])
    frames = np.arange(len(points))[:, None]
    before = np.maximum.accumulate(np.where(seen, frames, -1))
    after = np.minimum.accumulate(np.where(seen, frames, len(points))[::-1])[::-1]
    times, joints = np.nonzero(~seen)
    first, last = before[times, joints], after[times, joints]
    has_first = first >= 0
    has_last = last < len(points)
    is_short = last - first - 1 <= LONGEST_SECONDS * frame_rate
    first, last = np.where(has_first, first, last), np.where(has_last, last, first)

    def pace(ends: np.ndarray, direction: int) -> np.ndarray:
        """Per frame, from each end to a seen frame further from the gap; NaN if none."""
        reach = ends + direction * max(round(_PACE_SECONDS * frame_rate), 1)
        reach = reach.clip(0, len(points) - 1)
        other = (before if direction < 0 else after)[reach, joints]
        is_lacking = (other == ends) | (other < 0) | (other >= len(points))
        apart = np.where(is_lacking, np.nan, other - ends)[:, None]
        return (points[other % len(points), joints] - points[ends, joints]) / apart

    start, end = points[first, joints], points[last, joints]
    span, ahead = (last - first)[:, None], (times - first)[:, None]
    share = np.where(span > 0, ahead / np.maximum(span, 1), 0)
    leaving, arriving = pace(first, -1), pace(last, 1)
    tangents = [
        np.where(np.isnan(v), end - start, v * span) for v in (leaving, arriving)
    ]
    bridged = hermite(start, tangents[0], end, tangents[1], share)

    riding = path[times] + (1 - share) * (start - path[first])
    riding += share * (end - path[last])
    # The joint's own velocity fades into that of the body.
    lasting = _COASTING_SECONDS * frame_rate
    own_frames = lasting * -np.expm1(-ahead.clip(0) / lasting)
    back = min(round(lasting), len(path) - 1)
    body_pace = (path[-1] - path[-1 - back]) / max(back, 1)
    coasting = start + np.nan_to_num(leaving) * own_frames
    coasting += body_pace * (ahead - own_frames)

    points[times, joints] = np.select(
        [(is_short & has_first & has_last)[:, None], (is_short & has_first)[:, None]],
        [bridged, coasting],
        riding,
    )
    return points


def _body_path(points: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """`[time, 3]`: the sum of the mean steps of the joints that are seen in both frames."""
    both = (seen[1:] & seen[:-1]).sum(1, keepdims=True)
    sums = [
        np.nansum(points[1:][part] - points[:-1][part], 1) for part in parts(points)
    ]
    steps = np.concatenate(sums) / np.maximum(both, 1)
    known = np.maximum.accumulate(np.where(both[:, 0] > 0, np.arange(len(steps)), 0))
    # Where nobody is seen for a moment, the body keeps its pace.
    steps = steps[known] * (np.arange(len(steps)) - known < 30)[:, None]
    return np.concatenate([np.zeros((1, 3)), steps.cumsum(0)])
