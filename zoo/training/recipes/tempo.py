"""Recipes for Tempo, and for siMLPe, the baseline to compare it with."""

from zoo.training.recipe import Recipe
from zoo.training.recipes.common import CMU_WITH_VALIDATION, quick_stage, staircase

_QUICK = Recipe(
    name="tempo_h36m_quick",
    about="Tempo on Human3.6M, in five minutes on two cores.",
    dataset="h36m_motion",
    model="tempo",
    options={"frame_rate": 25, "symmetric": True},
    stages=(quick_stage(6500, 5e-3, weight_decay=0.1),),
    batch_size=64,
    mirror=0.5,
    reverse=0.3,
    speed=1.25,
    protocol="h36m_mpjpe_256",
    validation_steps=6500,
)
_ANY_DATA = _QUICK.replace(protocol="general", validation_steps=1000)
_ONE_SECOND = {"frame_rate": 30, "output_frames": 30}

_SIMLPE = Recipe(
    name="simlpe_h36m_paper",
    about="As published: siMLPe on Human3.6M.",
    dataset="h36m_motion",
    model="simlpe",
    options={"frame_rate": 25},
    stages=(staircase(40_000, 3e-4, 1 / 30, 30_000),),
    batch_size=256,
    reverse=0.5,
    validation_split=None,
)

RECIPES = [
    _QUICK,
    _ANY_DATA.replace(
        name="tempo_cmu",
        about="Tempo on the CMU benchmark.",
        options=_QUICK.options | {"frame_rate": 60},
        **CMU_WITH_VALIDATION,
    ),
    _ANY_DATA.replace(
        name="tempo_amass",
        about="Tempo on any part of AMASS.",
        dataset="amass_motion",
        options=_QUICK.options | _ONE_SECOND,
    ),
    _ANY_DATA.replace(
        name="tempo_folder",
        about="Tempo on your own files.",
        dataset="folder_motion",
        options=_ONE_SECOND,
        mirror=0,
    ),
    _SIMLPE,
    _SIMLPE.replace(
        name="simlpe_amass_paper",
        about="As published: siMLPe on AMASS.",
        dataset="amass_motion/hri",
        options={"frame_rate": 30, "output_frames": 25},
        stages=(staircase(115_000, 3e-4, 1 / 30, 100_000),),
        sampling="recordings",
        protocol="amass_mpjpe",
    ),
]
