"""The paths of earlier releases, which keep working. New code never imports through them."""

import functools
import importlib
import pkgutil
import sys
import types
import warnings
from collections.abc import Mapping
from typing import Any

_PARSING = ("arrays", "cells", "clocks", "pickles", "text")
_RUNTIME = ("futures", "model", "onnx_model", "presets", "probes")

# A released module, and those that took its place.
MODULES = {
    **{f"zoo_core.formats.{n}": f"zoo_core.formats.parsing.{n}" for n in _PARSING},
    **{f"zoo_core.{n}": f"zoo_core.runtime.{n}" for n in _RUNTIME},
    "zoo_core.forecasting.calls": "zoo_core.forecasting.api",
    "zoo_core.forecasting.clips": "zoo_core.clips.reading",
    "zoo_core.forecasting.continuation": "zoo_core.forecasting.body "
    "zoo_core.forecasting.on_rig "
    "zoo_core.forecasting.own_skeleton",
    "zoo_core.forecasting.doubt": "zoo_core.forecasting.uncertainty",
    "zoo_core.forecasting.gaps": "zoo_core.clips.gaps",
    "zoo_core.forecasting.glitches": "zoo_core.clips.glitches",
    "zoo_core.forecasting.loading": "zoo_core.runtime.loading",
    "zoo_core.forecasting.onwards": "zoo_core.forecasting.rollout",
    "zoo_core.forecasting.outputs": "zoo_core.forecasting.writers",
    "zoo_core.formats.table": "zoo_core.formats.registry",
    "zoo_core.retarget.posing": "zoo_core.retarget.ik",
}
# A released name that has left a module which is still there, and where it is now.
NAMES = {
    "zoo_core.forecasting.result:NPZ_VERSION": "zoo_core.forecasting.writers:NPZ_VERSION",
    "zoo_core.forecasting.result:check_output": "zoo_core.forecasting.output_files:"
    "check_output",
    "zoo_core.forecasting.result:SUFFIXES": "zoo_core.forecasting.output_files:SUFFIXES",
    "zoo_core.formats.positions:read_csv": "zoo_core.formats.sheets:read_csv",
}
_LIBRARIES = ("zoo", "zoo_core", "dataclasses", "importlib", "keras", "pydantic")


def install(modules: Mapping[str, str], names: Mapping[str, str]) -> None:
    """Makes each path work, both in an import and as an attribute. It imports nothing."""
    for path, homes in modules.items():
        sys.modules[path] = module = _Moved(path)
        vars(module).update(_homes=homes.split(), _replaced={})
        package, _, name = path.rpartition(".")
        if package in sys.modules:
            vars(sys.modules[package]).setdefault(name, module)
    for owner in {path.partition(":")[0] for path in names}:
        vars(sys.modules[owner])["__getattr__"] = functools.partial(_find, names, owner)


def warn_of(old: str, new: str) -> None:
    """Tells the first caller outside this project and its libraries what to write now."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and _is_library(frame):
        frame = frame.f_back
        level += 1
    message = f"{old} is now {new}. The old name keeps working."
    warnings.warn(message, DeprecationWarning, stacklevel=level)


def _is_library(frame: types.FrameType) -> bool:
    return frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES


class _Moved(types.ModuleType):
    """A released module. Its names are read and written where they live now."""

    def _home_of(self, name: str) -> types.ModuleType:
        # Tools that look at every module ask for special names.
        for home in () if name.startswith("__") else self._homes:
            if hasattr(module := importlib.import_module(home), name):
                warn_of(f"{self.__name__}.{name}", f"{home}.{name}")
                return module
        raise AttributeError(f"module '{self.__name__}' has no attribute '{name}'")

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        return getattr(self._home_of(name), name)

    def __setattr__(self, name: str, value: Any) -> None:
        try:
            home = self._home_of(name)
        except AttributeError:
            return super().__setattr__(name, value)
        self._replaced.setdefault(name, getattr(home, name))
        setattr(home, name, value)

    def __delattr__(self, name: str) -> None:
        """This is how a test's patch is undone."""
        if name not in self._replaced:
            return super().__delattr__(name)
        setattr(self._home_of(name), name, self._replaced.pop(name))

    def __dir__(self) -> set[str]:
        return {n for home in self._homes for n in dir(importlib.import_module(home))}


def _find(names: Mapping[str, str], owner: str, name: str) -> Any:
    if not (home := names.get(f"{owner}:{name}")):
        raise AttributeError(f"module '{owner}' has no attribute '{name}'")
    warn_of(f"{owner}.{name}", home.replace(":", "."))
    return pkgutil.resolve_name(home)
