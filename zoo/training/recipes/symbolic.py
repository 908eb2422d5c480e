"""Recipes for the model with symbolic labels."""

from zoo.training.recipe import Recipe, Stage
from zoo.training.recipes.common import AMASS_POSITIONS, H36M_AUGMENTED, quick_stage

_SMALL = Recipe(
    name="symbolic_h36m",
    about="A narrow model with four clustered labels, 1 s ahead.",
    model="symbolic",
    options={
        "frame_rate": 25,
        "input_frames": 25,
        "filters": 32,
        "blocks": 3,
        "forecaster_units": 64,
        "label_units": 32,
        "pose_units": 160,
        "warm_up_weight": 15,
        "zero_start": True,
    },
    stages=(
        quick_stage(20_000, 3e-3, weight_decay=0.05),
        Stage(steps=200, learning_rate=1e-4, optimizer="sgd"),
    ),
    batch_size=32,
    bend=0.15,
    protocol="h36m_mpjpe_256",
    validation_steps=2000,
    **H36M_AUGMENTED,
)

RECIPES = [
    _SMALL,
    _SMALL.replace(
        name="symbolic_actions_h36m",
        about="A narrow model that eleven model-labelled actions steer, 4 s ahead.",
        options=_SMALL.options
        | {"classes": 11, "whole_labels": True, "output_frames": 100}
        | {"input_frames": 13, "warm_up": 12, "forecaster_units": 48, "blocks": 2}
        | {"pose_units": 128, "warm_up_weight": 10},
        rule_labels=True,
        stages=(quick_stage(7000, 4e-3, weight_decay=0.05),),
        protocol="h36m_mpjpe_4s",
        validation_steps=7000,
    ),
    _SMALL.replace(
        name="symbolic_amass",
        about="A narrow model with four clustered labels on AMASS's positions, 1 s ahead.",
        options=_SMALL.options
        | {"frame_rate": 30, "input_frames": 15, "output_frames": 30, "warm_up": 14}
        | {
            "whole_labels": True,
            "forecaster_units": 48,
            "blocks": 2,
            "pose_units": 128,
        },
        stages=(quick_stage(5000, 3e-3, weight_decay=0.05),),
        **AMASS_POSITIONS,
    ),
    Recipe(
        name="symbolic_h36m_paper",
        about="As published: four clustered labels; Adam until it stalls, then SGD.",
        dataset="h36m_motion",
        model="symbolic",
        options={"frame_rate": 25, "whole_labels": True},
        stages=(
            Stage(steps=200_000, learning_rate=5e-4),
            Stage(steps=50_000, learning_rate=1e-4, optimizer="sgd"),
        ),
        batch_size=16,
        protocol="h36m_mpjpe_256",
        validation_steps=5000,
        patience=5,
    ),
]
