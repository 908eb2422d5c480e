"""Forecasting a file or a clip, in one call."""

import dataclasses
import numbers
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo_core import matching
from zoo_core.errors import InputError, check_name
from zoo_core.forecasting import captures, continuation, doubt, glitches
from zoo_core.forecasting.clips import Clip, observed_frames, read_clip
from zoo_core.forecasting.hindsight import Hindsight
from zoo_core.forecasting.loading import (
    DEFAULT_MODEL,
    FUTURES_MODEL,
    Choice,
    default_for,
    load_models,
)
from zoo_core.forecasting.result import Forecast, check_output, written_paths
from zoo_core.futures import Branch, count_of
from zoo_core.geometry import Motion
from zoo_core.model import Model
from zoo_core.retarget import Humanoid, find_humanoid, plausibility, read_mapping
from zoo_core.retarget.humanoid import UP_AXES
from zoo_core.retarget.mapping import Overrides

MAX_SECONDS = 60
MAX_FUTURES = 1000

Path = str | os.PathLike[str]


def forecast_file(
    input: Path,
    output: Path | Sequence[Path] = (),
    seconds: float = 1.0,
    *,
    model: Choice = DEFAULT_MODEL,
    at: float | None = None,
    include_past: bool = False,
    mapping: Overrides | Path | None = None,
    up: str | None = None,
    frame_rate: float | None = None,
    joint_names: str | Sequence[str] | None = None,
    animation: str | int | None = None,
    subject: str | None = None,
    futures: int | None = None,
    radius: float | None = None,
) -> Forecast:
    """Continues a motion file on its own rig.

    Args:
        input: See `read_clip`, which also takes `frame_rate`, `joint_names`, `animation`
            and `subject`.
        output: Files to write: `.bvh`, `.glb`, `.gltf`, `.vrma`, `.trc`, `.npz`, `.csv`,
            `.png`, `.gif` or `.html`.
        seconds: How far ahead.
        model: A preset, a baseline, a path or a model. Pictures show all of several;
            other files hold the first one's forecast.
        at: Forecast from this time in the clip instead of from its end.
        include_past: Write the observed frames before the future ones.
        mapping: The rig's names for some of the body's joints, or a JSON file of them.
        up: The file's up axis, such as "z" or "-y". By default, where the body is up.
        futures: Give this many of the model's futures, the likeliest first, instead of
            its best guess. `futures_general` then stands in for the default model.
        radius: The coverage of the radius in the outputs, such as 0.9; see
            `Forecast.radius`. Only with this does a `.csv` file get one.
    """
    outputs = [output] if isinstance(output, str | os.PathLike) else list(output)
    _check_count(futures)
    for path in outputs:
        for written in written_paths(path, futures):
            check_output(written, input)
    if isinstance(mapping, str | os.PathLike):
        mapping = read_mapping(mapping)
    clip = read_clip(
        input,
        frame_rate,
        joint_names,
        mapping,
        at,
        animation=animation,
        subject=subject,
    )
    result = forecast_clip(
        clip, seconds, model=model, at=at, mapping=mapping, up=up, futures=futures
    )
    if radius is not None:
        result = result.with_radius(radius)
    for path in outputs:
        result.save(path, include_past)
    return result


def forecast_clip(
    clip: Clip,
    seconds: float = 1.0,
    *,
    model: Choice = DEFAULT_MODEL,
    at: float | None = None,
    mapping: Overrides | None = None,
    up: str | None = None,
    futures: int | None = None,
) -> Forecast:
    """The same as `forecast_file`, for a clip in memory."""
    if not 0 < seconds <= MAX_SECONDS:
        raise InputError(
            f"seconds must be above 0 and at most {MAX_SECONDS}, not {seconds}."
        )
    check_name("up axis", up or "y", UP_AXES)
    _check_count(futures)
    is_default = isinstance(model, str) and model == DEFAULT_MODEL
    chosen = load_models(default_for(futures) if is_default else model)
    if futures:
        _check_futures(chosen, futures)
    try:
        observed = observed_frames(len(clip.motion), clip.motion.frame_rate, at)
        clip = clip.with_past(observed)
        if up and clip.origin.up:  # It was turned upright in reading: turn it anew.
            clip, up = clip.with_up(up), None
        start = _Start.of(clip, observed, chosen, mapping, up)
        if futures:
            return _branches(clip, seconds, chosen[0], futures, start)
        return _forecast(clip, seconds, chosen, start)
    except InputError as error:
        problem = f"{clip.file or clip.name}: {error}"
        raise InputError(
            " ".join([problem, *captures.advice_in(clip.notes)])
        ) from error


def _check_count(futures: int | None) -> None:
    if futures is not None and not (
        isinstance(futures, numbers.Integral) and 1 <= futures <= MAX_FUTURES
    ):
        raise InputError(
            f"futures is a whole number from 1 to {MAX_FUTURES}, not {futures}."
        )


def _check_futures(models: Sequence[Model], wanted: int) -> None:
    if len(models) > 1:
        raise InputError("futures takes one model.")
    name, count = models[0].name, count_of(models[0])
    if count == 1:
        raise InputError(f"{name} has one future only. {FUTURES_MODEL} has many.")
    if wanted > count:
        raise InputError(f"{name} has {count} futures, not {wanted}.")


class _Start(NamedTuple):
    """Where a forecast starts from.

    Attributes:
        observed: How many of the clip's frames are the past.
        read: What the models are given of those: no glitches, and nothing before a long gap.
        skipped: The frames at the end of the past that `read` lacks.
    """

    observed: int
    read: Motion
    skipped: int
    humanoid: Humanoid | None
    up: str
    notes: list[str]

    @classmethod
    def of(
        cls,
        clip: Clip,
        observed: int,
        models: Sequence[Model],
        mapping: Overrides | None,
        up: str | None,
    ) -> "_Start":
        past, origin = clip.motion[:observed], clip.origin
        notes = [*clip.notes, *origin.up_notes]
        if rigged := origin.rigged:
            if rigged.verdict.fault:
                raise InputError(rigged.verdict.fault)
            notes += rigged.notes
        try:
            humanoid = find_humanoid(past, mapping, origin.joints)
        except InputError:
            if any(map(continuation.uses_body, models)):
                raise
            return cls(observed, past, 0, None, up or "y", notes)
        if not up and clip.has_own_units:
            up, doubts = humanoid.guess_up(past)
            notes += doubts
        # The model bridges the frames after the last sighting better than any filling.
        sighted = past
        if rigged and rigged.seen is not None:
            sighted = past[: np.flatnonzero(rigged.seen[:observed].any(1))[-1] + 1]
        whole, glitch_notes = glitches.passed_over(sighted, humanoid)
        read = whole[rigged.verdict.start :] if rigged else whole
        recent = read[-round(read.frame_rate) :].positions()
        notes += glitch_notes + plausibility.cautions(
            humanoid.points(recent), read.frame_rate
        )
        return cls(observed, read, len(past) - len(whole), humanoid, up or "y", notes)


def _forecast(
    clip: Clip, seconds: float, chosen: Sequence[Model], start: _Start
) -> Forecast:
    motion, notes = clip.motion, list(start.notes)
    frames = max(round(seconds * motion.frame_rate), 1)
    futures: dict[str, Motion] = {}
    labels = {}
    for model in chosen:
        name = model.name + "'" * sum(n.rstrip("'") == model.name for n in futures)
        futures[name] = _continue(model, start, start.skipped + frames)[start.skipped :]
        notes += _cautions(model, seconds)
        if getattr(model, "label_classes", 0):
            labels[name] = _labels(model, start.read, start.skipped + frames)[
                start.skipped :
            ]
    past, later = motion[: start.observed], motion[start.observed :][:frames]
    truth = later if len(later) else None
    hindsight = None
    if start.humanoid and doubt.has_spread(chosen[0]):
        times = (start.skipped + np.arange(1, frames + 1)) / motion.frame_rate
        hindsight = Hindsight(chosen[0], start.read, start.humanoid, start.up, times)
    return Forecast(
        clip, past, futures, truth, start.humanoid, start.up, labels, notes,
        hindsight=hindsight,
    )  # fmt: skip


def _branches(
    clip: Clip, seconds: float, model: Model, count: int, start: _Start
) -> Forecast:
    branches: dict[str, Any] = {
        f"future_{n + 1}": Branch(model, n) for n in range(count)
    }
    result = _forecast(clip, seconds, list(branches.values()), start)
    return dataclasses.replace(
        result,
        futures=dict(zip(branches, result.futures.values(), strict=True)),
        probabilities={name: each.probability for name, each in branches.items()},
        notes=list(dict.fromkeys(result.notes)),
    )


def _continue(model: Model, start: _Start, frames: int) -> Motion:
    past = start.read
    if start.humanoid and continuation.uses_body(model):
        return continuation.through_body(model, past, frames, start.humanoid, start.up)
    matching.check_skeleton(model, past.skeleton, "this rig")
    return continuation.on_own_skeleton(model, past, frames)


def _cautions(model: Model, seconds: float) -> list[str]:
    notes, trained = [], model.output_frames / model.space.frame_rate
    if getattr(model, "learns", True) and seconds > trained + 1e-6:
        notes.append(
            f"{model.name} was trained to forecast {trained:.2g} s. Beyond that it feeds "
            "on its own forecast, and is much less accurate."
        )
    if model.space.root != "world":
        notes.append(
            f"{model.name} forecasts no travel: the root keeps its recent pace."
        )
    return notes


def _labels(model: Any, past: Motion, frames: int) -> np.ndarray:
    """A symbolic model's label for each future frame of the clip."""
    stride = model.space.frame_rate / past.frame_rate
    ticks = np.ceil(np.arange(1, frames + 1) * stride - 1e-6).astype(int)
    poses = continuation.poses_for(model, past)[None]
    return np.asarray(model.labels(poses, int(ticks[-1])))[0, -ticks[-1] :][ticks - 1]
