"""The paths of earlier releases, which keep working. New code never imports through them."""

import importlib
import sys
from typing import Any

from zoo_core import _compat

# The core's modules that were once part of this package, under the same names.
_FROM_THE_CORE = {
    "": "atomic errors forecasting formats retarget",
    "forecasting.": "calls clips continuation result",
    "formats.": "amass amc arrays asf benchmark_text bvh bvh_writer examples files "
    "labels pickles positions text threedpw",
    "geometry.": "motion skeleton",
    "retarget.": "humanoid mapping names points posing shape",
    "viz.": "figures poses scene viewer",
}
# A released module, and the one that took its place.
MODULES = {
    f"zoo.{package}{name}": f"zoo_core.{package}{name}"
    for package, names in _FROM_THE_CORE.items()
    for name in names.split()
} | {
    "zoo.geometry.kinematics": "zoo.geometry",
    "zoo.geometry.pose_space": "zoo.geometry",
    "zoo.hub.claims": "zoo.publishing.published_scores",
    "zoo.hub.presets": "zoo_core.runtime.presets",
    "zoo.hub.publishing": "zoo.publishing.cards",
    "zoo.pipeline.casts": "zoo.pipeline.subject_splits",
    "zoo.publishing.claims": "zoo.publishing.published_scores",
    "zoo.reexports": "zoo",
    "zoo.reexports.geometry": "zoo.geometry",
    "zoo.reexports.viz": "zoo.viz",
    "zoo.training.parents": "zoo.training.finetune",
    "zoo.viz.charts": "zoo.viz",
}


def install() -> None:
    _compat.install(MODULES, {})
    hub = vars(sys.modules["zoo.hub"])
    hub["__getattr__"] = _in_hub
    hub["__all__"].append("publish")


def _in_hub(name: str) -> Any:
    """`publish` stands above training, which loading a model must not import."""
    if name != "publish":
        raise AttributeError(f"module 'zoo.hub' has no attribute '{name}'")
    return importlib.import_module("zoo.publishing").publish
