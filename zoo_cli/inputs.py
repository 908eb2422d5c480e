"""From flags to the library's objects, for all commands."""

from pathlib import Path

import tensorflow_datasets as tfds
from absl.flags import FlagValues

import tfds_builders
import zoo
from tfds_builders.folder_motion import FolderMotion
from zoo.models import MODELS, Forecaster
from zoo.models.baselines import BASELINES
from zoo.pipeline import MotionDataset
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
        log=announce,
        **given,
    )
    dataset = MotionDataset(builder)
    if describe:
        say(dataset)
    return dataset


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
