"""The train command."""

import contextlib
import json
from typing import Any

from absl.flags import FlagValues

import zoo
from tfds_builders.folder_motion.folder_motion_dataset_builder import holds_bare_points
from zoo.training import RECIPES, Recipe, devices, finetune, seeds
from zoo.training.recipe_sources import find_recipe
from zoo.training.workdir import Workdir
from zoo_cli import say
from zoo_cli.inputs import dataset_for, dataset_of_run, open_dataset
from zoo_core import atomic
from zoo_core.geometry import SKELETONS


def run(flags: FlagValues) -> None:
    begun = seeds.first_begun(flags.workdir)
    recipe = _recipe(flags, begun)
    cluster = devices.connect()
    runs = {flags.workdir: recipe}
    if flags.seeds is not None or seeds.runs_in(flags.workdir):
        planned = seeds.plan(flags.workdir, recipe, _seeds(flags), cluster.is_chief)
        runs = {run.path: recipe.replace(seed=seed) for seed, run in planned.items()}
    # All seeds train on the data that the first one began with.
    if (first := begun.recipe()) and first.dataset == recipe.dataset:
        dataset = dataset_of_run(begun, flags)
    else:
        skeleton = SKELETONS.get(str(recipe.options.get("skeleton")))
        dataset = open_dataset(dataset_for(recipe.dataset, skeleton, flags), flags)
    if dataset.synthetic:
        say("The training data is synthetic.")
    for folder, own in runs.items():
        if folder != flags.workdir:
            say(f"Seed {own.seed}:")
        zoo.train(own, folder, dataset, cluster=cluster, log=say)
        if cluster.is_chief:
            say(f"The model is {folder}/model.keras")


def _seeds(flags: FlagValues) -> list[int]:
    words = [] if flags.seeds is None else flags.seeds.split(",")
    if not all(word.strip().isdecimal() for word in words):
        raise zoo.InputError(
            f"--seeds takes whole numbers, as in 0,1,2, not '{flags.seeds}'."
        )
    return list(map(int, words))


def _recipe(flags: FlagValues, begun: Workdir) -> Recipe:
    begun.check_imports()
    chosen = flags["recipe"].present or flags.init or flags.steps or flags.set
    if not chosen and (recipe := begun.recipe()):
        return recipe
    if not chosen and seeds.runs_in(flags.workdir) and not flags.manual_dir:
        raise zoo.InputError(
            f"No run in {flags.workdir} has begun yet: give its --recipe."
        )
    recipe = find_recipe(flags.recipe)
    is_default = not flags["recipe"].present and flags.manual_dir
    if is_default and holds_bare_points(atomic.local(flags.manual_dir)):
        recipe = RECIPES["tempo_humanoids"]  # They have no skeleton of their own.
    if flags.init and flags["recipe"].present:
        recipe = recipe.replace(init=finetune.pinned(flags.init), teachers=())
    elif flags.init:
        recipe = finetune.adapting_recipe(flags.init)
    settings = [_setting(text) for text in flags.set]
    # Another model starts from its own options, so it comes before those of --set.
    for key, value in settings:
        recipe = recipe.with_setting(key, value) if key == "model" else recipe
    if flags.steps:
        recipe = recipe.with_steps(flags.steps)
    for key, value in settings:
        recipe = recipe if key == "model" else recipe.with_setting(key, value)
    return recipe


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise zoo.InputError(f"--set takes key=value, not '{text}'.")
    return key.strip(), _value(value.strip())


def _value(text: str) -> Any:
    """Numbers, lists, true, false and null as in JSON; anything else is text."""
    with contextlib.suppress(ValueError):
        return json.loads(text)
    return text
