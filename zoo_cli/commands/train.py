"""The train command."""

import contextlib
import json
from typing import Any

from absl.flags import FlagValues

import zoo
from tfds_builders.folder_motion.folder_motion_dataset_builder import holds_bare_points
from zoo.training import RECIPES, Recipe, devices, finetune
from zoo.training.workdir import Workdir
from zoo_cli import say
from zoo_cli.inputs import dataset_for, dataset_of_run, open_dataset
from zoo_core import atomic
from zoo_core.errors import look_up
from zoo_core.geometry import SKELETONS


def run(flags: FlagValues) -> None:
    recipe = _recipe(flags)
    cluster = devices.connect()
    skeleton = SKELETONS.get(str(recipe.options.get("skeleton")))
    workdir = Workdir(flags.workdir)
    if (begun := workdir.recipe()) and begun.dataset == recipe.dataset:
        dataset = dataset_of_run(workdir, flags)
    else:
        dataset = open_dataset(dataset_for(recipe.dataset, skeleton, flags), flags)
    if dataset.synthetic:
        say("The training data is synthetic.")
    zoo.train(recipe, flags.workdir, dataset, cluster=cluster, log=say)
    if cluster.is_chief:
        say(f"The model is {flags.workdir}/model.keras")


def _recipe(flags: FlagValues) -> Recipe:
    chosen = flags["recipe"].present or flags.init or flags.steps or flags.set
    if not chosen and (begun := Workdir(flags.workdir).recipe()):
        return begun
    recipe = look_up("recipe", flags.recipe, RECIPES)
    is_default = not flags["recipe"].present and flags.manual_dir
    if is_default and holds_bare_points(atomic.local(flags.manual_dir)):
        recipe = RECIPES["tempo_humanoids"]  # They have no skeleton of their own.
    if flags.init and flags["recipe"].present:
        recipe = recipe.replace(init=finetune.pinned(flags.init), teachers=())
    elif flags.init:
        recipe = finetune.adapting_recipe(flags.init)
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
