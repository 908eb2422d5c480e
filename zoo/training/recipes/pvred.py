"""Recipes for PVRED."""

from zoo.training.recipe import Recipe, Stage
from zoo.training.recipes.common import (
    AMASS_ANGLES,
    CMU_ALL,
    CMU_AUGMENTED,
    H36M_AUGMENTED,
    H36M_SIX_SUBJECTS,
    quick_stage,
)

_PAPER = Recipe(
    name="pvred_h36m_paper",
    about="As published: PVRED on Human3.6M.",
    model="pvred",
    options={"frame_rate": 25, "root": "turns"},
    stages=(Stage(steps=60_000, learning_rate=1e-4),),
    batch_size=128,
    sampling="recordings",
    **H36M_SIX_SUBJECTS,
)

_SMALL = Recipe(
    name="pvred_h36m",
    about="A narrow PVRED, 1 s ahead.",
    model="pvred",
    options={
        "frame_rate": 25,
        "input_frames": 25,
        "joints": "moving",
        "normalization": "pooled",
        "units": 256,
        "position_width": 16,
        "dropout": 0.0,
        # The teacher-forced rollout teaches the first frames far sooner.
        "feed": "converging",
        "beta": 1.0,
        "zero_start": True,
        "step_size": 0.03,
    },
    stages=(quick_stage(14_000, 3e-3, weight_decay=0.05),),
    batch_size=32,
    bend=0.25,
    protocol="h36m_euler_256",
    validation_steps=2000,
    **H36M_AUGMENTED,
)

RECIPES = [
    _SMALL,
    _SMALL.replace(
        name="pvred_amass",
        about="A narrow PVRED on AMASS's rotations, 400 ms ahead.",
        options=_SMALL.options
        | {"frame_rate": 30, "input_frames": 15, "output_frames": 12},
        stages=(quick_stage(6000, 3e-3, weight_decay=0.05),),
        **AMASS_ANGLES,
    ),
    _SMALL.replace(
        name="pvred_cmu",
        about="A narrow PVRED on the CMU benchmark.",
        options=_SMALL.options | {"frame_rate": 60, "input_frames": 15, "units": 224},
        stages=(quick_stage(5000, 3e-3, weight_decay=0.05),),
        protocol="cmu_euler_pvred",
        **CMU_AUGMENTED,
    ),
    _PAPER,
    _PAPER.replace(
        name="pvred_cmu_paper",
        about="As published: PVRED on CMU.",
        options={
            "frame_rate": 60,
            "root": "oriented",
            "units": 512,
            "position_width": 96,
        },
        stages=(Stage(steps=20_000, learning_rate=1e-4),),
        batch_size=80,  # An epoch of the released code has only 80 windows.
        train_split="train",
        **CMU_ALL,
    ),
]
