"""Which presets take which data, so that a refusal can say what would fit."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from zoo_core.errors import InputError, some
from zoo_core.geometry import SKELETONS, PoseSpace, Skeleton
from zoo_core.runtime import presets
from zoo_core.runtime.model import Model

# The datasets whose recordings have each built-in skeleton.
DATASETS = {
    "h36m": ("h36m_motion", "synthetic_motion"),
    "cmu": ("cmu_motion/benchmark",),
    "smplh_body": ("amass_motion", "amass_motion/hri", "threedpw_motion/hri"),
    "smpl": ("amass_motion/spl", "threedpw_motion"),
}


class Takes(Protocol):
    """What decides whether a model fits some data."""

    @property
    def space(self) -> PoseSpace: ...

    @property
    def input_frames(self) -> int: ...


class _Contract(NamedTuple):
    space: PoseSpace
    input_frames: int


def datasets_for(skeleton: str) -> str:
    """In words, the datasets that a model of this skeleton takes."""
    if skeleton == "body":
        return "any humanoid dataset"
    return some(DATASETS.get(skeleton, [f"files of the skeleton '{skeleton}'"]))


def advice(skeleton: Skeleton, fits: Callable[[Takes], bool]) -> str:
    """The datasets that a model of this skeleton takes, and the presets that `fits` accepts."""
    sentences = [
        f"Datasets with the model's skeleton: {datasets_for(name)}."
        for name in DATASETS
        if SKELETONS[name].has_joints_of(skeleton)
    ]
    if names := [name for name, contract in _contracts() if fits(contract)]:
        sentences.append(f"Presets that fit: {some(names, 20)}.")
    else:
        sentences.append("No preset fits.")
    return " ".join(sentences)


def check_skeleton(model: Model, skeleton: Skeleton, data: str) -> None:
    """Refuses a model of other joints than those of `data`, and says what would fit."""
    own = model.space.skeleton
    if own.has_joints_of(skeleton):
        return
    fitting = advice(own, lambda preset: preset.space.skeleton.has_joints_of(skeleton))
    raise InputError(
        f"Model '{model.name}' does not fit {data}: "
        f"{own.difference(skeleton, 'the model', 'the data')}. {fitting} A model of the "
        "common body, such as tempo_general, takes any humanoid."
    )


def _contracts() -> Iterator[tuple[str, _Contract]]:
    """The presets of built-in skeletons. Their cards are far quicker to read than they are."""
    for name in presets.preset_names():
        contract = presets.card(name)["contract"]
        if skeleton := SKELETONS.get(contract["skeleton"]):
            meaning = map(contract.get, ("representation", "frame_rate", "root"))
            yield (
                name,
                _Contract(PoseSpace(skeleton, *meaning), contract["input_shape"][1]),
            )
