"""The train command."""

import contextlib
import json
from typing import Any

from absl.flags import FlagValues

import zoo
from zoo.errors import look_up
from zoo.training import RECIPES, Recipe, devices
from zoo.training.workdir import Workdir
from zoo_cli.inputs import open_dataset, say


def run(flags: FlagValues) -> None:
    recipe = _recipe(flags)
    devices.choose_device(flags.device)
    cluster = devices.connect()
    dataset = open_dataset(recipe.dataset, flags)
    if dataset.synthetic:
        say("The training data is synthetic.")
    zoo.train(recipe, flags.workdir, dataset, cluster=cluster, log=say)
    if cluster.is_chief:
        say(f"The model is {flags.workdir}/model.keras")


def _recipe(flags: FlagValues) -> Recipe:
    chosen = flags["recipe"].present or flags.steps or flags.set
    if not chosen and (begun := Workdir(flags.workdir).recipe()):
        return begun
    recipe = look_up("recipe", flags.recipe, RECIPES)
    if flags.steps:
        recipe = recipe.with_steps(flags.steps)
    for setting in flags.set:
        key, equals, text = setting.partition("=")
        if not equals:
            raise zoo.InputError(f"--set takes key=value, not '{setting}'.")
        recipe = recipe.with_setting(key.strip(), _value(text.strip()))
    return recipe


def _value(text: str) -> Any:
    """Numbers, lists, true, false and null as in JSON; anything else is text."""
    with contextlib.suppress(ValueError):
        return json.loads(text)
    return text
