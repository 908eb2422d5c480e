"""Recipes for SPL and its base models."""

from zoo.training.recipe import Recipe, Stage
from zoo.training.recipes.common import (
    AMASS_ANGLES,
    H36M_AUGMENTED,
    H36M_SIX_SUBJECTS,
    Fields,
    quick_stage,
    staircase,
)
from zoo_core.formats.benchmark_text import H36M_ACTIONS
from zoo_core.geometry.skeleton import SMPL_MAJOR_JOINTS

_AMASS: Fields = {
    "dataset": "amass_motion/spl",
    "protocol": "amass_spl",
    "metric": "joint_angle",
}
_AMASS_POSES = {
    "frame_rate": 60,
    "input_frames": 120,
    "output_frames": 24,
    "joints": SMPL_MAJOR_JOINTS,
}
_H36M_POSES = {
    "frame_rate": 25,
    "output_frames": 10,
    "root": "turns",
    "joints": "whole",
}
_EPOCH = 123  # Updates, with one window of each AMASS clip.
_SPL = {"head": "spl", "loss": "per_joint"}


def _paper(
    name: str, about: str, model: str, options: Fields, stage: Stage, **data: object
) -> Recipe:
    fields = {"batch_size": 64, "sampling": "recordings", "patience": 40} | data
    return Recipe.checked(
        {"name": f"{name}_paper", "about": f"As published: {about}.", "model": model}
        | {"options": options, "stages": [stage], **fields}
    )


def _on_amass(
    name: str, model: str, options: Fields, spl: Fields, stage: Stage
) -> list[Recipe]:
    options = _AMASS_POSES | options
    return [
        _paper(f"{name}_amass", f"{name} on AMASS", model, options, stage, **_AMASS),
        _paper(
            f"{name}_spl_amass",
            f"{name} with SPL on AMASS",
            model,
            options | spl,
            stage,
            **_AMASS,
        ),
    ]


def _spl_on_h36m(name: str, model: str, options: Fields, stage: Stage) -> Recipe:
    """The paper picks these on the test windows; here the validation subject does."""
    options = _H36M_POSES | {"cell": "gru", "connections": "sparse"} | options
    about = f"{name.replace('_spl', ' with SPL')} on Human3.6M"
    return _paper(
        f"{name}_h36m",
        about,
        model,
        options,
        stage,
        dataset="h36m_motion",
        protocol="h36m_euler_8",
    )


_RNN = staircase(500 * _EPOCH, 1e-3, 0.98, 1000, clip_norm=1)
_SEQ2SEQ = _RNN.replace(decay=0.95)
_MARTINEZ = staircase(100_000, 0.005, 0.95, 10_000, optimizer="sgd", clip_norm=5)
_QUATERNET = staircase(18_000, 1e-3, 0.999, 6, clip_norm=0.1)
_LSTM = {"cell": "lstm", "normalization": "variance"}
_SUPERVISED = {"actions": H36M_ACTIONS}
_QUATERNET_SPL = {
    "head": "spl",
    "connections": "sparse",
    "spl_units": 128,
    "loss": "per_joint_euler",
}
_SIX_SUBJECTS = H36M_SIX_SUBJECTS | {"patience": None}

_PAPER = [
    *_on_amass("rnn", "rnn", {}, _SPL, _RNN),
    *_on_amass("seq2seq", "seq2seq", _LSTM | {"feed": "truth"}, _SPL, _SEQ2SEQ),
    *_on_amass(
        "seq2seq_dropout",
        "seq2seq",
        _LSTM | {"feed": "truth", "input_dropout": 0.1},
        _SPL,
        _SEQ2SEQ,
    ),
    *_on_amass("seq2seq_sampling", "seq2seq", _LSTM, _SPL, _SEQ2SEQ),
    *_on_amass(
        "quaternet",
        "quaternet",
        # Teacher forcing falls by 0.98 per epoch.
        {"head_units": 960, "teacher_decay_steps": 6088},
        _QUATERNET_SPL,
        staircase(500 * _EPOCH, 1e-3, 0.96, _EPOCH, clip_norm=0.1),
    ),
    _spl_on_h36m("rnn", "rnn", {}, _RNN),
    _spl_on_h36m("rnn_spl", "rnn", _SPL, _RNN),
    _spl_on_h36m("seq2seq_sampling_spl", "seq2seq", _SPL, _SEQ2SEQ),
    _spl_on_h36m("seq2seq_sampling_sup_spl", "seq2seq", _SPL | _SUPERVISED, _SEQ2SEQ),
    _spl_on_h36m(
        "quaternet_spl", "quaternet", _QUATERNET_SPL | {"joints": "all"}, _QUATERNET
    ),
    *(
        _paper(
            f"seq2seq_sampling{suffix}_h36m",
            f"Martinez et al.'s residual model{about} on Human3.6M",
            "seq2seq",
            {"frame_rate": 25, "root": "steps", **options},
            _MARTINEZ,
            batch_size=16,
            **_SIX_SUBJECTS,
        )
        for suffix, about, options in (
            ("", "", {}),
            ("_sup", " with action labels", _SUPERVISED),
        )
    ),
    _paper(
        "quaternet_h36m",
        "QuaterNet on Human3.6M",
        "quaternet",
        {"frame_rate": 25, "root": "turns"},
        _QUATERNET,
        batch_size=60,
        **_SIX_SUBJECTS,
    ),
]

_NARROW = {
    "head": "spl",
    "cell": "gru",
    "units": 256,
    "spl_units": 32,
    "zero_start": True,
}


def _small(model: str, steps: int, options: Fields, rate: float = 2e-3) -> Recipe:
    return Recipe(
        name=f"{model}_spl_h36m",
        about=f"A narrow {model} with SPL, 400 ms ahead.",
        model=model,
        options={
            "frame_rate": 25,
            "input_frames": 25,
            "output_frames": 10,
            "joints": "whole",
        }
        | _NARROW
        | {"connections": "sparse"}
        | options,
        stages=(quick_stage(steps, rate, weight_decay=0.05),),
        batch_size=32,
        bend=0.15,
        protocol="h36m_euler_256",
        validation_steps=2000,
        **H36M_AUGMENTED,
    )


_SMALL_RNN = {
    "normalization": "std",
    "input_units": 128,
    "input_dropout": 0.05,
    "loss": "per_joint",
    "feed": "converging",
    "beta": 1.0,
}

_SEQ2SEQ_SPL = _small(
    "seq2seq",
    24_000,
    {"normalization": "pooled", "step_size": 0.1, "loss": "per_joint"}
    # From its own forecasts alone, the cell is slow to learn the velocity.
    | {"feed": "converging", "beta": 0.05},
    rate=3e-3,
)

RECIPES = [
    _small("rnn", 8000, _SMALL_RNN),
    _SEQ2SEQ_SPL,
    _SEQ2SEQ_SPL.replace(
        name="seq2seq_spl_amass",
        about="A narrow seq2seq with SPL on AMASS's rotations, 400 ms ahead.",
        options=_SEQ2SEQ_SPL.options
        | {"frame_rate": 30, "input_frames": 10, "output_frames": 12}
        | {"beta": 0.5, "step_size": 0.05},
        stages=(quick_stage(8000, 3e-3, weight_decay=0.05),),
        bend=0.25,
        **AMASS_ANGLES,
    ),
    _small(
        "quaternet",
        24_000,
        {"layers": 1, "step_size": 0.5, "teacher_decay_steps": 500, "loss": "geodesic"},
    ),
    Recipe(
        name="rnn_spl_amass",
        about="A narrow rnn with SPL on any part of AMASS, 400 ms ahead.",
        model="rnn",
        options=_AMASS_POSES | _NARROW | _SMALL_RNN | {"input_frames": 30},
        stages=(quick_stage(2000, 2e-3),),
        batch_size=32,
        mirror=0.5,
        validation_steps=2000,
        **_AMASS,
    ),
    *_PAPER,
]
