"""Forecasting a file or a clip, in one call."""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from zoo_core.clips.clip import Clip, naming
from zoo_core.clips.past import Past, clean_past
from zoo_core.clips.reading import Reading, clip_of
from zoo_core.clips.settle import MappingOrFile, Settled, overrides_of, settle
from zoo_core.errors import InputError
from zoo_core.forecasting import body, output_files, own_skeleton, uncertainty
from zoo_core.forecasting.on_rig import Draw, RigForecaster
from zoo_core.forecasting.result import Forecast
from zoo_core.formats.files import as_file
from zoo_core.formats.registry import Hints
from zoo_core.geometry import Motion
from zoo_core.own_past import cycles
from zoo_core.retarget import loose_bones
from zoo_core.runtime.futures import branches
from zoo_core.runtime.loading import (
    DEFAULT_MODEL,
    FUTURES_MODEL,
    Choice,
    default_for,
    load_models,
)
from zoo_core.runtime.model import (
    ManyFutures,
    Model,
    abilities,
    check_draw,
    has_futures,
    has_labels,
    samples,
)

MAX_SECONDS = 60

Path = str | os.PathLike[str]
Progress = Callable[[float], object]


def forecast_file(
    input: Path,
    output: Path | Sequence[Path] = (),
    seconds: float = 1.0,
    *,
    model: Choice = DEFAULT_MODEL,
    at: float | None = None,
    include_past: bool = False,
    mapping: MappingOrFile = None,
    up: str | None = None,
    frame_rate: float | None = None,
    joint_names: str | Sequence[str] | None = None,
    animation: str | int | None = None,
    subject: str | None = None,
    futures: int | None = None,
    radius: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    unit_mm: float | None = None,
    level: bool = True,
) -> Forecast:
    """Continues a motion file on its own rig.

    Args:
        input: The motion file. `read_clip` explains it, and the arguments `frame_rate`,
            `joint_names`, `animation` and `subject`.
        output: Files to write: `.bvh`, `.glb`, `.gltf`, `.vrma`, `.trc`, `.npz`, `.csv`,
            `.png`, `.gif` or `.html`.
        seconds: The length of the forecast.
        model: A preset, a baseline, a path or a model, or several of these. Pictures show
            all their forecasts, and other files hold the first one.
        at: Forecast from this time in the clip instead of from its end.
        include_past: Write the observed frames before the future ones.
        mapping: The rig's names for some of the common body's joints, or a JSON file of them.
        up: The file's up axis, such as "z" or "-y". By default it is found from the body.
        futures: Give this many of the model's futures instead of one forecast, with the
            likeliest or most typical first. The default model is then `futures_general`.
        radius: The coverage of the prediction radius in the outputs, such as 0.9; see
            `Forecast.radius`. Only with this does a `.csv` file get one.
        seed: Picks which futures are drawn. The same seed gives the same ones.
        progress: Is called now and then with the share of the futures that is done.
        unit_mm: The length of the file's unit in mm. By default it is the unit that the
            file states, unless the body would then not be of human size.
        level: Whether a tilted capture is levelled for the model. The result is in the
            file's own axes either way.
    """
    outputs = [output] if isinstance(output, str | os.PathLike) else list(output)
    check_draw(futures, seed)
    for path in outputs:
        output_files.check_output(path, input, futures)
    hints = Hints(frame_rate, None, animation, subject)
    clip = clip_of(
        as_file(input), Reading(hints, joint_names, overrides_of(mapping), at)
    )
    result = forecast_clip(
        clip, seconds, model=model, at=at, up=up, futures=futures, seed=seed,
        progress=progress, unit_mm=unit_mm, level=level,
    )  # fmt: skip
    if radius is not None:
        result = result.with_radius(radius)
    for path in outputs:
        result.save(path, include_past)
    stale = [note for path in outputs for note in output_files.stale(path, futures)]
    return dataclasses.replace(result, notes=[*result.notes, *stale])


def forecast_clip(
    clip: Clip,
    seconds: float = 1.0,
    *,
    model: Choice = DEFAULT_MODEL,
    at: float | None = None,
    mapping: MappingOrFile = None,
    up: str | None = None,
    futures: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    unit_mm: float | None = None,
    level: bool = True,
) -> Forecast:
    """Continues a clip in memory. The arguments are those of `forecast_file`."""
    if not 0 < seconds <= MAX_SECONDS:
        raise InputError(
            f"seconds must be above 0 and at most {MAX_SECONDS}, not {seconds}."
        )
    check_draw(futures, seed)
    is_default = isinstance(model, str) and model == DEFAULT_MODEL
    models = load_models(default_for(futures) if is_default else model)
    named: dict[str, Model] = {}
    for each in [_with_futures(models, futures)] if futures else models:
        primes = sum(name.rstrip("'") == each.name for name in named)
        named[each.name + "'" * primes] = each  # A name that is taken gets a prime.
    with naming(clip.file or clip.name, clip.notes):
        settled = settle(clip, at, mapping, up, unit_mm, level)
        draw = Draw(futures, seed, progress) if futures else None
        return _forecast(settled, clean_past(settled), seconds, named, draw)


def _with_futures(models: Sequence[Model], wanted: int) -> ManyFutures:
    model, *others = models
    if others:
        raise InputError("futures takes one model.")
    if not has_futures(model):
        raise InputError(f"{model.name} has one future only. {FUTURES_MODEL} has many.")
    if wanted > (count := abilities(model).future_count) and not samples(model):
        raise InputError(f"{model.name} has {count} futures, not {wanted}.")
    return model


def _forecast(
    settled: Settled,
    past: Past,
    seconds: float,
    models: Mapping[str, Model],
    draw: Draw | None,
) -> Forecast:
    clip, observed, up, notes, humanoid, _, vertical = settled
    rate = clip.motion.frame_rate
    frames = max(round(seconds * rate), 1)
    ahead = past.skipped + frames
    notes = notes + past.notes
    futures: dict[str, Motion] = {}
    probabilities: dict[str, float] = {}
    labels = {}
    for name, model in models.items():
        cycle = _cycle(model, settled, past)
        motions, chances = _futures(model, settled, past.motion, ahead, cycle, draw)
        names = [f"future_{n + 1}" for n in range(len(motions))] if draw else [name]
        futures |= {k: v[past.skipped :] for k, v in zip(names, motions, strict=True)}
        probabilities |= dict(zip(names, chances, strict=False))
        more = [cycle.note] if cycle else _cautions(model, seconds)
        notes += [note for note in more if note not in notes]
        if has_labels(model):
            labels[name] = own_skeleton.labels_for(model, past.motion, ahead)[-frames:]

    first = next(iter(models.values()))
    spread = None
    if humanoid and not draw and uncertainty.has_spread(first):
        times = np.arange(past.skipped + 1, ahead + 1) / rate
        spread = uncertainty.ClipUncertainty(
            first, past.motion, humanoid, vertical, times
        )
    truth = clip.motion[observed:][:frames] or None
    return Forecast(
        clip, clip.motion[:observed], futures, truth, humanoid, up, labels, notes,
        probabilities, hindsight=spread,
    )  # fmt: skip


def _cycle(model: Model, settled: Settled, past: Past) -> cycles.Cycle | None:
    if not abilities(model).uses_own_past:
        return None
    is_whole = len(past.motion) == len(settled.clip.motion)
    return cycles.find(past.motion, settled.need_humanoid(), settled.vertical, is_whole)


def _futures(
    model: Any,
    settled: Settled,
    past: Motion,
    frames: int,
    cycle: cycles.Cycle | None,
    draw: Draw | None,
) -> tuple[list[Motion], list[float]]:
    """One forecast; or those of a `draw`, with their probabilities."""
    if body.uses_body(model):
        humanoid = loose_bones.whole_rig(past, settled.need_humanoid())
        tree = past.skeleton if humanoid is settled.humanoid else humanoid.skeleton
        cycle = cycle and cycle._replace(period=loose_bones.on_tree(cycle.period, tree))
        rig = RigForecaster(
            model, loose_bones.on_tree(past, tree), humanoid, settled.vertical, cycle
        )
        motions, chances = (
            rig.futures(frames, draw) if draw else ([rig.future(frames)], [])
        )
        return [loose_bones.on_tree(each, past.skeleton) for each in motions], chances
    if settled.clip.origin.capture and not model.space.skeleton.has_joints_of(
        past.skeleton
    ):
        raise InputError(
            f"{model.name} needs a rig with the skeleton '{model.space.skeleton.name}', and "
            f"these are {len(settled.clip.joint_order)} bare points. "
            f"{DEFAULT_MODEL} takes them."
        )
    if not draw:
        return [own_skeleton.on_own_skeleton(model, past, frames)], []
    drawn = branches(model, draw.futures, draw.seed)
    motions = [own_skeleton.on_own_skeleton(each, past, frames) for each in drawn]
    return motions, [each.probability or 0 for each in drawn]


def _cautions(model: Model, seconds: float) -> list[str]:
    notes = []
    trained = model.output_frames / model.space.frame_rate
    if abilities(model).learns and seconds > trained + 1e-6:
        notes.append(
            f"{model.name} was trained to forecast {trained:.2g} s. Beyond that it feeds "
            "on its own forecast, and is much less accurate."
        )
    if model.space.root != "world":
        notes.append(
            f"{model.name} forecasts no travel: the root keeps its recent pace."
        )
    return notes
