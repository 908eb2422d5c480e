"""From a finished run to a numbered export with its card."""

import math
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import tensorflow as tf

from zoo.backend.tensorflow.devices import full_precision
from zoo.evaluation import PROTOCOLS, evaluate
from zoo.hub import model_card, origins, storage
from zoo.models import MODELS, Forecaster
from zoo.models.base.inference import forecast
from zoo.pipeline import MotionDataset
from zoo.publishing.published_scores import CLAIMS, Claim
from zoo.training import RECIPES, Recipe
from zoo.training.workdir import Workdir
from zoo_core import atomic
from zoo_core.errors import InputError
from zoo_core.forecasting.body import uses_body
from zoo_core.own_past.matching import RATE
from zoo_core.runtime import presets
from zoo_core.runtime.loading import DEFAULT_MODEL, FUTURES_MODEL
from zoo_core.runtime.model import contract
from zoo_core.runtime.probes import check_export, probe

# Every model that fits these is also scored under them, so that presets compare.
COMMON_PROTOCOLS = ("h36m_mpjpe_4s", "h36m_euler_8", "h36m_npss_positions")
_USE_OWN_PAST = (DEFAULT_MODEL, FUTURES_MODEL)


def publish(
    workdir: str | os.PathLike[str],
    output_dir: str | os.PathLike[str],
    dataset: MotionDataset | None = None,
    *,
    log: Callable[[str], None] = print,
) -> Path:
    """Exports a run as the next version of `output_dir/<recipe>`, and returns that folder.

    The scores on its card are those of the exported file on the test split.

    Args:
        workdir: A finished run.
        output_dir: The hub, such as "hub_exports".
        dataset: The data that the run was trained on; by default in TFDS's folder.
        log: Receives the headline report.
    """
    run = Workdir(workdir, writable=False)
    recipe, record, progress = run.finished()
    dataset = dataset or MotionDataset(record["dataset"]["name"])
    dataset = run.own_data(dataset) or dataset
    if dataset.digest != record["dataset"]["digest"]:
        raise InputError(f"{dataset.name} has changed since {run.path} was trained.")
    claim = CLAIMS.get(recipe.name)
    if claim is None or recipe.dataset != RECIPES[recipe.name].dataset:
        claim = Claim(recipe.protocol)

    taught = [run.teacher(n + 1).finished()[2] for n in range(len(recipe.teachers))]

    home = Path(output_dir).expanduser() / recipe.name
    folder = home / str(max(presets.versions_in(home), default=0) + 1)
    with atomic.replacing(folder) as draft:
        storage.export(storage.load(run.path), draft)
        model = storage.load(draft)
        model.name = recipe.name
        if uses_body(model):  # It forecasts files, which should not take TensorFlow.
            _add_onnx(model, draft, log)
        pose = _checked_probe(model, draft)
        (draft / model_card.FILE).unlink()  # The card says it all.
        if claim.large:
            _keep_only_the_weights(draft)
        card = {
            "format_version": presets.CARD_VERSION,
            "name": recipe.name,
            "version": int(folder.name),
            "about": recipe.about,
            "terms": origins.terms_of(record, dataset.terms),
            "parent": record.get("parent"),
            "contract": contract(model),
            "parameters": sum(math.prod(w.shape) for w in model.trainable_weights),
            "training_data": record["dataset"]
            | {
                "citation": dataset.citation,
                "notes": [_amount(recipe, dataset), *dataset.notes],
            },
            "seed": recipe.seed,
            "steps": sum(each.step for each in (progress, *taught)),
            "training_seconds": round(
                sum(each.seconds for each in (progress, *taught))
            ),
            "device": record["device"],
            "versions": record["versions"],
            "recipe": record["recipe"]
            | {"init": (record.get("parent") or {}).get("name")},
            "differs_from_paper": _differences(recipe, claim.paper_recipe),
            "large": claim.large,
            "uses_own_past": recipe.name in _USE_OWN_PAST and _reads_one_second(model),
            "files": _files(draft),
            "probe": pose,
            "learning_curve": progress.curve,
            "teachers_learning_curves": [each.curve for each in taught],
            "headline": claim.protocol,
            "published": claim.to_dict(),
            "scores": _scores(model, claim, dataset, log),
        }
        atomic.write_json(draft / presets.CARD_FILE, card)
    return folder


def _reads_one_second(model: Forecaster) -> bool:
    """Whether it still has the contract that `zoo_core.own_past` was made for."""
    sizes = model.space.frame_rate, model.input_frames, min(model.output_frames, RATE)
    return uses_body(model) and sizes == (RATE, RATE, RATE)


def _keep_only_the_weights(folder: Path) -> None:
    for path in list(folder.iterdir()):
        if path.is_dir():
            shutil.rmtree(path)
        elif path.name != presets.MODEL_FILE:
            path.unlink()


def _amount(recipe: Recipe, dataset: MotionDataset) -> str:
    """How much motion a recipe trains on, in words."""
    recordings = recipe.recordings(dataset)
    seconds = [len(each.motion) / each.motion.frame_rate for each in recordings]
    minutes = sum(seconds) / 60
    amount = f"It was trained on {minutes:.0f} minutes in {len(seconds):,} recordings."
    if minutes < 60:
        amount += " That is very little: expect more error on other kinds of motion."
    return amount


def _add_onnx(model: Forecaster, folder: Path, log: Callable[[str], None]) -> None:
    try:
        storage.export(model, folder, "onnx")
    except InputError as error:
        log(f"This version gets no model.onnx, so it will need TensorFlow. {error}")


def _checked_probe(model: Forecaster, folder: Path) -> list[float]:
    """The probe's last forecast pose, once the SavedModel has given the same."""
    past = probe(model)
    future = forecast(model, past)
    if not getattr(model.options, "input_noise", 0):
        with full_precision():
            served = tf.saved_model.load(str(folder)).serve(past).numpy()
        check_export("SavedModel", served, future)
    return [float(f"{value:.6g}") for value in future[0, -1].flat]


def _files(folder: Path) -> dict[str, dict[str, Any]]:
    return {
        path.relative_to(folder).as_posix(): {
            "bytes": path.stat().st_size,
            "sha256": presets.sha256(path),
        }
        for path in sorted(folder.rglob("*"))
        if path.is_file()
    }


def _differences(recipe: Recipe, paper_recipe: str | None) -> dict[str, Any] | None:
    """The settings in which a recipe departs from the published one."""
    if paper_recipe is None:
        return None

    def settings(each: Recipe) -> dict[str, Any]:
        options = MODELS[each.model].Options.checked({"skeleton": ""} | each.options)
        whole = each.replace(name="", about="", options=options.model_dump(mode="json"))
        return whole.flattened()

    ours, theirs = settings(recipe), settings(RECIPES[paper_recipe])
    return {
        key: {"here": ours.get(key), "paper": theirs.get(key)}
        for key in ours | theirs
        if ours.get(key) != theirs.get(key)
    }


def _scores(
    model: Forecaster, claim: Claim, dataset: MotionDataset, log: Callable[[str], None]
) -> dict[str, Any]:
    names = [claim.protocol, *claim.more_protocols] + [
        name
        for name in COMMON_PROTOCOLS
        if PROTOCOLS[name].dataset == dataset.name
        and not PROTOCOLS[name].fault(model, dataset.skeleton)
    ]
    reports = {name: evaluate(model, name, dataset) for name in dict.fromkeys(names)}
    log(str(reports[claim.protocol]))
    return {name: report.to_dict() for name, report in reports.items()}
