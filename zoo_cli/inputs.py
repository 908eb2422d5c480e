"""From flags to the library's objects, for all commands."""

import functools
from pathlib import Path

from absl.flags import FlagValues

import tfds_builders
import zoo
from zoo.errors import check_name
from zoo.models import MODELS, Forecaster
from zoo.models.baselines import BASELINES
from zoo.pipeline import MotionDataset

say = functools.partial(print, flush=True)


def open_dataset(name: str, flags: FlagValues, describe: bool = False) -> MotionDataset:
    """The dataset, prepared first if it is missing or stale, and described if so."""
    given = {
        key: flags[key].value for key in ("frame_rate", "unit_mm") if flags[key].present
    }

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
