"""Recipes for stochastic prediction."""

from zoo.evaluation.catalog import DLOW_JOINTS
from zoo.training.recipe import Recipe
from zoo.training.recipes.common import quick_stage
from zoo.training.recipes.tempo import GENERAL, GENERAL_MIX

_QUICK = Recipe(
    name="futures_h36m_quick",
    about="50 futures on Human3.6M in a few minutes, with a subject held out to choose by.",
    dataset="h36m_motion",
    model="sampler",
    options={
        "frame_rate": 50,
        "key_joints": DLOW_JOINTS,
        "modes": 50,
        "noise_size": 16,
        "components": 16,
        "own_components": 10,
        "boost": 0.1,
        "velocity": 0.03,
        "speeds": 0.15,
        "accelerations": 0.008,
        "loss_frames": 7,
    },
    stages=(quick_stage(1500, 3e-3, optimizer="muon", weight_decay=0.1),),
    batch_size=128,
    mirror=0.5,
    reverse=0.15,
    speed=1.4,
    tilt=0.15,
    bend=0.2,
    amplitude=1.2,
    proportions=1.08,
    protocol="h36m_dlow",
    validation_steps=1500,
)

RECIPES = [
    _QUICK.replace(
        name="futures_h36m",
        about="50 futures on Human3.6M, 2 s ahead.",
        options=_QUICK.options | {"blocks": 3, "dropout": 0.1},
        stages=(quick_stage(7000, 3e-3, optimizer="muon", weight_decay=0.1),),
        validation_steps=7000,
        train_split="train+validation",
        validation_split=None,
    ),
    _QUICK,
    GENERAL.replace(
        name="futures_general",
        validation_steps=36_000,
        about="Any number of futures for any humanoid, with root motion, 2 s ahead.",
        model="sampler",
        options={
            "skeleton": "body",
            "root": "world",
            "frame_rate": 30,
            "input_frames": 30,
            "output_frames": 60,
            "futures": 20,
            "future_width": 192,
            "future_blocks": 3,
            "components": 20,
            "foot_sliding": 0.8,
        },
        # The last stage is tempo_general's, for the first frames.
        stages=(
            quick_stage(
                15_000, 3e-3, optimizer="muon", weight_decay=0.05, mix=GENERAL_MIX
            ),
            quick_stage(
                400, 1e-4, optimizer="muon", mix=GENERAL_MIX | {"cmu_12hz": 0.4}
            ),
        ),
        batch_size=256,
        # A sampler would learn to imitate extreme paces, and noise in the future.
        speed=1.4,
        tracking_noise=0,
        protocol="general_futures",
        metric="energy",
    ),
]
