"""Users' own models, layers and datasets: importing them, and saying which a file needs."""

import importlib
import importlib.machinery
import importlib.util
import inspect
import json
import os
import re
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import keras

from zoo.hub import origins
from zoo.serialization import register_own
from zoo_core.errors import InputError

_IMPORTED: dict[str, ModuleType] = {}  # By the path or the name that finds it again.


def import_code(source: str) -> None:
    """Runs a Python file or imports a module, once. Its Keras classes can then be loaded."""
    path = Path(source).expanduser()
    is_file = path.suffix == ".py" or path.is_file()
    if is_file and not path.is_file():
        raise InputError(f"{source}: no such Python file.")
    key = str(path.resolve()) if is_file else source
    if key in _IMPORTED:
        return
    # As for a script, the modules beside it can be imported.
    folder = str(path.resolve().parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        module = _run_file(Path(key)) if is_file else importlib.import_module(source)
    except Exception as error:  # It is the user's own code, and may fail in any way.
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename.startswith(folder + os.sep)]
        place = f"{own[-1].filename}, line {own[-1].lineno}" if own else source
        raise InputError(f"{place}: {type(error).__name__}: {error}") from error
    _IMPORTED[key] = module
    register_own(filter(inspect.isclass, vars(module).values()))


def _run_file(path: Path) -> ModuleType:
    """Under its own name, unless that is another module's."""
    name = path.stem
    found = importlib.util.find_spec(name) if name.isidentifier() else None
    if found and found.origin == str(path):
        return importlib.import_module(name)
    name = f"_imported_{len(_IMPORTED)}"
    loader = importlib.machinery.SourceFileLoader(name, str(path))
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    loader.exec_module(module)
    return module


def sources_of(model: keras.Model) -> list[str]:
    """What must be imported to make this model again, for a run's record."""
    home = sys.modules[type(model).__module__]
    is_ours = home.__name__.partition(".")[0] == "zoo"
    file = None if is_ours or _IMPORTED else getattr(home, "__file__", None)
    return [file] if file else list(_IMPORTED)


def advice(model_file: Path, modules: list[str]) -> str:
    """Which `import` a model needs: as its run has recorded, or else by these modules."""
    recorded = origins.record_of(model_file).get("imports")
    named = [m for m in modules if m and not m.startswith("_")]
    sources = recorded or named or ["YOUR_FILE.py"]
    flags = " ".join(f"--import={source}" for source in sources)
    return (
        f"Pass {flags}. In Python, import that first, and give its layers the decorator "
        "keras.saving.register_keras_serializable."
    )


def changed_options(stored: dict[str, Any], model: keras.Model) -> list[str]:
    """The options that a user's code now gives otherwise than a run has recorded."""
    now = model.options.model_dump(mode="json")
    shared = sorted(stored.keys() & now.keys())
    return [k for k in shared if _differ(_unnamed(stored[k]), _unnamed(now[k]))]


def _unnamed(config: Any) -> Any:
    """With numbers for the names of layers, which depend on what Keras made before."""
    text = json.dumps(config)
    names = list(dict.fromkeys(re.findall(r'"name": ("[^"\\]*")', text)))
    for number, name in enumerate(names):
        text = re.sub(re.escape(name) + "(?!:)", str(number), text)
    return json.loads(text)


def _differ(first: Any, second: Any) -> bool:
    """A key that one lacks does not count: a newer Keras may have added it."""
    if isinstance(first, dict) and isinstance(second, dict):
        shared = first.keys() & second.keys() - {"shared_object_id"}
        return any(_differ(first[key], second[key]) for key in shared)
    if isinstance(first, list) and isinstance(second, list):
        return len(first) != len(second) or any(map(_differ, first, second))
    return first != second


def unknown_classes(config: Any) -> Iterator[tuple[str, str]]:
    """The name and module of each class in a Keras config that nothing has registered."""
    if isinstance(config, dict):
        module = str(config.get("module") or "")
        name = config.get("registered_name")
        if module == "builtins":  # A function, whose config is its name.
            module, name = "", config.get("config")
        is_kerass = module.partition(".")[0] == "keras" and ">" not in str(name)
        is_own = isinstance(name, str) and "class_name" in config and not is_kerass
        if is_own and not keras.saving.get_registered_object(name):
            yield str(name).rpartition(">")[2], module
    members = config.values() if isinstance(config, dict) else config
    for member in members if isinstance(config, dict | list) else ():
        yield from unknown_classes(member)
