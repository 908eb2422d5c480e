"""Each paper's own ablation, narrowed to fit a CPU. `benchmarks.claims` runs them.

`docs/results.md` says where a study departs from its paper. Most start from our laptop
recipe, with its augmentation, and all use Adam with a cosine decay.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

from zoo.evaluation.catalog import PROTOCOLS
from zoo.evaluation.measures import MOF, PVRED_EULER
from zoo.evaluation.protocol import Protocol
from zoo.evaluation.window_rules import Strided
from zoo.training import RECIPES, Recipe
from zoo.training.recipes.common import quick_stage
from zoo_core.formats.benchmark_text import H36M_UPSIDE_DOWN


class Claim(NamedTuple):
    """That one variant of a study scores better than its rival.

    Attributes:
        published: The paper's figures for the two, if it prints any.
        actions: Those that the paper averages; by default all.
    """

    variant: str
    rival: str
    measure: str
    ms: int
    published: tuple[float, float] | None = None
    actions: Sequence[str] = ()


class Study(NamedTuple):
    """Variants of one recipe, each as its changed settings, and how they are scored.

    With `actions`, each of them gets a model of its own.
    """

    paper: str
    recipe: Recipe
    variants: dict[str, dict[str, Any]]
    protocol: Protocol
    claims: list[Claim]
    actions: Sequence[str] = ()


def with_settings(recipe: Recipe, settings: dict[str, Any]) -> Recipe:
    for setting in settings.items():
        recipe = recipe.with_setting(*setting)
    return recipe


def _narrowed(name: str, steps: int, rate: float, **settings: Any) -> Recipe:
    """The last weights are kept, so validation selects nothing. All takes are trained on."""
    recipe = RECIPES[name].replace(
        stages=[quick_stage(steps, rate)],
        train_split="train",
        validation_split=None,
        validation_steps=steps,
        patience=None,
        left_out=(),
    )
    return with_settings(recipe, settings)


def _protocol(name: str, **changes: Any) -> Protocol:
    return dataclasses.replace(PROTOCOLS[name], **changes)


_FOUR = ("walking", "eating", "smoking", "discussion")
_THREE = ("walking", "eating", "discussion")  # Those that Skel-TNet's Table 5 names.
_AS_PUBLISHED = {"mirror": 0, "speed": 1, "bend": 0, "batch_size": 16}
# The SkelNet of Table 3 has no long prior.
_ONE_FRAME = {"input_frames": 1, "widths": (64, 128, 64), "dropout": 0.2}
_NO_LABELS = {"label_input": False, "label_encoder": False}
_MOF = _protocol("h36m_euler_256", measures=[MOF])
_FOUR_SECONDS = _protocol(
    "h36m_npss_positions",
    measures=[
        *PROTOCOLS["h36m_mpjpe_4s"].measures,
        *PROTOCOLS["h36m_npss_positions"].measures,
    ],
)

_STAGES = {
    part: quick_stage(steps, 2e-3, part=part)
    for part, steps in (("skelnet", 4000), ("crnn", 6000), ("merging", 1500))
}


def _staged(*parts: str) -> dict[str, Any]:
    return {"stages": [_STAGES[part] for part in parts]}


STUDIES = {
    "spl": Study(
        "SPL, Table 3",
        _narrowed(
            "rnn_amass_paper",
            4000,
            2e-3,
            input_frames=12,
            mirror=0.5,
            # With the paper's two settings, so short a run does not beat zero velocity.
            normalization="std",
            input_dropout=0.0,
            batch_size=32,
            input_units=128,
            units=256,
            head_units=480,
            spl_units=32,
            zero_start=True,
        ),
        {
            "squared error": {},
            "per-joint loss": {"loss": "per_joint"},
            "SPL": {"loss": "per_joint", "head": "spl"},
        },
        # The sample's validation clips are few, so their windows overlap.
        _protocol("amass_spl", windows=Strided(120, 24, 6)).up_to(24),
        [
            Claim(
                "per-joint loss", "squared error", "joint_angle", 400, (2.573, 3.570)
            ),
            Claim("SPL", "per-joint loss", "joint_angle", 400, (2.533, 2.573)),
        ],
    ),
    "hierarchies": Study(
        "SPL, Table 3",
        _narrowed(
            "rnn_spl_h36m",
            6000,
            2e-3,
            feed="truth",
            input_dropout=0.1,
            bend=0,
        ),
        {
            "SPL": {},
            "per-joint loss": {"head": "dense", "head_units": 410},
            **{
                f"{h} joints": {"hierarchy": h}
                for h in ("independent", "random", "reverse")
            },
        },
        PROTOCOLS["h36m_euler_256"].up_to(10),
        [
            Claim("SPL", rival, "euler", 400, (0.772, theirs), ["walking"])
            for rival, theirs in (
                ("per-joint loss", 0.950),
                ("independent joints", 0.836),
                ("random joints", 0.863),
                ("reverse joints", 0.849),
            )
        ],
    ),
    "branches": Study(
        "Skel-TNet, Table 3",
        _narrowed("skelnet_h36m", 3000, 1e-3, **_ONE_FRAME, **_AS_PUBLISHED),
        {
            "branches": {},
            "no branches": {"branches": "none", "widths": (148, 294, 148)},
        },
        _MOF,
        [Claim("branches", "no branches", "mof", 1000, (1.17, 1.23), _THREE)],
        _THREE,
    ),
    "converging": Study(
        "Skel-TNet, Table 5",
        _narrowed("crnn_h36m", 2000, 5e-4, beta=0.2, dropout=0.2, **_AS_PUBLISHED),
        {"converging loss": {}, "sampling loss": {"feed": "forecast"}},
        _MOF.up_to(10),
        [
            Claim(
                "converging loss",
                "sampling loss",
                "mof",
                400,
                (1.66 / 3, 1.86 / 3),
                _THREE,
            )
        ],
        _THREE,
    ),
    "merging": Study(
        "Skel-TNet, Table 6",
        _narrowed(
            "skel_tnet_h36m",
            sum(stage.steps for stage in _STAGES.values()),
            2e-3,
            batch_size=32,
            widths=(64, 32, 64),
            **{"crnn.units": 160, "crnn.widths": (128, 96)},
            **_staged(*_STAGES),
        ),
        {
            "Skel-TNet": {},
            "no C-RNN": {"merge": "skelnet"} | _staged("skelnet", "merging"),
            "no SkelNet": {"merge": "crnn"} | _staged("crnn", "merging"),
            "their mean": {"merge": "mean"} | _staged("skelnet", "crnn"),
            "joint training": {"jointly": True, "stages": [quick_stage(6000, 2e-3)]},
        },
        _MOF.up_to(10),
        [
            Claim("Skel-TNet", rival, "mof", 400, (0.73, theirs))
            for rival, theirs in (
                ("no C-RNN", 0.78),
                ("no SkelNet", 0.79),
                ("their mean", 0.80),
                ("joint training", 0.82),
            )
        ],
    ),
    "labels": Study(
        "Symbolic labels, Figure 8",
        _narrowed("symbolic_actions_h36m", 3000, 4e-3, left_out=H36M_UPSIDE_DOWN),
        {"eleven labels": {}, "no labels": _NO_LABELS | {"pose_units": 150}},
        _FOUR_SECONDS,
        [
            Claim("eleven labels", "no labels", "mpjpe", 1000),
            Claim("eleven labels", "no labels", "mpjpe", 4000),
            Claim("eleven labels", "no labels", "npss_real", 4000),
        ],
    ),
    "pvred": Study(
        "PVRED, Tables VIII and IX",
        _narrowed(
            "pvred_h36m", 1500, 3e-3, feed="forecast", normalization="none", bend=0
        ),
        {
            "PVRED": {},
            "no QT": {"loss": "huber"},
            "no velocity": {"velocity": False},
            "no position embedding": {"position": False},
        },
        _protocol("h36m_euler_256", measures=[PVRED_EULER]),
        [
            Claim("PVRED", rival, "euler", 400, (0.7725, theirs), _FOUR)
            for rival, theirs in (
                ("no QT", 0.8925),
                ("no velocity", 0.84),
                ("no position embedding", 0.805),
            )
        ],
    ),
    "ltd": Study(
        "LTD, Tables 6 and 7",
        _narrowed("ltd_h36m", 1000, 3e-3, output_frames=10, coefficients=15),
        {
            "LTD": {},
            "fixed adjacency": {"graph": "kinematic"},
            "no DCT": {"dct": False},
        },
        PROTOCOLS["h36m_mpjpe_256"].up_to(10),
        [
            Claim("LTD", "fixed adjacency", "mpjpe", 400, (38.4, 71.0), _FOUR),
            Claim("LTD", "no DCT", "mpjpe", 400, (38.4, 43.1), _FOUR),
        ],
    ),
}
