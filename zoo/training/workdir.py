"""A run's work directory: its record, its checkpoint and its best model."""

import contextlib
import dataclasses
import json
import os
import platform
import zipfile
from collections.abc import Iterator
from importlib import metadata
from typing import Any

import filelock
import numpy as np

from zoo.hub import own_code
from zoo.hub.origins import RUN_FILE, SEEDS_FILE
from zoo.models import MODELS, Forecaster
from zoo.models.baselines.network import Network
from zoo.pipeline import MotionDataset, datasets
from zoo.training.recipe import Recipe
from zoo_core import atomic
from zoo_core.errors import InputError, some
from zoo_core.runtime.presets import MODEL_FILE

FORMAT_VERSION = 2

_LIBRARIES = (
    "motion-zoo",
    "tensorflow",
    "keras",
    "tensorflow-datasets",
    "numpy",
    "onnxruntime",
)
# These change neither the data nor the schedule, so a run may resume with others.
_FREE_SETTINGS = {"about", "xla"}


@dataclasses.dataclass
class Progress:
    """Where a run stands.

    Attributes:
        step: Updates over all stages, which is also the number of the next batch.
        stage: The current stage; one past the last when the run is finished.
        stage_step: Updates in that stage.
        seconds: Time spent so far, validation included.
        loss_sum: Of the updates since the last validation.
        best_score: The validation score of the best weights.
        last_gain: The score at the last clear gain, and `stalled` the validations since.
        curve: One entry per validation, with the mean loss since the one before.
    """

    step: int = 0
    stage: int = 0
    stage_step: int = 0
    seconds: float = 0.0
    loss_sum: float = 0.0
    best_score: float | None = None
    last_gain: float | None = None
    stalled: int = 0
    curve: list[dict[str, Any]] = dataclasses.field(default_factory=list)


Arrays = dict[str, list[np.ndarray]]


class Workdir:
    """Every write is atomic. With `writable=False`, writes do nothing."""

    def __init__(self, path: str | os.PathLike[str], writable: bool = True) -> None:
        self.path = atomic.local(path)
        self.writable = writable
        self.model_path = self.path / MODEL_FILE
        self._record_path = self.path / RUN_FILE
        self._checkpoint_path = self.path / "checkpoint.npz"

    def teacher(self, number: int) -> "Workdir":
        """That of one of the recipe's teachers, counted from 1."""
        return Workdir(self.path / f"teacher_{number}", self.writable)

    @contextlib.contextmanager
    def claimed(self, recipe: Recipe, dataset: MotionDataset) -> Iterator[None]:
        """Holds the directory, unless it is another recipe's or a running run's."""
        if not self.writable:
            self._check_owner(recipe, dataset)
            yield
            return
        self.path.mkdir(parents=True, exist_ok=True)
        try:  # The system frees this lock when its process dies, however it dies.
            lock = filelock.FileLock(self.path / ".lock", timeout=0).acquire()
        except filelock.Timeout:
            raise InputError(
                f"{self.path} belongs to a run that is still going. Use another `workdir`."
            ) from None
        with lock:
            self._check_owner(recipe, dataset)
            atomic.remove_leftovers(self.path)
            datasets.claim(dataset, str(self.path.resolve()))
            yield

    def own_data(self, dataset: MotionDataset) -> MotionDataset | None:
        """The dataset as the run here began with it, whatever was prepared since.

        None if there is no run here, or if its recordings are not to be found.
        """
        record = self.record()
        return datasets.as_of(dataset, record["dataset"]["digest"]) if record else None

    def start_record(
        self,
        recipe: Recipe,
        dataset: MotionDataset,
        model: Forecaster,
        device: str,
        parent: dict[str, Any] | None = None,
    ) -> None:
        if not self.writable or self._checkpoint_path.exists():
            return
        record = {
            "format_version": FORMAT_VERSION,
            "recipe": recipe.model_dump(mode="json"),
            "model": model.get_config(),
            "dataset": {
                "name": dataset.name,
                "digest": dataset.digest,
                "synthetic": dataset.synthetic,
                "version": dataset.version,
                "terms": dataset.terms,
                "citation": dataset.citation,
            },
            "parent": parent,
            # For messages: they are never imported.
            "imports": own_code.sources_of(model),
            "device": device,
            "versions": {"python": platform.python_version(), **library_versions()},
        }
        atomic.write_json(self._record_path, record)

    def save_checkpoint(self, progress: Progress, arrays: Arrays) -> None:
        if not self.writable:
            return
        state = dataclasses.asdict(progress)
        header = {"progress": state, "groups": {k: len(v) for k, v in arrays.items()}}
        entries: dict[str, Any] = {
            f"{group}/{number}": array
            for group, members in arrays.items()
            for number, array in enumerate(members)
        }
        with atomic.replacing(self._checkpoint_path) as draft:
            np.savez(draft, header=json.dumps(header), **entries)
        atomic.write_json(self.path / "progress.json", state)

    def load_checkpoint(self) -> tuple[Progress, Arrays]:
        """The saved state; for a new run, step 0 and no arrays."""
        if not self._checkpoint_path.exists():
            return Progress(), {}
        try:
            with np.load(self._checkpoint_path) as entries:
                header = json.loads(str(entries["header"]))
                arrays = {
                    group: [entries[f"{group}/{number}"] for number in range(count)]
                    for group, count in header["groups"].items()
                }
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{self._checkpoint_path} is damaged, so this run cannot resume. "
                f"{MODEL_FILE} is left as it is; use another `workdir`."
            ) from error
        return Progress(**header["progress"]), arrays

    def save_model(self, model: Forecaster) -> None:
        if self.writable:
            with atomic.replacing(self.model_path) as draft:
                model.save(draft)

    def recipe(self) -> Recipe | None:
        """That of the run here. None if nothing was trained, so nothing can be lost."""
        if not (self._checkpoint_path.exists() or self.model_path.exists()):
            return None
        return Recipe.stored(self._record()["recipe"])

    def record(self) -> dict[str, Any] | None:
        """The content of `run.json`, if anything was trained here."""
        is_run = self._record_path.exists() and self.recipe()
        return self._record() if is_run else None

    def check_imports(self) -> None:
        """Says which `import` the run here needs, if its model is unknown."""
        if (recipe := self.recipe()) and recipe.model not in MODELS:
            raise InputError(
                f"{self.path} is a run of the model '{recipe.model}', from code that was "
                f"not imported. {own_code.advice(self.model_path, [])}"
            )

    def check_model(self, model: Forecaster) -> None:
        """Refuses a user's model whose code no longer makes what was trained here."""
        record = self.record()
        is_ours = (
            type(model).__module__.startswith("zoo.") and type(model) is not Network
        )
        if not record or is_ours or not self._checkpoint_path.exists():
            return
        if changed := own_code.changed_options(record["model"], model):
            raise InputError(
                f"The model's {some(changed)} changed since {self.path} was trained. "
                "Undo that in your code, or use another `workdir`."
            )

    def dataset_name(self) -> str | None:
        """That of the run here, with its version."""
        if record := self.record():
            dataset = record["dataset"]
            return f"{dataset['name']}:{dataset.get('version', '1.0.0')}"
        return None

    def finished(self) -> tuple[Recipe, dict[str, Any], Progress]:
        """The recipe, the whole record and the progress of a run that has ended."""
        if not self._checkpoint_path.exists():
            raise InputError(f"{self.path} holds no run. Pass the `workdir` of train.")
        record, (progress, _) = self._record(), self.load_checkpoint()
        recipe = Recipe.stored(record["recipe"])
        if progress.stage < len(recipe.stages):
            raise InputError(
                f"The run in {self.path} is at step {progress.step:,} of "
                f"{recipe.steps:,}. Repeat its train command to finish it."
            )
        return recipe, record, progress

    def _record(self) -> dict[str, Any]:
        try:
            record = json.loads(self._record_path.read_text(encoding="utf-8"))
            version = record["format_version"]
        except (OSError, ValueError, LookupError, TypeError):
            raise InputError(
                f"{self.path} holds a model, but no readable run.json to tell whose. "
                "Use another `workdir`."
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(f"{self.path} was written by a newer motion-zoo: upgrade.")
        return record

    def check_recipe(self, recipe: Recipe, digest: str | None = None) -> None:
        """Refuses a run that began with another recipe, or with data of another digest."""
        if not (owner := self.recipe()):
            return
        old, new = owner.flattened(), recipe.flattened()
        changes = [
            f"{key} was {old.get(key)} and is now {new.get(key)}"
            for key in old | new
            if key not in _FREE_SETTINGS and old.get(key) != new.get(key)
        ]
        if digest and self._record()["dataset"]["digest"] != digest:
            changes.append("the recordings have changed")
        if changes:
            raise InputError(
                f"{self.path} belongs to another run: {some(changes, 3)}. "
                "Use another `workdir`. To resume that run, leave out --recipe, --steps "
                "and --set."
            )

    def _check_owner(self, recipe: Recipe, dataset: MotionDataset) -> None:
        if (self.path / SEEDS_FILE).exists():
            raise InputError(
                f"{self.path} holds the runs of several seeds. Use another `workdir`."
            )
        self.check_recipe(recipe, dataset.digest)


def library_versions() -> dict[str, str]:
    versions = {}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions
