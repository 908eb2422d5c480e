"""The one training loop."""

import math
import os
import threading
import time
from collections.abc import Callable
from typing import Any

import keras
import numpy as np

from zoo import backend
from zoo.backend.tensorflow.devices import uses_gpu
from zoo.models import Forecaster
from zoo.models.base.saving import precision_policy
from zoo.pipeline import MotionDataset
from zoo.training import finetune, validation
from zoo.training.devices import Cluster
from zoo.training.inputs import training_windows
from zoo.training.monitor import Monitor, deferred_signals
from zoo.training.optimizers import create_optimizer
from zoo.training.recipe import Recipe
from zoo.training.recipe_sources import find_recipe
from zoo.training.stepper import Stepper, assign
from zoo.training.workdir import Workdir
from zoo_core.errors import InputError, check_name, some
from zoo_core.geometry import SKELETONS, Skeleton

_CHECKPOINT_SECONDS = 120
_CALL_SECONDS = 1.0  # How long updates run between looks at the loss and at signals.
_SLOW_PRECISION = (
    "Without XLA, 16 bits can be hundreds of times slower on a CPU. If this run crawls, "
    "start a new one with the setting precision=float32."
)


class Interrupted(KeyboardInterrupt):
    """A signal stopped the run, after it was saved."""

    def __init__(self, message: str, signal: int) -> None:
        super().__init__(message)
        self.signal = signal


def train(
    recipe: Recipe | str | os.PathLike[str],
    workdir: str | os.PathLike[str],
    dataset: MotionDataset | None = None,
    *,
    cluster: Cluster | None = None,
    log: Callable[[str], None] = print,
) -> Forecaster:
    """Runs a recipe, or resumes it, and returns the model in `workdir/model.keras`.

    Args:
        recipe: The experiment: a `Recipe`, the name of one of ours, a preset's version
            such as "ltd_h36m/1", or a `.toml` file.
        workdir: Holds the run. Another run's directory is refused.
        dataset: By default the recipe's, prepared in TFDS's default folder.
        cluster: The devices; by default one. See `connect`.
        log: Receives progress lines.
    """
    backend.require_tensorflow("The runner")
    recipe = find_recipe(recipe)
    dataset, cluster = dataset or MotionDataset(recipe.dataset), cluster or Cluster()
    folder = Workdir(workdir, writable=cluster.is_chief)
    if (own := folder.own_data(dataset)) and own is not dataset:
        log("The dataset has changed, but this run keeps the data that it began with.")
        dataset = own
    dataset = dataset.suited_to(SKELETONS.get(str(recipe.options.get("skeleton"))))
    if recipe.batch_size % cluster.replicas:
        raise InputError(
            f"batch_size {recipe.batch_size} does not divide among {cluster.replicas} "
            "devices. Change the setting batch_size."
        )
    if recipe.init and any(stage.part for stage in recipe.stages):
        raise InputError("A run with init trains the whole model: set part=none.")
    with folder.claimed(recipe, dataset):
        teachers = []
        for number, each in enumerate(recipe.teacher_recipes, 1):
            log(f"Teacher {number} of {len(recipe.teachers)}:")
            place = folder.teacher(number).path
            teachers.append(train(each, place, dataset, cluster=cluster, log=log))
        with cluster.watching():
            return _Run(recipe, dataset, folder, cluster, log, teachers).finish()


def create_model(recipe: Recipe, skeleton: Skeleton, precision: str) -> Forecaster:
    """The recipe's model with the first weights that its seed gives."""
    keras.utils.set_random_seed(recipe.seed)
    with precision_policy(precision):
        given = {"name": recipe.model, "skeleton": skeleton, **recipe.options}
        return recipe.model_class(**given)


class _Run:
    """Every worker runs this in step with the others. Only the chief's writes count."""

    def __init__(
        self,
        recipe: Recipe,
        dataset: MotionDataset,
        workdir: Workdir,
        cluster: Cluster,
        log: Callable[[str], None],
        teachers: list[Forecaster],
    ) -> None:
        self.recipe, self.dataset, self.workdir = recipe, dataset, workdir
        self.cluster, self.log, self.teachers = cluster, log, teachers
        # A plain float32 twin is what gets validated and saved: it has no optimiser
        # and belongs to no strategy.
        self.twin = create_model(recipe, dataset.skeleton, "float32")
        with cluster.strategy.scope():
            self.model = create_model(recipe, dataset.skeleton, recipe.precision)
        for stage in recipe.stages:
            check_name("part of this model:", stage.part, (None, *self.model.PARTS))

        self.progress, self.saved = workdir.load_checkpoint()
        workdir.check_model(self.twin)
        step = self.progress.step
        mean, square = cluster.total([step, step**2]) / cluster.workers
        if square != mean**2:
            raise InputError(
                f"The workers found different checkpoints. To resume, {workdir.path} "
                "must be one folder that they all can read."
            )
        self.best: list[np.ndarray] = self.saved.get("best", [])
        shapes = [tuple(each.shape) for each in self.model.variables]
        if self.saved and shapes != [each.shape for each in self.saved["model"]]:
            raise InputError(
                f"The weights in {workdir.path} do not fit the model '{recipe.model}', "
                "whose code has changed. Use another `workdir`."
            )
        assign(self.model.variables, self.saved.get("model"))

    def finish(self) -> Forecaster:
        recipe, progress = self.recipe, self.progress
        if progress.stage == len(recipe.stages):
            self.log(f"This run finished at step {progress.step:,}.")
        else:
            self.last_checkpoint = time.monotonic()
            step = self._stepper()
            # Compiling and reading each take seconds, and each mostly one core.
            compiling = threading.Thread(target=step.rehearse)
            compiling.start()
            self._read()
            compiling.join()
            self._set_up()
            if recipe.precision != "float32" and not (step.compiles or uses_gpu()):
                self.log(_SLOW_PRECISION)
            with deferred_signals() as self.signals:
                self._train_stage(step)
                while progress.stage < len(recipe.stages):
                    self._train_stage(self._stepper())
        self._publish()
        self.twin.source = self.workdir.model_path.resolve()
        return self.twin

    def _read(self) -> None:
        """Reads the data, and adapts the twin to it. The model is busy meanwhile."""
        recipe, twin, workdir = self.recipe, self.twin, self.workdir
        scratch_dir = workdir.path if workdir.writable else None
        self.windows = training_windows(recipe, self.dataset, twin, scratch_dir)
        if short := self.windows.too_short:
            self.log(f"Shorter than a window, and left out: {some(short, 3)}.")
        self.benchmark = validation.benchmark_for(recipe, self.dataset, twin)
        has_weights = self.saved or self.teachers or recipe.init is not None
        if twin.needs_adapting and not has_weights:
            mix = recipe.stages[0].mix
            twin.adapt(self.windows.batches(recipe.batch_size, recipe.seed, mix=mix))

    def _set_up(self) -> None:
        """Gives the model its first weights, and opens the run's record."""
        recipe, model, workdir = self.recipe, self.model, self.workdir
        is_heir = recipe.init is not None and not self.saved
        if is_heir:
            finetune.take_weights(model, str(recipe.init))
        elif not self.saved:
            weights = (self.teachers or [self.twin])[0].get_weights()
            if [w.shape for w in weights] != [w.shape for w in model.weights]:
                raise InputError(
                    "The first teacher must be the same network as the distilled model."
                )
            model.set_weights(weights)
        parent = finetune.lineage(str(recipe.init)) if is_heir else None
        workdir.start_record(recipe, self.dataset, self.twin, str(self.cluster), parent)
        log_dir = workdir.path / "logs" if workdir.writable else None
        self.monitor = Monitor(self.log, log_dir, recipe.steps)
        size = sum(math.prod(weight.shape) for weight in model.trainable_weights)
        self.log(f"Training {recipe.name} ({size:,} parameters) on {self.cluster}.")
        if self.saved:
            self.log(f"Resuming from step {self.progress.step:,}.")
        elif is_heir and self.benchmark:
            self._validate()  # The weights to beat.

    def _stepper(self) -> Stepper:
        """Readies the model and an optimiser for the stage that is due."""
        recipe, progress, model = self.recipe, self.progress, self.model
        stage = recipe.stages[progress.stage]
        model.part = stage.part
        with self.cluster.strategy.scope():
            model.compile(create_optimizer(stage, recipe.precision), jit_compile=False)
            model.optimizer.build(model.variables_in_training)
        if progress.stage_step:
            assign(model.optimizer.variables, self.saved["optimizer"])
        return Stepper(
            model, self.cluster, None, recipe.batch_size, recipe.seed,
            progress.step, recipe.xla, self.teachers, stage.mix,
        )  # fmt: skip

    def _train_stage(self, step: Stepper) -> None:
        recipe, progress = self.recipe, self.progress
        stage = recipe.stages[progress.stage]
        if len(recipe.stages) > 1:
            what = stage.part or stage.optimizer
            self.log(f"Stage {progress.stage + 1} of {len(recipe.stages)}: {what}.")
        if stage.mix:
            shares = self.windows.shares(stage.mix).items()
            self.log(f"Windows: {some((f'{k} {v:.0%}' for k, v in shares), 10)}.")
        step.feed(self.windows)
        later_steps = sum(s.steps for s in recipe.stages[progress.stage + 1 :])

        pace, ended = 1.0, False
        while not ended:
            interval = recipe.validation_steps
            to_validation = interval - progress.stage_step % interval
            due = min(to_validation, stage.steps - progress.stage_step)
            count, started = min(max(int(pace), 1), due), time.monotonic()
            loss = step(count)
            pace = min(count * _CALL_SECONDS / (time.monotonic() - started), 4 * pace)
            self._check_finite(loss)
            progress.loss_sum += loss * count
            progress.step += count
            progress.stage_step += count
            steps_left = stage.steps - progress.stage_step
            self.monitor.trained(progress.step, count, loss, steps_left + later_steps)

            # Workers must agree on the next count, and on stopping.
            votes = self.cluster.total([pace, bool(self.signals)])
            pace, stop = votes[0] / self.cluster.workers, bool(votes[1])
            improved = count == due and self._validate()
            ended = not steps_left or progress.stalled == recipe.patience
            if ended:
                self._end_stage()
            overdue = time.monotonic() - self.last_checkpoint > _CHECKPOINT_SECONDS
            if count == due or stop or overdue:
                self._checkpoint()
            if improved or stop:
                self._publish()
            if stop:
                raise Interrupted(
                    f"Stopped and saved at step {progress.step:,}. "
                    "Run the same command to resume.",
                    self.signals[0] if self.signals else 15,
                )

    def _validate(self) -> bool:
        """Keeps the current weights if they are the best, and says whether they are."""
        progress, weights = self.progress, self._weights()
        since = progress.curve[-1]["step"] if progress.curve else 0
        loss = progress.loss_sum / (progress.step - since) if progress.step else None
        progress.loss_sum = 0.0
        point: dict[str, Any] = {"step": progress.step, "stage": progress.stage}
        point["loss"] = loss
        progress.curve.append(point)
        if self.benchmark is None:
            self.best = weights
            return True
        self.twin.set_weights(weights)
        self.twin.part = self.model.part
        report = self.benchmark.report()
        measure = report.tables[0].measure
        score = float(np.mean(report.average)) * (-1 if measure.higher_is_better else 1)
        score = float(self.cluster.total([score * self.cluster.is_chief])[0])

        if improved := validation.record_score(progress, score):
            self.best = weights
        by_ms = dict(zip(report.protocol.horizons_ms, report.average, strict=True))
        point[measure.name] = {str(ms): value for ms, value in by_ms.items()}
        self.monitor.validated(progress.step, measure.name, by_ms, improved)
        return improved

    def _end_stage(self) -> None:
        progress, stages = self.progress, self.recipe.stages
        if progress.stalled == self.recipe.patience:
            self.log(f"No clear gain in {progress.stalled} validations: ending early.")
        self.model.set_weights(self.best)
        progress.stage += 1
        progress.stage_step, progress.stalled, progress.last_gain = 0, 0, None
        # Scores of different parts do not compete.
        following = stages[progress.stage :]
        if following and following[0].part != self.model.part:
            progress.best_score = None

    def _checkpoint(self) -> None:
        self._weights()  # Refuses a NaN before it can replace a good checkpoint.
        now = time.monotonic()
        self.progress.seconds += now - self.last_checkpoint
        self.last_checkpoint = now
        arrays = {
            "model": [each.numpy() for each in self.model.variables],
            "optimizer": [each.numpy() for each in self.model.optimizer.variables],
            "best": self.best,
        }
        self.workdir.save_checkpoint(self.progress, arrays)

    def _publish(self) -> None:
        """Saves the best weights, or the current ones if none were validated yet."""
        self.twin.set_weights(self.best or self._weights())
        self.twin.part = None
        self.workdir.save_model(self.twin)

    def _weights(self) -> list[np.ndarray]:
        """The current weights, which must be finite to go anywhere."""
        weights = self.model.get_weights()
        self._check_finite(sum(float(np.abs(w).max(initial=0)) for w in weights))
        return weights

    def _check_finite(self, value: float) -> None:
        if not math.isfinite(value):
            path = self.workdir.model_path
            kept = "No model was saved yet."
            if path.exists():
                kept = f"The last good model is {path}."
            raise InputError(
                f"Training diverged after step {self.progress.step:,}: the loss or a weight "
                f"is NaN or infinite. {kept} Try a lower learning_rate, or a clip_norm, in "
                "a new `workdir`."
            )
