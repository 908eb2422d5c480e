"""Recipes for Tempo."""

from zoo.training.recipe import Recipe
from zoo.training.recipes.common import (
    AMASS_POSITIONS,
    CMU_WITH_VALIDATION,
    Fields,
    quick_stage,
)

_QUICK = Recipe(
    name="tempo_h36m_quick",
    about="Tempo on Human3.6M, in five minutes on two cores.",
    dataset="h36m_motion",
    model="tempo",
    options={
        "frame_rate": 25,
        "symmetric": True,
        "dropout": 0.0,
        "temporal_weighting": 0.8,
    },
    stages=(quick_stage(3000, 5e-3, weight_decay=0.05),),
    batch_size=128,
    mirror=0.5,
    reverse=0.3,
    speed=1.5,
    tilt=0.15,
    bend=0.25,
    amplitude=1.25,
    protocol="h36m_mpjpe_256",
    validation_steps=3000,
)
# In one pass over the data, varied poses cost more time than they gain.
_INSTANT = _QUICK.replace(
    name="tempo_h36m_instant",
    about="Tempo on Human3.6M, in two minutes on two cores.",
    options=_QUICK.options | {"blocks": 6},
    stages=(quick_stage(3400, 1e-2, optimizer="muon", weight_decay=0.05),),
    batch_size=64,
    reverse=0,
    speed=1.3,
    tilt=0,
    bend=0,
    amplitude=1,
    validation_steps=3400,
)
# The longer a run, the more variety it needs.
_LONG: Fields = {"speed": 1.6, "tilt": 0.17, "bend": 0.45, "amplitude": 1.35}
# A long run is best at 80 ms but overfits at 1 s, where a short one makes up for it.
_FULL = _QUICK.replace(
    name="tempo_h36m",
    about="Tempo on Human3.6M: the lowest error here, 1 s ahead.",
    teachers=[
        _LONG
        | {
            "steps": 22_000,
            "learning_rate": 5e-3,
            "dropout": 0.05,
            "validation_steps": 5500,
        },
        {"steps": 3000, "learning_rate": 5e-3},
    ],
    stages=(quick_stage(3000, 1.5e-3, weight_decay=0.05),),
)
_ANY_DATA = _QUICK.replace(protocol="general", validation_steps=1000)
_ONE_SECOND = {"frame_rate": 30, "output_frames": 30}

# UI-PRMD repeats ten movements, and must not outweigh CMU.
GENERAL_MIX = {
    "cmu_60hz": 1.5,
    "accad": 1.5,
    "o3de": 2.0,
    "ui_prmd_vicon": 0.3,
    "ui_prmd_kinect": 0.25,
}
# 100STYLE has few takes, but long ones, and the only odd gaits.
_WITH_STYLES = GENERAL_MIX | {"100style": 2.0}

GENERAL = _QUICK.replace(
    name="tempo_general",
    about="Tempo for any humanoid, with root motion, 1 s ahead.",
    dataset="folder_motion/body",
    options=_QUICK.options
    | _ONE_SECOND
    | {
        "skeleton": "body",
        "root": "world",
        "input_frames": 30,
        "width": 80,
        "blocks": 6,
        "body_width": 128,
        "components": 16,
        "temporal_weighting": 0.9,
        "velocity": 3.0,
        "foot_sliding": 0.6,
        "stillness": 1.0,
        "spread": True,
    },
    # Most of the data is at 12 Hz, and its spline lets a little of the future into the
    # past. So the last stage learns the first frames from the recordings at full rate.
    stages=(
        quick_stage(
            24_000, 4e-3, optimizer="muon", weight_decay=0.08, mix=_WITH_STYLES
        ),
        quick_stage(1500, 3e-4, optimizer="muon", mix=_WITH_STYLES | {"cmu_12hz": 0.3}),
    ),
    batch_size=192,
    sampling="balanced",  # Walks and runs are short clips.
    reverse=0.04,
    speed=1.6,
    amplitude=1.25,
    tilt=0,
    bend=0.1,
    proportions=1.15,
    missing=0.08,
    noise=25,
    short_past=0.25,
    still=0.04,
    in_place=0.08,
    tracking_noise=20,
    hidden=0.05,
    protocol="general_world",
    validation_steps=24_000,
)

RECIPES = [
    _FULL,
    _QUICK,
    _INSTANT,
    _ANY_DATA.replace(
        name="tempo_cmu",
        about="Tempo on the CMU benchmark.",
        options=_QUICK.options | {"frame_rate": 60},
        **CMU_WITH_VALIDATION,
    ),
    _QUICK.replace(
        name="tempo_amass",
        about="Tempo on AMASS's positions, 1 s ahead.",
        options=_QUICK.options
        | _ONE_SECOND
        | {"input_frames": 20, "blocks": 6, "dropout": 0.05},
        stages=(quick_stage(6000, 6e-3, optimizer="muon", weight_decay=0.1),),
        batch_size=64,
        validation_steps=1000,
        **AMASS_POSITIONS,
    ),
    _ANY_DATA.replace(
        name="tempo_folder",
        about="Tempo on your own files.",
        dataset="folder_motion",
        options=_QUICK.options | _ONE_SECOND | {"symmetric": False},
        mirror=0,
    ),
    GENERAL,
    GENERAL.replace(
        name="tempo_humanoids",
        about="A small Tempo on your own files of any humanoids, from scratch.",
        options=GENERAL.options | {"width": 64, "blocks": 4},
        stages=(quick_stage(3000, 5e-3, optimizer="muon", weight_decay=0.05),),
        batch_size=128,
        validation_steps=1000,
    ),
]
