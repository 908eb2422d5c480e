"""Forecasting a file or a clip, in one call."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from zoo_core.errors import InputError, check_name
from zoo_core.forecasting import continuation
from zoo_core.forecasting.clips import Clip, observed_frames, read_clip
from zoo_core.forecasting.loading import DEFAULT_MODEL, Choice, load_models
from zoo_core.forecasting.result import Forecast, check_output
from zoo_core.geometry import Motion
from zoo_core.model import Model
from zoo_core.retarget import Humanoid, find_humanoid, read_mapping
from zoo_core.retarget.humanoid import UP_AXES
from zoo_core.retarget.mapping import Overrides

MAX_SECONDS = 60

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
) -> Forecast:
    """Continues a motion file on its own rig.

    Args:
        input: See `read_clip`, which also takes `frame_rate` and `joint_names`.
        output: Files to write: `.bvh`, `.npz`, `.csv`, `.png`, `.gif` or `.html`.
        seconds: How far ahead.
        model: A preset, a baseline, a path or a model. Pictures show all of several;
            other files hold the first one's forecast.
        at: Forecast from this time in the clip instead of from its end.
        include_past: Write the observed frames before the future ones.
        mapping: The rig's names for some of the body's joints, or a JSON file of them.
        up: The file's up axis, such as "z" or "-y". By default, where the body is up.
    """
    outputs = [output] if isinstance(output, str | os.PathLike) else list(output)
    for path in outputs:
        check_output(path, input)
    if isinstance(mapping, str | os.PathLike):
        mapping = read_mapping(mapping)
    clip = read_clip(input, frame_rate, joint_names, mapping, at)
    result = forecast_clip(clip, seconds, model=model, at=at, mapping=mapping, up=up)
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
) -> Forecast:
    """The same as `forecast_file`, for a clip in memory."""
    if not 0 < seconds <= MAX_SECONDS:
        raise InputError(
            f"seconds must be above 0 and at most {MAX_SECONDS}, not {seconds}."
        )
    check_name("up axis", up or "y", UP_AXES)
    chosen = load_models(model)
    try:
        return _forecast(clip, seconds, chosen, at, mapping, up)
    except InputError as error:
        raise InputError(f"{clip.file or clip.name}: {error}") from error


def _forecast(
    clip: Clip,
    seconds: float,
    chosen: Sequence[Model],
    at: float | None,
    mapping: Overrides | None,
    up: str | None,
) -> Forecast:
    motion = clip.motion
    notes: list[str] = []
    observed, frames = (
        observed_frames(len(motion), motion.frame_rate, at),
        max(round(seconds * motion.frame_rate), 1),
    )
    past, humanoid = motion[:observed], None
    try:
        humanoid = find_humanoid(past, mapping)
    except InputError:
        if any(map(continuation.uses_body, chosen)):
            raise
    if humanoid and not up and clip.has_own_units:
        up, notes = humanoid.guess_up(past)
    notes += clip.notes

    futures: dict[str, Motion] = {}
    labels = {}
    for model in chosen:
        name = model.name + "'" * sum(n.rstrip("'") == model.name for n in futures)
        futures[name] = _continue(model, past, frames, humanoid, up or "y")
        notes += _cautions(model, seconds)
        if getattr(model, "label_classes", 0):
            labels[name] = _labels(model, past, frames)
    truth = motion[observed : observed + frames] if observed < len(motion) else None
    return Forecast(clip, past, futures, truth, humanoid, up or "y", labels, notes)


def _continue(
    model: Model, past: Motion, frames: int, humanoid: Humanoid | None, up: str
) -> Motion:
    skeleton = model.space.skeleton
    if humanoid and continuation.uses_body(model):
        return continuation.through_body(model, past, frames, humanoid, up)
    if not skeleton.has_joints_of(past.skeleton):
        raise InputError(
            f"{model.name} is made for skeleton '{skeleton.name}' ({len(skeleton)} "
            f"joints), and this rig is another. {DEFAULT_MODEL} takes any humanoid."
        )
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
