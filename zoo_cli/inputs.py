"""From flags to the library's objects, for all commands."""

import contextlib
from pathlib import Path

import tensorflow_datasets as tfds
from absl.flags import FlagValues

import tfds_builders
import zoo
from tfds_builders import preparation, shards
from tfds_builders.folder_motion import FolderMotion
from zoo.hub import own_code
from zoo.models import MODELS, Forecaster
from zoo.models.baselines import BASELINES
from zoo.pipeline import MotionDataset
from zoo.training.workdir import Workdir
from zoo_cli import say
from zoo_cli.flags import FILE_SETTINGS
from zoo_core.errors import check_name
from zoo_core.geometry import Skeleton
from zoo_core.retarget.humanoid import BODY

tfds.disable_progress_bar()


def dataset_for(name: str, skeleton: Skeleton | None, flags: FlagValues) -> str:
    """For a model of the common body, a folder means its variant of any humanoids.

    Unless no folder is named, and only the plain dataset has been prepared.
    """
    if name != FolderMotion.name or skeleton != BODY:
        return name
    on_body = FolderMotion(config="body", data_dir=flags.data_dir)
    return f"{name}/body" if flags.manual_dir or on_body.is_prepared() else name


def open_dataset(name: str, flags: FlagValues, describe: bool = False) -> MotionDataset:
    """The dataset, prepared first if it is missing or stale, and described if so."""
    given = {key: flags[key].value for key in FILE_SETTINGS if flags[key].present}

    def announce(message: str) -> None:
        nonlocal describe
        describe = True
        say(message)

    builder = tfds_builders.prepare(
        name,
        flags.manual_dir,
        flags.data_dir,
        skip_bad=flags.skip_bad,
        drop_missing=flags.drop_missing,
        file_format=flags.file_format,
        log=announce,
        **given,
    )
    dataset = MotionDataset(builder)
    if describe:
        say(dataset)
    return dataset


def dataset_of_run(run: Workdir, flags: FlagValues) -> MotionDataset:
    """The data that a run began with. Only if that is not there is anything prepared."""
    name = str(run.dataset_name())
    if name.partition(":")[0] not in preparation.datasets():
        raise zoo.InputError(
            f"{run.path} is a run on the dataset {name}, from code that was not imported. "
            + own_code.advice(run.model_path, [])
        )
    own = None
    with contextlib.suppress(zoo.InputError):  # It is not prepared.
        prepared = preparation.find(name, flags.data_dir)
        if shards.are_there(prepared):
            own = run.own_data(MotionDataset(prepared))
    if own is None:
        dataset = open_dataset(name, flags)
        return run.own_data(dataset) or dataset
    if any(flags[key].present for key in ("manual_dir", *FILE_SETTINGS)):
        say(
            "This run keeps the data that it began with. Other data needs a new `workdir`."
        )
    return own


def load_model(name: str) -> Forecaster | None:
    """A trained model, or None for a baseline, which is made to fit its use."""
    if name in BASELINES:
        return None
    path = Path(name).expanduser()
    presets = zoo.hub.preset_names()
    if not path.exists() and name == path.stem and name not in presets:
        if name in MODELS or name in zoo.training.RECIPES:
            raise zoo.InputError(
                f"'{name}' has to be trained first. Pass the model.keras that the train "
                "command leaves in its --workdir."
            )
        check_name("model", name, BASELINES + presets)
    return zoo.load(name)
