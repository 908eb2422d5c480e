"""Fine-tuning: the recipe, weights and terms that a run takes from its base model."""

from pathlib import Path
from typing import Any

from zoo import hub
from zoo.hub import origins
from zoo.models import MODELS, Forecaster
from zoo.pipeline import Augmentation
from zoo.training.recipe import Recipe
from zoo.training.recipes.common import quick_stage
from zoo_core.errors import InputError, some
from zoo_core.retarget.humanoid import BODY
from zoo_core.runtime import presets
from zoo_core.runtime.model import has_futures

# Two to three minutes of the default model on two cores.
_STAGE = quick_stage(900, 5e-4, warmup_steps=50)
_VALIDATIONS = 6
# What a parent's recipe says of how such a model learns, whatever its data.
_INHERITED = ("batch_size", "sampling", "xla", *vars(Augmentation()))
# These options decide what the weights mean, even where the shapes are the same.
_MEANING = set(Forecaster.Options.model_fields)


def pinned(init: str) -> str:
    """A name that goes on meaning this model: with its version, or an absolute path."""
    if presets.is_preset(init):
        return f"{init.partition('/')[0]}/{presets.card(init)['version']}"
    path = Path(init).expanduser()
    return str(path.resolve()) if path.exists() else init


def adapting_recipe(init: str) -> Recipe:
    """A short run of the parent's own network, on the files of `folder_motion`."""
    parent, origin = hub.load(init), _origin(init)
    settings = Recipe.renamed(origin.get("recipe", {}), warn=False)
    inherited = {k: v for k, v in settings.items() if k in _INHERITED}
    on_body = parent.space.skeleton == BODY
    return Recipe.checked(
        {"batch_size": 128}
        | inherited
        | {
            "name": f"{origin.get('recipe', {}).get('name', parent.name)}_adapted",
            "about": "A trained model, adapted to other motion.",
            "dataset": "folder_motion/body" if on_body else "folder_motion",
            "model": next(k for k, cls in MODELS.items() if type(parent) is cls),
            "options": parent.options.model_dump(mode="json"),
            "init": pinned(init),
            "stages": [_STAGE],
            "protocol": _protocol_for(parent),
            "validation_steps": _STAGE.steps // _VALIDATIONS,
        }
    )


def _protocol_for(model: Forecaster) -> str:
    if model.space.root != "world":
        return "general"
    return "general_futures" if has_futures(model) else "general_world"


def take_weights(model: Forecaster, init: str) -> None:
    """Gives a model its parent's weights and statistics, if the two networks fit."""
    parent = hub.load(init)
    if fault := _misfit(model, parent):
        raise InputError(
            f"The network of {init} does not fit this recipe's: {fault}. Leave out "
            "--recipe to train the parent's own network."
        )
    model.set_weights(parent.get_weights())


def lineage(init: str) -> dict[str, Any]:
    """What a run records of its parent. `terms` are those of all its ancestors."""
    origin = _origin(init)
    return {
        "name": pinned(init) if presets.is_preset(init) else Path(init).name,
        "terms": origin.get("terms", origins.terms({})),
        "citation": origin.get("citation", ""),
        "lessons": origin.get("lessons", []),
    }


def _origin(init: str) -> dict[str, Any]:
    """The recipe, terms and credit of a model, as far as a card or a run has them."""
    path = Path(presets.preset_path(init) if presets.is_preset(init) else init)
    path = path.expanduser()
    source = origins.record_of(path / presets.MODEL_FILE if path.is_dir() else path)
    if not source:
        return {}
    return {
        "recipe": source["recipe"],
        "terms": origins.terms(source),
        "citation": origins.citation(source),
        "lessons": origins.lessons(source),
    }


def _misfit(model: Forecaster, parent: Forecaster) -> str | None:
    if type(model) is not type(parent):
        return f"it is a {type(parent).__name__}, not a {type(model).__name__}"
    if not model.space.skeleton.has_joints_of(parent.space.skeleton):
        return parent.space.skeleton.difference(model.space.skeleton, "it", "the data")
    ours, theirs = dict(model.options), dict(parent.options)
    changed = [k for k in ours if k != "skeleton" and ours[k] != theirs[k]]
    if [w.shape for w in model.weights] == [w.shape for w in parent.weights]:
        changed = [key for key in changed if key in _MEANING]
        if not changed:
            return None
    return (
        some(f"its {k} is {theirs[k]}, not {ours[k]}" for k in changed)
        or "their weights differ in shape"
    )
