"""The paths under `zoo` of what lives elsewhere. New code imports from where it lives.

Most are the core's modules under a second name. The three modules here differ from the
core's: geometry gives tensors, and the pictures include one of a Keras model.
"""

import importlib
import sys
import types
from typing import Any

# These packages come with all of their modules.
_PACKAGES = ("formats", "forecasting", "geometry", "retarget", "viz")
_MODULES = {
    "zoo.atomic": "zoo_core.atomic",
    "zoo.errors": "zoo_core.errors",
    "zoo.geometry": "zoo.reexports.geometry",
    "zoo.geometry.kinematics": "zoo.reexports.geometry",
    "zoo.geometry.pose_space": "zoo.reexports.geometry",
    "zoo.geometry.rotations": "zoo.reexports.rotations",
    "zoo.hub.presets": "zoo_core.presets",
    "zoo.viz": "zoo.reexports.viz",
    "zoo.viz.charts": "zoo.reexports.viz",
}
# These stand above training, so they are imported at their first use.
_LATE_MODULES = {
    "zoo.hub.claims": "zoo.publishing.claims",
    "zoo.hub.publishing": "zoo.publishing.cards",
}


def install() -> None:
    """Makes each path work, both in an import and as an attribute."""
    paths = {
        name.replace("zoo_core", "zoo", 1): module
        for name, module in list(sys.modules.items())
        if name.startswith(tuple(f"zoo_core.{package}" for package in _PACKAGES))
    }
    paths |= {path: importlib.import_module(home) for path, home in _MODULES.items()}
    paths |= {path: _late(path, home) for path, home in _LATE_MODULES.items()}
    sys.modules.update(paths)
    for path, module in paths.items():
        parent, _, name = path.rpartition(".")
        vars(sys.modules[parent]).setdefault(name, module)


def _late(path: str, home: str) -> types.ModuleType:
    def find(name: str) -> Any:
        if name.startswith("__"):  # Tools that look at every module ask for these.
            raise AttributeError(name)
        return getattr(importlib.import_module(home), name)

    module = types.ModuleType(path)
    vars(module)["__getattr__"] = find
    return module
