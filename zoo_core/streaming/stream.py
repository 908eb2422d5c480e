"""A forecaster that is fed frame by frame, and asked about any time."""

import math
import threading
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo_core.errors import InputError, check_name
from zoo_core.forecasting import uncertainty
from zoo_core.forecasting.body import StandardPast, check_body_model
from zoo_core.geometry import Skeleton
from zoo_core.own_past.matching import RATE
from zoo_core.own_past.memory import Memory
from zoo_core.retarget.humanoid import (
    BODY,
    LEG_MM,
    MIRRORED,
    UP_AXES,
    Humanoid,
    leg_lengths,
    upright,
)
from zoo_core.retarget.mapping import Overrides, lacking
from zoo_core.retarget.points import nearest_bones
from zoo_core.runtime.loading import DEFAULT_MODEL, Name, load_models
from zoo_core.runtime.model import Model, abilities
from zoo_core.streaming import attached_points
from zoo_core.streaming.history import STALL_SECONDS, Frame, History
from zoo_core.streaming.points import Points, body_weights
from zoo_core.streaming.rig import Rig

_ATTACH_SECONDS = 2.0  # How often each attached point's parent bone is chosen anew.
_SIDES_SECONDS = 2.0  # How often the handedness is checked, once a body has shown it.
_STALLS_TO_WARN = 3
_REMEMBERED_AT_ONCE = 6  # Frames. The newest ones are too young to be matched anyway.


class _Course(NamedTuple):
    """The recent past and its forecast, `[time, joint, 3]`. Row `now` is the newest frame."""

    points: np.ndarray
    now: int
    time: float
    frame_rate: float

    def at(self, times: np.ndarray) -> np.ndarray:
        rows = self.now + (times - self.time) * self.frame_rate
        rows = np.minimum(np.maximum(rows, 0), len(self.points) - 1)
        before = rows.astype(int)
        start, end = self.points[before], self.points[np.ceil(rows).astype(int)]
        return start + (rows - before)[:, None, None] * (end - start)


class Stream:
    """Forecasts one person live. One thread may push while others ask.

        stream = Stream("mediapipe", up="-y")
        stream.push(positions, time)
        pose = stream.at(time + 0.1)

    Args:
        joint_names: Any humanoid's, or a layout such as "mediapipe". With a `Skeleton`,
            poses are pairs of local rotations and the root's position: see `RigPose`.
        up: The up axis of the caller's coordinates. Their unit and handedness do not
            matter.
        smoothing: The seconds over which each correction of the forecast fades in. It
            trades a little error for less jitter; 0.03 is a good start.
        model: A model of the common body, or its name.
        mapping: The caller's names for some of the body's joints.
    """

    def __init__(
        self,
        joint_names: str | Sequence[str] | Skeleton,
        up: str = "y",
        *,
        smoothing: float = 0.0,
        model: Model | Name = DEFAULT_MODEL,
        mapping: Overrides | None = None,
    ) -> None:
        check_name("up axis", up, UP_AXES)
        if not 0 <= smoothing <= 1:
            raise InputError(f"smoothing is from 0 to 1 second, not {smoothing}.")
        self._lock = threading.Lock()
        (self._model,) = load_models(model)
        check_body_model(self._model)
        self._uses_own_past = abilities(self._model).uses_own_past
        self._form: Points | Rig
        if isinstance(joint_names, Skeleton):
            self._form = Rig(joint_names, mapping, eases_out=self._uses_own_past)
        else:
            self._form = Points(joint_names, mapping)
        # It is a reflection too, if the axes turn out to be left-handed.
        self._upright = upright(up)
        self._sides_at = -math.inf
        self._stalls = self._repeats = 0
        self._smoothing = smoothing
        self._history: History | None = None
        self._memory: Memory | None = None
        self._course: _Course | None = None
        self._is_stale = False
        self._restarts = 0
        # For smoothing: the time last asked about, and what was then added to the forecast.
        self._asked = 0.0
        self._offset: tuple[float, np.ndarray] | None = None
        # For the radius: what the newest forecast has read, and its spread once asked for.
        self._uncertainty: uncertainty.Uncertainty | None = None
        self._read: np.ndarray
        self._spread: uncertainty.Spread | None = None

    @property
    def joint_names(self) -> list[str]:
        return list(self._form.names)

    def push(self, pose: Any, time: float) -> None:
        """Adds a frame. Late ones are put in their place, and repeated ones dropped.

        Args:
            pose: Positions `[joint, 3]`, with NaN where a joint is occluded; or a `RigPose`.
            time: When it was captured, in seconds on any clock.
        """
        seconds = float(_seconds(time, many=False))
        with self._lock:
            frame = Frame(seconds, self._form.positions(pose))
            if np.isnan(frame.points[:, 0]).all():
                return
            history = self._history = self._history or self._begin()
            silence = seconds - history.times[-1] if history.times else 1e-9
            frame = Frame(seconds, self._placed(frame.points, history))
            # A frame may have been doubted only because the unit came from a bad one.
            if not history.unit_mm or history.suspect:
                self._measure(history, frame.points[None])
            restarts = history.restarts
            if history.add(frame):
                self._is_stale = True
                if history.times[-1] == frame.time:
                    self._form.keep(seconds - history.times[-2:][0])
                if self._uses_own_past:
                    self._remember(history, afresh=history.restarts != restarts)
            self._stalls = self._stalls + 1 if silence > STALL_SECONDS else 0
            if self._stalls == _STALLS_TO_WARN:
                warnings.warn(
                    f"Frames come {silence:.6g} s apart, so each starts the stream afresh "
                    "and nothing is forecast. Times are in seconds: are yours in ms?",
                    stacklevel=2,
                )
            self._repeats = self._repeats + 1 if silence == 0 else 0
            if self._repeats == _STALLS_TO_WARN and history.moved(frame):
                warnings.warn(
                    "Different poses come with the same time, and all but the first are "
                    "dropped. Whole seconds, and epoch seconds in float32, are too coarse: "
                    "pass time.perf_counter(), or the frame's number over the frame rate.",
                    stacklevel=2,
                )

    def at(self, time: Any) -> Any:
        """The pose at a time, in the form, units and axes of those pushed.

        An array of times gives poses with that leading shape. Before the last second and
        beyond the model's horizon, the nearest pose is held. A joint that was never seen
        is NaN.
        """
        times = _seconds(time, many=True)
        with self._lock:
            history = self._current()
            now = history.times[-1]
            poses = self._form.poses(
                lambda ahead: self._positions(history, now + ahead), times - now
            )
            self._asked = float(times.flat[0])
        return poses

    def radius(
        self, time: Any, coverage: float = uncertainty.USUAL_COVERAGE
    ) -> np.ndarray:
        """The prediction radius `[joint]` around `at(time)`, in the caller's unit.

        `coverage` is the share of cases in which the truth should lie within it. Asked
        regularly, the stream learns from its errors of the last five seconds. An array of
        times gives that leading shape. It is infinite until a whole body was seen.
        """
        uncertainty.check_spread(self._model)
        times = _seconds(time, many=True)
        with self._lock:
            history = self._current()
            now, spread = history.times[-1], self._current_spread(history)
        if spread is None:
            uncertainty.check_coverage(coverage)
            return np.full((*times.shape, len(self._form.names)), np.inf)
        radii = spread.radius(times.ravel() - now, coverage)
        return np.where(np.isnan(radii), np.inf, radii).reshape(*times.shape, -1)

    def _placed(self, points: np.ndarray, history: History) -> np.ndarray:
        """Where the model is to see the points that were pushed."""
        return points

    def _current(self) -> History:
        """The history, with the forecast brought up to it."""
        if self._history is None:
            raise InputError("No pose was pushed yet.")
        if self._is_stale or self._course is None:
            self._update(self._history)
        return self._history

    def _current_spread(self, history: History) -> uncertainty.Spread | None:
        if self._spread is None and history.unit_mm:
            self._uncertainty = self._uncertainty or uncertainty.Uncertainty(
                self._model
            )
            body = self._body(self._read)
            spread = self._uncertainty.spread(
                body, self._upright * history.unit_mm, history.times[-1], self._memory
            )
            self._spread = spread.on_points(self._read[-1], body[-1])
        return self._spread

    def _positions(self, history: History, times: np.ndarray) -> np.ndarray:
        assert self._course is not None
        points = self._course.at(times)
        if self._offset is not None:
            since, offset = self._offset
            fade = np.exp(np.minimum(since - times, 0) / self._smoothing)
            # What was observed needs no smoothing.
            fade *= (times >= since) | (times > self._course.time)
            points += fade[:, None, None] * offset
        if (suspect := history.suspect) and times.max() < history.times[0]:
            # The clock may just have jumped back.
            points = np.where(np.isnan(suspect.points), points, suspect.points)
        return points

    def _begin(self) -> History:
        form = self._form
        self._own = list(form.joints.values())
        self._rows = [BODY.joint_names.index(name) for name in form.joints]
        self._weights = body_weights(form.joints, len(form.names))[:, self._own]
        others = [n for n in range(len(form.names)) if n not in self._own]
        # A rig's other joints follow their parents anyway.
        self._attached = others if isinstance(form, Points) else []
        self._attached_at = -math.inf
        return History(
            self._model.input_frames / self._model.space.frame_rate, self._own
        )

    def _body(self, points: np.ndarray) -> np.ndarray:
        """The body's joints. A head, wrist or toe that was never seen lies on its parent."""
        own = points[:, self._own]
        if not np.isnan(own[-1]).any():
            return self._weights @ own
        seen = {
            k: j for k, j in self._form.joints.items() if not np.isnan(points[-1, j, 0])
        }
        if lacking(seen):
            return np.full((len(points), len(self._weights), 3), np.nan)
        return body_weights(seen, points.shape[1]) @ np.nan_to_num(points)

    def _measure(self, history: History, points: np.ndarray) -> np.ndarray:
        """The body's joints. Its legs give the unit, which stays 0 while they cannot."""
        body = self._body(points)
        legs = leg_lengths(body)
        leg = np.partition(legs, len(legs) // 2)[len(legs) // 2]
        history.unit_mm = LEG_MM / leg if leg > 1e-9 else 0.0
        return body

    def _find_handedness(self, body: np.ndarray, now: float) -> None:
        """In left-handed axes, the knees of a body with these sides would bend backwards."""
        if abs(now - self._sides_at) > _SIDES_SECONDS:
            facing = Humanoid.facing(body[::-3] @ self._upright)
            if facing < MIRRORED:
                self._upright = self._upright * [-1, 1, 1]
            if abs(facing) > -MIRRORED:
                self._sides_at = now

    def _remember(self, history: History, afresh: bool) -> None:
        """Moves frames into the memory, which outlasts the history's one second."""
        memory, unit_mm = self._memory, history.unit_mm
        # Another size is another person, or the first size came from a bad frame.
        if afresh or not memory or not 0.7 < unit_mm / memory.unit_mm < 1.4:
            standard = self._upright * unit_mm
            self._memory = Memory(standard, history.times[-1]) if unit_mm else None
        elif (count := memory.missing(history.times[-1])) >= _REMEMBERED_AT_ONCE:
            body = self._body(history.recent(RATE, RATE, memory.end + count / RATE))
            if len(body) < count or np.isnan(body).any():
                self._memory = None
            else:
                memory.extend(body[-count:])

    def _update(self, history: History) -> None:
        model = self._model
        rate = model.space.frame_rate
        past = history.recent(rate, model.input_frames)
        body = self._measure(history, past)
        course = past
        if history.unit_mm:
            self._find_handedness(body, history.times[-1])
            read = StandardPast(model, body, self._upright * history.unit_mm)
            future = read.restored(read.future(model.output_frames))
            if self._memory:
                seen = read.as_read(body)
                future[1:] = self._memory.corrected(seen, future[1:], history.times[-1])
            moves = future - body[-1]
            course = np.concatenate(
                [past[:-1], self._moved(history, past, body, moves)]
            )
        fresh = _Course(course, len(past) - 1, history.times[-1], rate)

        offset = None
        if self._smoothing and self._course and history.restarts == self._restarts:
            asked = np.array([self._asked])
            shown = self._positions(history, asked)
            offset = self._asked, np.nan_to_num(shown - fresh.at(asked))[0]
        self._course = fresh
        self._offset = offset
        self._read = past
        self._spread = None
        if history.restarts != self._restarts:
            self._uncertainty = None
        self._is_stale = False
        self._restarts = history.restarts

    def _moved(
        self, history: History, past: np.ndarray, body: np.ndarray, moves: np.ndarray
    ) -> np.ndarray:
        """All points from the newest frame on, given the moves of the body's joints."""
        points = np.zeros((len(moves), *past.shape[1:]))
        points[:, self._own] = past[-1, self._own] + moves[:, self._rows]
        if not self._attached:
            return points
        now = history.times[-1]
        others = past[:, self._attached]
        is_young = len(past) in (2, 4, 8, 16)
        if is_young or abs(now - self._attached_at) > _ATTACH_SECONDS:
            self._parent_bones = nearest_bones(np.nan_to_num(others[::-3]), body[::-3])
            self._attached_at = now
        points[:, self._attached] = attached_points.carried(
            others[-1], self._parent_bones, body[-1] + moves
        )
        return points


def _seconds(time: Any, many: bool) -> np.ndarray:
    try:
        times = np.asarray(time, float)
    except (TypeError, ValueError, OverflowError):
        times = np.array(math.nan)
    if not (times.size and np.isfinite(times).all() and (many or not times.ndim)):
        raise InputError(f"A time is a finite number of seconds, not {str(time)[:40]}.")
    return times
