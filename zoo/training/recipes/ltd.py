"""Recipes for LTD."""

from typing import Any

from zoo.training.recipe import Recipe
from zoo.training.recipes.common import (
    AMASS_POSITIONS,
    CMU_ALL,
    CMU_AUGMENTED,
    CMU_WITH_VALIDATION,
    Fields,
    quick_stage,
    shortened,
    staircase,
)


def _paper(
    name: str, about: str, windows: int, options: dict[str, Any], **data: Any
) -> Recipe:
    """50 epochs over `windows` training windows, at batch 16."""
    epoch = windows // 16
    stage = staircase(50 * epoch, 5e-4, 0.96, 2 * epoch, clip_norm=1)
    return Recipe(
        name=f"{name}_paper",
        about=f"As published: LTD on {about}.",
        model="ltd",
        options=options,
        stages=(stage,),
        batch_size=16,
        validation_steps=epoch,
        **data,
    )


_H36M: Fields = {"dataset": "h36m_motion", "protocol": "h36m_mpjpe_256"}
_H36M_ANGLES = {"dataset": "h36m_motion", "protocol": "h36m_euler_256"}
_ANGLES = {"representation": "axis_angle"}
_30_FPS = {"frame_rate": 30, "output_frames": 30}
# Estimates from the sets' lengths. They only set how many updates make an epoch.
_CMU_WINDOWS, _THREEDPW_WINDOWS = 30_000, 22_000

_SMALL = Recipe(
    name="ltd_h36m",
    about="A narrow LTD on positions, 1 s ahead.",
    model="ltd",
    options={
        "frame_rate": 25,
        "coefficients": 20,
        "width": 64,
        "blocks": 6,
        "dropout": 0.1,
        "normalization": "pooled",
        "zero_start": True,
    },
    stages=(quick_stage(11_000, 3e-3, warmup_steps=110, weight_decay=0.05),),
    batch_size=64,
    mirror=0.5,
    speed=1.2,
    validation_steps=1100,
    **_H36M,
)
_SHORT = _paper(
    "ltd_short_h36m",
    "Human3.6M positions, 400 ms",
    182_327,
    {"frame_rate": 25, "output_frames": 10, "coefficients": 15},
    **_H36M,
)

RECIPES = [
    _SMALL,
    shortened(
        _SHORT,
        "LTD for 400 ms",
        3000,
        3e-3,
        dropout=0.0,
        normalization="pooled",
        zero_start=True,
    ),
    _SMALL.replace(
        name="ltd_angles_h36m",
        about="A narrow LTD on angles, 400 ms ahead.",
        options=_SMALL.options | _ANGLES | {"output_frames": 10, "dropout": 0.03},
        stages=(quick_stage(27_000, 6e-3, weight_decay=0.05),),
        bend=0.15,
        validation_steps=3000,
        **_H36M_ANGLES,
    ),
    _SMALL.replace(
        name="ltd_synthetic",
        about="A tiny LTD on synthetic gaits: the demo.",
        dataset="synthetic_motion",
        protocol="general",
        options=_SMALL.options | {"width": 32, "blocks": 1},
    )
    .with_steps(600)
    .replace(validation_steps=300),
    _SMALL.replace(
        name="ltd_cmu",
        about="A narrow LTD on the CMU benchmark's positions.",
        options=_SMALL.options | {"frame_rate": 60},
        stages=(quick_stage(20_000, 3e-3, weight_decay=0.05),),
        # So few recordings need strong augmentation to gain from a long run.
        speed=1.4,
        bend=0.25,
        validation_steps=2000,
        **CMU_WITH_VALIDATION,
    ),
    _SMALL.replace(
        name="ltd_angles_cmu",
        about="A narrow LTD on the CMU benchmark's angles.",
        options=_SMALL.options | _ANGLES | {"frame_rate": 60, "blocks": 4},
        stages=(quick_stage(6000, 5e-3, weight_decay=0.05),),
        protocol="cmu_euler_8",
        **CMU_AUGMENTED,
    ),
    _SMALL.replace(
        name="ltd_amass",
        about="A narrow LTD on AMASS's positions, 1 s ahead.",
        options=_SMALL.options | _30_FPS | {"blocks": 4},
        stages=(quick_stage(7000, 3e-3, weight_decay=0.05),),
        **AMASS_POSITIONS,
    ),
    _SMALL.replace(
        name="ltd_folder",
        about="A narrow LTD on your own files.",
        dataset="folder_motion",
        protocol="general",
        options=_SMALL.options | _30_FPS,
        mirror=0,
    ).with_steps(4000),
    _paper(
        "ltd_cmu",
        "CMU positions",
        _CMU_WINDOWS,
        {"frame_rate": 60, "coefficients": 30},
        **CMU_ALL,
    ),
    _paper(
        "ltd_angles_cmu",
        "CMU angles",
        _CMU_WINDOWS,
        {"frame_rate": 60, **_ANGLES},
        **CMU_ALL,
    ),
    _paper(
        "ltd_threedpw",
        "3DPW positions",
        _THREEDPW_WINDOWS,
        _30_FPS | {"root": "oriented", "coefficients": 35, "normalization": "metres"},
        dataset="threedpw_motion",
        protocol="threedpw_mpjpe",
    ),
    _paper(
        "ltd_angles_threedpw",
        "3DPW angles",
        _THREEDPW_WINDOWS,
        _30_FPS | _ANGLES,
        dataset="threedpw_motion",
        protocol="threedpw_angle",
    ),
    _paper(
        "ltd_h36m",
        "Human3.6M positions, 1 s",
        180_077,
        {"frame_rate": 25, "coefficients": 30},
        **_H36M,
    ),
    _SHORT,
    _paper(
        "ltd_angles_h36m",
        "Human3.6M angles, 400 ms",
        182_327,
        {"frame_rate": 25, "output_frames": 10, **_ANGLES},
        **_H36M_ANGLES,
    ),
    _paper(
        "ltd_angles_long_h36m",
        "Human3.6M angles, 1 s",
        180_077,
        {"frame_rate": 25, **_ANGLES},
        **_H36M_ANGLES,
    ),
]
