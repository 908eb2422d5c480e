"""The paths of earlier releases, which keep working. New code never imports through them."""

import importlib
import sys
import types
from collections.abc import Callable, Mapping
from typing import Any

_PARSING = ("arrays", "cells", "clocks", "pickles", "text")
_RUNTIME = ("futures", "model", "onnx_model", "presets", "probes")

# A released module, and the one that took its place.
MODULES = {
    **{f"zoo_core.formats.{n}": f"zoo_core.formats.parsing.{n}" for n in _PARSING},
    **{f"zoo_core.{n}": f"zoo_core.runtime.{n}" for n in _RUNTIME},
    "zoo_core.forecasting.calls": "zoo_core.forecasting.api",
    "zoo_core.forecasting.clips": "zoo_core.clips.reading",
    "zoo_core.forecasting.continuation": "zoo_core.forecasting.body",
    "zoo_core.forecasting.doubt": "zoo_core.forecasting.uncertainty",
    "zoo_core.forecasting.gaps": "zoo_core.clips.gaps",
    "zoo_core.forecasting.glitches": "zoo_core.clips.glitches",
    "zoo_core.forecasting.loading": "zoo_core.runtime.loading",
    "zoo_core.forecasting.onwards": "zoo_core.forecasting.rollout",
    "zoo_core.forecasting.outputs": "zoo_core.forecasting.writers",
    "zoo_core.formats.table": "zoo_core.formats.registry",
    "zoo_core.retarget.posing": "zoo_core.retarget.ik",
}
# A released name that has left its module, and the module that has it now.
NAMES = {
    "zoo_core.forecasting.continuation:on_own_skeleton": "zoo_core.forecasting.own_skeleton",
    "zoo_core.forecasting.continuation:poses_for": "zoo_core.forecasting.own_skeleton",
    "zoo_core.forecasting.result:NPZ_VERSION": "zoo_core.forecasting.writers",
    "zoo_core.formats.positions:read_csv": "zoo_core.formats.sheets",
}


def install(modules: Mapping[str, str], names: Mapping[str, str]) -> None:
    """Makes each path work, both in an import and as an attribute. It imports nothing."""
    for path, home in modules.items():
        if not (module := sys.modules.get(home)):
            module = types.ModuleType(path)
            vars(module)["__getattr__"] = _finder(home)
        sys.modules[path] = module
        package, _, name = path.rpartition(".")
        if package in sys.modules:
            vars(sys.modules[package]).setdefault(name, module)
    for path, home in names.items():
        owner, _, name = path.partition(":")
        vars(sys.modules[owner])[name] = getattr(sys.modules[home], name)


def _finder(home: str) -> Callable[[str], Any]:
    def find(name: str) -> Any:
        if name.startswith("__"):  # Tools that look at every module ask for these.
            raise AttributeError(name)
        return getattr(importlib.import_module(home), name)

    return find
