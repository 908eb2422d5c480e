"""Finding a recipe: by its name, on a preset's card, or in a TOML file."""

import os
import tomllib
from pathlib import Path
from typing import Any

from zoo.training.recipe import Recipe, Stage
from zoo.training.recipes import RECIPES
from zoo_core.errors import InputError, check_name, look_up
from zoo_core.formats.files import as_file
from zoo_core.formats.parsing.text import decode
from zoo_core.runtime import presets
from zoo_core.runtime.model import FROM_KERAS

_MAX_BYTES = 1 << 20
_PLACES = {
    "at the top of the file, before any [table]": Recipe.model_fields,
    "under [[stages]]": Stage.model_fields,
}


def find_recipe(recipe: Recipe | str | os.PathLike[str]) -> Recipe:
    """Takes a `Recipe`, its name, a preset's version such as "ltd_h36m/1", or a file."""
    if isinstance(recipe, Recipe):
        return recipe
    if not isinstance(recipe, str | os.PathLike):
        raise InputError(
            f"A recipe is a name, a .toml file or a Recipe, not a {type(recipe).__name__}. "
            f"For a Keras network, call {FROM_KERAS} with a name, and give that as a "
            "recipe's model."
        )
    path = Path(recipe).expanduser()
    is_name = isinstance(recipe, str) and (
        recipe in RECIPES or presets.is_preset(recipe)
    )
    if not is_name and (path.suffix or path.is_file() or not isinstance(recipe, str)):
        return _read(path)
    return _named(str(recipe))


def _named(name: str) -> Recipe:
    if "/" in name and presets.is_preset(name):
        return Recipe.stored(presets.card(name)["recipe"])
    return look_up("recipe", name, RECIPES)


def _read(path: Path) -> Recipe:
    if not path.is_file():
        raise InputError(f"{path}: no such recipe file.")
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path}: a recipe file has at most {_MAX_BYTES:,} bytes.")
    text = decode(as_file(path), normalise=False)
    try:
        fields = tomllib.loads("\n".join(text.splitlines()))
        return _from_fields({"name": path.stem} | fields)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not a TOML file: {error}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_fields(fields: dict[str, Any]) -> Recipe:
    """With a `base`, the options and each stage give only what differs from its own."""
    fields = Recipe.renamed(fields)
    _check_names("field", fields, ["base", *Recipe.model_fields])
    options = fields.pop("options", {})
    stages = fields.pop("stages", None)
    if not isinstance(options, dict):
        raise InputError("Write the model's options as a table, under [options].")
    if stages is not None and not (
        isinstance(stages, list) and all(isinstance(stage, dict) for stage in stages)
    ):
        raise InputError("Write each stage under [[stages]], with two brackets.")
    base: dict[str, Any] = {"options": {}, "stages": ()}
    if "base" in fields:
        recipe = _named(str(fields.pop("base")))
        base = dict(recipe.with_setting("model", fields.get("model", recipe.model)))
        base["about"] = ""
    if stages is not None:
        for stage in stages:
            _check_names("field of a stage", stage, Stage.model_fields)
        before = [*map(dict, base["stages"]), *[{}] * len(stages)]
        base["stages"] = [
            Stage.checked(a | b) for a, b in zip(before, stages, strict=False)
        ]
    recipe = Recipe.checked(base | fields | {"options": base["options"] | options})
    model = recipe.model_class
    _check_names(
        f"option of {recipe.model}", recipe.options, model.Options.model_fields
    )
    model.Options.checked({"skeleton": ""} | recipe.options)  # The dataset gives that.
    return recipe


def _check_names(kind: str, given: dict[str, Any], known: Any) -> None:
    """In TOML, a line belongs to the last heading above it, which is easily missed."""
    for name in given:
        for place, fields in _PLACES.items():
            if name not in known and name in fields:
                raise InputError(f"'{name}' is no {kind}. It belongs {place}.")
        check_name(kind, name, known)
