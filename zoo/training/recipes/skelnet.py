"""Recipes for SkelNet, C-RNN and Skel-TNet."""

from collections.abc import Iterator

from zoo.training.recipe import Recipe, Stage
from zoo.training.recipes.common import (
    AMASS_ANGLES,
    CMU_ALL,
    CMU_AUGMENTED,
    H36M_AUGMENTED,
    H36M_SIX_SUBJECTS,
    quick_stage,
    staircase,
)

_SKELNET = Stage(steps=30_000, learning_rate=0.01, optimizer="sgd", clip_norm=5)
_CRNN = staircase(15_000, 5e-5, 0.95, 10_000, clip_norm=5)
_STAGES = {
    "skelnet": (_SKELNET,),
    "crnn": (_CRNN,),
    "skel_tnet": (
        _SKELNET.replace(part="skelnet"),
        _CRNN.replace(part="crnn"),
        Stage(steps=1500, learning_rate=1e-3, part="merging"),
    ),
}


def _paper() -> Iterator[Recipe]:
    for name, title, rate, data in (
        ("h36m", "Human3.6M", 25, H36M_SIX_SUBJECTS),
        ("cmu", "CMU", 60, CMU_ALL),
    ):
        for model, stages in _STAGES.items():
            recipe = Recipe(
                name=f"{model}_{name}_paper",
                about=f"The published {model}, as one model for all {title} actions.",
                model=model,
                options={"frame_rate": rate, "root": "steps"},
                stages=stages,
                batch_size=16,
                sampling="recordings",
                **data,
            )
            yield recipe
            yield recipe.replace(
                name=f"{model}_{name}_action_paper",
                about=f"As published: {model} for one {title} action; --set=action=NAME.",
                action="walking",
            )


def _three_stages(*steps: int) -> list[Stage]:
    parts = zip(("skelnet", "crnn", "merging"), steps, strict=True)
    return [quick_stage(count, 2e-3, part=part) for part, count in parts]


_LIGHT = {"dropout": 0.0, "penalty": 0.0, "loss": "per_joint"}
_SMALL_SKELNET = _LIGHT | {"widths": (64, 64), "prior_widths": (256, 128)}
_SMALL_CRNN = _LIGHT | {
    "units": 256,
    "widths": (256, 128),
    "beta": 1.0,
    "zero_start": True,
}

_SMALL = Recipe(
    name="skelnet_h36m",
    about="A narrow SkelNet with the long prior, 1 s ahead.",
    model="skelnet",
    options={"frame_rate": 25, "input_frames": 10, **_SMALL_SKELNET},
    stages=(quick_stage(5000, 2e-3),),
    batch_size=64,
    protocol="h36m_euler_256",
    validation_steps=2500,
    **H36M_AUGMENTED,
)

RECIPES = [
    _SMALL,
    _SMALL.replace(
        name="crnn_h36m",
        about="A narrow C-RNN, 400 ms ahead.",
        model="crnn",
        options={"frame_rate": 25, **_SMALL_CRNN, "widths": (128, 128)},
        stages=(quick_stage(12_000, 2e-3, weight_decay=0.05),),
        bend=0.15,
        validation_steps=3000,
    ),
    _SMALL.replace(
        name="skel_tnet_h36m",
        about="A narrow Skel-TNet in its three stages, 400 ms ahead.",
        model="skel_tnet",
        options={"frame_rate": 25, "skelnet": _SMALL_SKELNET, "crnn": _SMALL_CRNN},
        stages=_three_stages(5000, 2000, 1000),
    ),
    _SMALL.replace(
        name="skel_tnet_amass",
        about="A narrow Skel-TNet on AMASS's rotations, 400 ms ahead.",
        model="skel_tnet",
        options={
            "frame_rate": 30,
            "output_frames": 12,
            "skelnet": _SMALL_SKELNET | {"prior_widths": (192, 96)},
            "crnn": _SMALL_CRNN | {"units": 160, "widths": (128, 96)},
            "widths": (48, 32, 48),
        },
        stages=_three_stages(6000, 2000, 1000),
        bend=0.15,
        **AMASS_ANGLES,
    ),
    _SMALL.replace(
        name="skel_tnet_cmu",
        about="A narrow Skel-TNet on the CMU benchmark.",
        model="skel_tnet",
        options={
            "frame_rate": 60,
            "input_frames": 5,
            "skelnet": _SMALL_SKELNET | {"prior_widths": (160, 96)},
            "crnn": _SMALL_CRNN | {"units": 128, "widths": (96, 96)},
            "widths": (32, 32, 32),
        },
        stages=_three_stages(12_000, 3000, 1500),
        protocol="cmu_mof",
        **CMU_AUGMENTED,
    ),
    *_paper(),
]
