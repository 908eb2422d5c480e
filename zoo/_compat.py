"""The paths of earlier releases, which keep working. New code never imports through them."""

import sys

from zoo_core import _compat

# The core's modules that were once part of this package, under the same names.
_FROM_THE_CORE = {
    "": "atomic errors",
    "forecasting.": "calls clips continuation result",
    "formats.": "amass amc arrays asf benchmark_text bvh bvh_writer examples files "
    "labels pickles positions text threedpw",
    "geometry.": "motion skeleton",
    "retarget.": "humanoid mapping names points posing shape",
    "viz.": "figures poses scene viewer",
}
# The modules of `zoo.models` that went into a folder, under the same names.
_INTO_A_FOLDER = {
    "base": "autoregressive codec inference recurrent registry",
    "baselines": "simlpe",
    "futures": "sampler sampler_loss",
    "papers": "ltd pvred skelnet spl symbolic",
}
_BASE = " ".join(f"zoo.models.base.{n}" for n in ("forecaster", "options", "saving"))
_TENSORFLOW = "zoo.backend.tensorflow"

# A released module, and those that took its place.
MODULES = {
    f"zoo.{path}": _compat.MODULES.get(f"zoo_core.{path}", f"zoo_core.{path}")
    for package, names in _FROM_THE_CORE.items()
    for path in (package + name for name in names.split())
}
MODULES |= {
    f"zoo.models.{name}": f"zoo.models.{folder}.{name}"
    for folder, names in _INTO_A_FOLDER.items()
    for name in names.split()
}
MODULES |= {
    "zoo.evaluation.metrics": "zoo.evaluation.formulas",
    "zoo.evaluation.protocols": "zoo.evaluation.catalog",
    "zoo.geometry.kinematics": "zoo.geometry",
    "zoo.geometry.pose_space": "zoo.geometry",
    "zoo.hardware": f"{_TENSORFLOW}.devices",
    "zoo.hub.claims": "zoo.publishing.published_scores",
    "zoo.hub.presets": "zoo_core.runtime.presets",
    "zoo.hub.publishing": "zoo.publishing.cards",
    "zoo.layers.futures": "zoo.models.futures.layers",
    "zoo.layers.tempo": "zoo.models.tempo.layers zoo.models.tempo.geometry",
    "zoo.models.adjacency": "zoo.viz",
    "zoo.models.fitting": "zoo.models.base.fitting",
    "zoo.models.forecaster": _BASE,
    "zoo.models.futures_loss": "zoo.models.futures.loss",
    "zoo.models.portable": f"{_TENSORFLOW}.portable",
    "zoo.models.saving": "zoo.models.base.saving",
    "zoo.models.serving": f"{_TENSORFLOW}.serving",
    "zoo.models.trajectories": "zoo.models.tempo.base",
    "zoo.pipeline.casts": "zoo.pipeline.subject_splits",
    "zoo.publishing.claims": "zoo.publishing.published_scores",
    "zoo.reexports": "zoo",
    "zoo.reexports.geometry": "zoo.geometry",
    "zoo.reexports.viz": "zoo.viz",
    "zoo.tensor_math": f"{_TENSORFLOW}.devices",
    "zoo.training.parents": "zoo.training.finetune",
    "zoo.viz.charts": "zoo.viz",
}
# A released name that has left a module which is still there, and where it is now.
NAMES = {
    "zoo.hub:publish": "zoo.publishing:publish",
    "zoo.layers.loops:LoopKernel": f"{_TENSORFLOW}.loops:LoopKernel",
    "zoo.layers.loops:scan": "zoo.backend:scan",
    "zoo.layers.loops:unrolled": f"{_TENSORFLOW}.loops:unrolled",
}


def install() -> None:
    vars(sys.modules["zoo.hub"])["__all__"].append("publish")
    for name in "forecasting", "formats", "retarget":  # These names are still current.
        sys.modules[f"zoo.{name}"] = sys.modules[f"zoo_core.{name}"]
    _compat.install(MODULES, NAMES)


def attach(package: str) -> None:
    """Gives a package that is imported late its released modules, as attributes."""
    own = {path: homes for path, homes in MODULES.items() if path.startswith(package)}
    _compat.install(own, {})
