"""The uncertainty of a forecast, for files and streams alike.

The model gives a spread: each joint's predicted error. That is corrected by how its
earlier forecasts of this very motion fared. A prediction radius is then a multiple of the
spread, which `python -m benchmarks.radius` has calibrated on rigs that it never saw.
"""

import collections
import functools
import json
from importlib import resources
from typing import Any, NamedTuple, cast

import numpy as np

from zoo_core.errors import InputError
from zoo_core.forecasting import timing
from zoo_core.forecasting.body import StandardPast, uses_body
from zoo_core.geometry import Motion, curves
from zoo_core.own_past.matching import KEPT_SECONDS
from zoo_core.own_past.memory import Memory
from zoo_core.retarget.humanoid import BODY, Humanoid, Up
from zoo_core.retarget.points import nearest_bones
from zoo_core.runtime.loading import DEFAULT_MODEL
from zoo_core.runtime.model import Model, WithSpread, abilities

USUAL_COVERAGE = 0.9
CALIBRATION_FILE = "calibration.json"
OWN_PAST_CALIBRATION_FILE = "calibration_own_past.json"
_TRIAL_SECONDS = 0.2  # How often a forecast is kept, to be compared with what follows.
_TRIALS = 25
_PRIOR_TRIALS = 3  # The model's own spread counts as much as this many.
_WORST_RATIO = 6.0  # So that one surprise does not swell the next five seconds.
_LEAST_ERROR_MM = 0.5  # As in the spread's training.


def has_spread(model: Model) -> bool:
    return abilities(model).has_spread and uses_body(model)


def calibration_file(model: Model) -> str:
    """Released presets keep their radius, so each kind of forecast has its own."""
    return (
        OWN_PAST_CALIBRATION_FILE
        if abilities(model).uses_own_past
        else CALIBRATION_FILE
    )


def check_spread(model: Model) -> None:
    if not has_spread(model):
        raise InputError(no_radius(model.name))


def no_radius(model: str) -> str:
    return (
        f"{model} gives no radius. That takes a model of the common body that has "
        f"learned its spread, such as {DEFAULT_MODEL}."
    )


def check_coverage(coverage: float) -> None:
    low, *_, high = _calibration(CALIBRATION_FILE)["coverages"]
    if not low <= coverage <= high:
        raise InputError(
            f"The coverage is a share from {low} to {high}, not {coverage}."
        )


class Spread(NamedTuple):
    """Each joint's predicted error at each of the model's frames, `[time, joint]`."""

    errors: np.ndarray
    frame_rate: float
    calibration: str = CALIBRATION_FILE

    def at(self, seconds: np.ndarray) -> np.ndarray:
        """`[time, joint]`. It is 0 up to the start, and beyond the end grows with time."""
        errors = np.pad(self.errors, [(1, 0), (0, 0)])
        frames = np.maximum(seconds * self.frame_rate, 0)
        last = len(self.errors)
        before = np.minimum(frames, last - 1).astype(int)
        share = np.minimum(frames - before, 1)[:, None]
        within = errors[before] + share * (errors[before + 1] - errors[before])
        return within * np.maximum(frames / last, 1)[:, None]

    def radius(self, seconds: np.ndarray, coverage: float) -> np.ndarray:
        check_coverage(coverage)
        table = _calibration(self.calibration)
        by_time = [
            np.interp(coverage, table["coverages"], r) for r in table["multiples"]
        ]
        return self.at(seconds) * np.interp(seconds, table["seconds"], by_time)[:, None]

    def on_points(self, points: np.ndarray, body: np.ndarray) -> "Spread":
        """For any points `[point, 3]`, from the ends of their nearest bones in `body`."""
        parents = np.array(BODY.parents)
        joints = nearest_bones(np.nan_to_num(points)[None], body[None])
        bones = body[joints] - body[parents[joints]]
        rest = np.vecdot(body[joints] - points, bones)
        rest /= np.vecdot(bones, bones) + 1e-30
        near, far = self.errors[:, joints], self.errors[:, parents[joints]]
        return self._replace(errors=near + rest.clip(0, 1) * (far - near))


class _Trial(NamedTuple):
    """An earlier forecast. `ratios` are its errors over its spread; NaN until known."""

    time: float
    future: np.ndarray
    spread: np.ndarray
    ratios: np.ndarray


class Uncertainty:
    """A model's spread, corrected by the errors of its earlier forecasts of one motion."""

    def __init__(self, model: Model) -> None:
        check_spread(model)
        self._model = cast(WithSpread, model)
        self._trials: collections.deque[_Trial] = collections.deque(maxlen=_TRIALS)
        self._factors: np.ndarray | float = 1.0

    def spread(
        self,
        points: np.ndarray,
        standard: np.ndarray,
        time: float,
        memory: Memory | None = None,
    ) -> Spread:
        """The spread of the body's joints, in the unit of the points.

        Args:
            points, standard: The past up to `time`, as `StandardPast` takes it.
            time: In seconds. It rises from call to call.
            memory: The person's own past, if the forecasts draw on it.
        """
        past = StandardPast(self._model, points, standard)
        found = self._model.with_spread(past.inputs())
        spread = np.asarray(found["spread"])[0] / past.unit_mm
        if not self._trials or time - self._trials[-1].time > 0.99 * _TRIAL_SECONDS:
            self._review(points, time, _LEAST_ERROR_MM / past.unit_mm)
            future = past.restored(np.asarray(found["future"])[0])
            if memory:
                future = memory.corrected(past.as_read(points), future, time)
            self._trials.append(_Trial(time, future, spread, spread * np.nan))
        rate = self._model.space.frame_rate
        return Spread(spread * self._factors, rate, calibration_file(self._model))

    def _review(self, points: np.ndarray, now: float, least_error: float) -> None:
        if not self._trials:
            return
        rate = self._model.space.frame_rate
        times = now + np.arange(1 - len(points), 1) / rate
        for trial in self._trials:
            wanted = trial.time + np.arange(1, len(trial.future) + 1) / rate
            due = np.isnan(trial.ratios[:, 0]) & (wanted > times[0])
            due &= wanted < now + 1e-6
            if due.any():
                truth = curves.resampled(times, points, wanted[due])
                errors = np.linalg.norm(trial.future[due] - truth, axis=-1)
                shares = (errors + least_error) / trial.spread[due]
                trial.ratios[due] = np.minimum(shares, _WORST_RATIO)
        ratios = np.array([trial.ratios for trial in self._trials])
        # Half of a joint's record is the whole body's, which is less noisy.
        ratios = (ratios + ratios.mean(-1, keepdims=True)) / 2
        known = (~np.isnan(ratios)).sum(0)
        self._factors = (np.nansum(ratios, 0) + _PRIOR_TRIALS) / (known + _PRIOR_TRIALS)


class ClipUncertainty:
    """The spread of a clip's forecast, for which the clip's last seconds are replayed.

    That costs many runs of the model, so it waits until a radius is asked for.

    Args:
        model: The model, which must have a spread.
        past: What the model has read.
        humanoid, up: How that maps to the common body.
        seconds: The time of each frame of the forecast, from the end of `past`.
    """

    def __init__(
        self,
        model: Model,
        past: Motion,
        humanoid: Humanoid,
        up: Up,
        seconds: np.ndarray,
    ) -> None:
        self._sources = model, past, humanoid, up
        self.seconds = seconds

    @functools.cached_property
    def spread(self) -> Spread:
        """The spread of the rig's joints, in its unit."""
        model, past, humanoid, up = self._sources
        rate = model.space.frame_rate
        gap = max(round(_TRIAL_SECONDS * rate), 1)
        uses_own_past = abilities(model).uses_own_past
        extra = round(KEPT_SECONDS * rate) if uses_own_past else _TRIALS * gap
        positions = timing.recent(past, model, extra).positions()
        points = humanoid.points(positions)
        standard = humanoid.to_standard(points[-model.input_frames :], up)
        uncertainty = Uncertainty(model)
        memory = Memory(standard, 1 / rate) if uses_own_past else None
        for end in range(len(points), min(gap, len(points) - 1), -gap)[_TRIALS::-1]:
            read = points[:end][-model.input_frames :]
            if memory:
                memory.extend(points[end - memory.missing(end / rate) : end])
            spread = uncertainty.spread(read, standard, end / rate, memory)
        return spread.on_points(positions[-1], points[-1])

    def __getstate__(self) -> dict[str, Any]:
        """A forecast can be pickled, which a model cannot."""
        return {"spread": self.spread, "seconds": self.seconds}


@functools.cache
def _calibration(file: str) -> dict[str, Any]:
    """The "multiples" of a spread at some "seconds" that hold some "coverages"."""
    return json.loads((resources.files(__package__) / file).read_text())
