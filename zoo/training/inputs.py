"""The windows that a recipe trains on."""

import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from zoo.models import Forecaster
from zoo.pipeline import MotionDataset, Windows
from zoo.pipeline.rule_labels import CLASSES, rule_labels
from zoo.training.recipe import Recipe
from zoo_core.errors import InputError
from zoo_core.formats import Recording
from zoo_core.formats.labels import read_labels


def training_windows(
    recipe: Recipe, dataset: MotionDataset, model: Forecaster, scratch_dir: Path | None
) -> Windows:
    return Windows(
        recipe.recordings(dataset),
        model.space,
        model.input_frames,
        model.target_frames,
        augmentation=recipe.augmentation,
        sampling=recipe.sampling,
        actions=model.actions,
        labels=_label_reader(recipe, model.label_classes),
        scratch_dir=scratch_dir,
    )


def _label_reader(
    recipe: Recipe, classes: int
) -> Callable[[Recording], np.ndarray] | None:
    folder = recipe.labels_dir
    if folder and not classes:
        raise InputError(f"labels_dir is set, but {recipe.model} takes no labels.")
    if recipe.rule_labels and classes:
        if folder or classes != len(CLASSES):
            raise InputError(
                f"rule_labels needs classes={len(CLASSES)}, and no labels_dir."
            )
        return lambda recording: rule_labels(recording.motion)
    return functools.partial(read_labels, folder, classes) if folder else None
