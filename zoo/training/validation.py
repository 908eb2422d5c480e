"""Validating a run, and keeping count of its gains."""

from zoo.evaluation.scoring import Benchmark, find_protocol
from zoo.models import Forecaster
from zoo.pipeline import MotionDataset
from zoo.training.recipe import Recipe
from zoo.training.workdir import Progress
from zoo_core.errors import InputError

_WINDOWS = 4096
_CLEAR_GAIN = 0.01


def benchmark_for(
    recipe: Recipe, dataset: MotionDataset, model: Forecaster
) -> Benchmark | None:
    """The recipe's protocol and metric on its validation split, if it has one."""
    if not recipe.validation_split:
        return None
    protocol = find_protocol(recipe.protocol, dataset.name, model.space.frame_rate)
    protocol = protocol.only(recipe.metric).up_to(model.output_frames)
    split = recipe.validation_split
    actions = [recipe.action] if recipe.action else []
    try:
        return Benchmark(model, protocol, dataset, split, actions, _WINDOWS)
    except InputError as error:
        raise InputError(
            f"Cannot validate. {error} Set another protocol or validation_split, or "
            "train without: set validation_split=none."
        ) from error


def record_score(progress: Progress, score: float) -> bool:
    """Says whether a score is the best so far. Lower is better."""
    is_best = progress.best_score is None or score < progress.best_score
    if is_best:
        progress.best_score = score
    mark = progress.last_gain
    if mark is None or score < mark - _CLEAR_GAIN * abs(mark):
        progress.last_gain = score
        progress.stalled = 0
    else:
        progress.stalled += 1
    return is_best
