"""Recipes for the model of many futures."""

from zoo.evaluation.protocols import DLOW_JOINTS
from zoo.training.recipe import Recipe
from zoo.training.recipes.common import quick_stage
from zoo.training.recipes.tempo import GENERAL

_QUICK = Recipe(
    name="futures_h36m_quick",
    about="50 futures on Human3.6M in a few minutes, with a subject held out to choose by.",
    dataset="h36m_motion",
    model="futures",
    options={"frame_rate": 50, "key_joints": DLOW_JOINTS},
    stages=(quick_stage(1500, 3e-3, optimizer="muon", weight_decay=0.05),),
    batch_size=128,
    mirror=0.5,
    reverse=0.15,
    speed=1.4,
    tilt=0.15,
    bend=0.2,
    vigour=1.2,
    proportions=1.08,
    protocol="h36m_dlow",
    validation_steps=1500,
)

RECIPES = [
    _QUICK.replace(
        name="futures_h36m",
        about="50 futures on Human3.6M, 2 s ahead.",
        options=_QUICK.options | {"blocks": 3, "dropout": 0.1},
        stages=(quick_stage(10_000, 3e-3, optimizer="muon", weight_decay=0.1),),
        validation_steps=10_000,
        train_split="train+validation",
        validation_split=None,
    ),
    _QUICK,
    GENERAL.replace(
        name="futures_general",
        about="20 futures for any humanoid, with root motion, 2 s ahead.",
        model="futures",
        options={
            "skeleton": "body",
            "root": "world",
            "frame_rate": 30,
            "input_frames": 30,
            "output_frames": 60,
            "futures": 20,
            "blocks": 3,
            "components": 20,
            "own_components": 14,
            "loss_frames": 20,
            "velocity": 0.3,
            "planting": 0.9,
        },
        # The last stage is tempo_general's, for the first frames.
        stages=(
            quick_stage(
                20_000,
                3e-3,
                optimizer="muon",
                weight_decay=0.08,
                mix={"cmu_60hz": 1.5, "accad": 1.5},
            ),
            quick_stage(600, 2e-4, optimizer="muon", mix={"cmu_12hz": 0.2}),
        ),
        batch_size=128,
        protocol="general_futures",
    ),
]
