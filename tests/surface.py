"""The names, arguments and flags that a checkout offers, as plain data.

`tests/reference/surface_1.json` is this script's output at the first release.
"""

import importlib
import inspect
import json
import pkgutil

from zoo_cli import flags

PACKAGES = ("zoo", "tfds_builders")


def arguments(function):
    """In order: "name", "name=default" or "*name"; "*" precedes keyword-only ones."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind == each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        plain = isinstance(each.default, str | int | float | None)
        default = f"={each.default!r}" if plain else "=..."
        words.append(stars + each.name + default * (each.default is not each.empty))
    return words


def members(cls):
    """What this project, and not a library, gave a class."""
    for base in cls.__mro__:
        if base.__module__.startswith(PACKAGES):
            for name in vars(base):
                if name == "__init__" or not name.startswith(("_", "model_")):
                    yield name


def names():
    """Each "module:name" or "module:Class.name", with its arguments if it has any."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        below = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        for module in package, *(importlib.import_module(each.name) for each in below):
            for name, value in vars(module).items():
                own = getattr(value, "__module__", None) == module.__name__
                listed = name in getattr(module, "__all__", ())
                if name.startswith("_") or not (own or listed):
                    continue
                entries = {name: value}
                if own and inspect.isclass(value):
                    entries |= {
                        f"{name}.{each}": getattr(value, each)
                        for each in members(value)
                    }
                for key, entry in entries.items():
                    takes = arguments(entry) if inspect.isfunction(entry) else []
                    found[f"{module.__name__}:{key}"] = " | ".join(takes)
    return found


def commands():
    """Each command's flags, with their defaults; "required" where there is none."""
    values = flags.define()
    return {
        name: dict.fromkeys(command.required, "required")
        | {flag: values[flag].default for flag in command.optional}
        for name, command in flags.COMMANDS.items()
    }


if __name__ == "__main__":
    print(json.dumps({"names": names(), "commands": commands()}, indent=0))
