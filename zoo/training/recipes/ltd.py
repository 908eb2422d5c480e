"""Recipes for LTD."""

from typing import Any

from zoo.training.recipe import Recipe, Stage


def _paper(
    name: str, about: str, windows: int, options: dict[str, Any], **data: Any
) -> Recipe:
    """50 epochs over `windows` training windows, at batch 16."""
    epoch = windows // 16
    stage = Stage(
        steps=50 * epoch,
        learning_rate=5e-4,
        schedule="staircase",
        decay=0.96,
        decay_steps=2 * epoch,
        clip_norm=1,
    )
    return Recipe(
        name=f"{name}_paper",
        about=f"LTD as published: {about}.",
        model="ltd",
        options=options,
        stages=(stage,),
        batch_size=16,
        validation_steps=epoch,
        **data,
    )


_H36M = {"dataset": "h36m_motion", "protocol": "h36m_mpjpe_256"}
_H36M_ANGLES = {"dataset": "h36m_motion", "protocol": "h36m_euler_256"}
_ANGLES = {"representation": "axis_angle"}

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
    stages=(
        Stage(
            steps=20_000,
            learning_rate=3e-3,
            schedule="cosine",
            warmup_steps=200,
            weight_decay=0.05,
            clip_norm=1,
        ),
    ),
    batch_size=64,
    mirror=0.5,
    speed=1.2,
    validation_steps=2000,
    **_H36M,
)

RECIPES = [
    _SMALL,
    _SMALL.replace(
        name="ltd_angles_h36m",
        about="A narrow LTD on angles, 400 ms ahead.",
        options=_SMALL.options | _ANGLES | {"output_frames": 10},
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
    _paper(
        "ltd_h36m",
        "Human3.6M positions, 1 s",
        180_077,
        {"frame_rate": 25, "coefficients": 30},
        **_H36M,
    ),
    _paper(
        "ltd_short_h36m",
        "Human3.6M positions, 400 ms",
        182_327,
        {"frame_rate": 25, "output_frames": 10, "coefficients": 15},
        **_H36M,
    ),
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
