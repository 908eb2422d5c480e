"""The public names, arguments and flags of a checkout, as plain data.

Public is what an `__all__` lists or the manual names. A release records this script's
output as `tests/reference/surface_<n>.json`. The first one holds every name there was.
"""

import contextlib
import importlib
import inspect
import json
import pkgutil
import re
from pathlib import Path

from zoo_cli import flags

PACKAGES = ("zoo", "zoo_core", "tfds_builders")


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
                    yield base, name


def public_paths():
    """Each as (module, name)."""
    for package in map(importlib.import_module, PACKAGES):
        below = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        paths = (
            each.name for each in below if not each.name.startswith("zoo.backend.")
        )
        for module in package, *map(importlib.import_module, paths):
            yield from ((module, name) for name in getattr(module, "__all__", ()))
    manual = "".join(
        p.read_text() for p in [Path("README.md"), *Path("docs").glob("*.md")]
    )
    for path in re.findall(rf"(?<![\w/-])(?:{'|'.join(PACKAGES)})(?:\.\w+)+", manual):
        owner, _, name = path.rpartition(".")
        with contextlib.suppress(ImportError, AttributeError):  # A file's name.
            if inspect.ismodule(module := pkgutil.resolve_name(owner)):
                getattr(module, name)
                yield module, name


def names():
    """Each "module:name" or "module:Class.name", with its arguments if it has any."""
    found, recorded = {}, set()
    for module, name in public_paths():
        entries = {name: getattr(module, name)}
        if inspect.ismodule(inner := entries[name]) and not hasattr(inner, "__all__"):
            entries |= {
                f"{name}.{key}": value
                for key, value in vars(inner).items()
                if key[0] != "_" and getattr(value, "__module__", "") == inner.__name__
            }
        for key, value in list(entries.items()):
            if inspect.isclass(value):
                new = [each for each in members(value) if each not in recorded]
                recorded.update(new)  # Once, however many classes inherit them.
                entries |= {f"{key}.{m}": getattr(value, m) for _, m in new}
        for key, entry in entries.items():
            takes = arguments(entry) if inspect.isfunction(entry) else []
            found[f"{module.__name__}:{key}"] = " | ".join(takes)
    return dict(sorted(found.items()))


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
