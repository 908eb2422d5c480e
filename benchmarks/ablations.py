"""Each paper's own ablation, narrowed to fit a CPU. `benchmarks.claims` runs them.

Metric, horizon and rival are the paper's. Most studies start from our laptop recipe,
with its augmentation, and all use Adam with a cosine decay.
"""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo.evaluation.measures import MOF, PVRED_EULER, Forecasts, Measure, Scores
from zoo.evaluation.protocol import Protocol
from zoo.evaluation.protocols import PROTOCOLS
from zoo.evaluation.window_rules import Strided
from zoo.training import RECIPES, Recipe
from zoo.training.recipes.common import quick_stage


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
    """Variants of one recipe, each as its changed settings, and how they are scored."""

    paper: str
    recipe: Recipe
    variants: dict[str, dict[str, Any]]
    protocol: Protocol
    claims: list[Claim]


def with_settings(recipe: Recipe, settings: dict[str, Any]) -> Recipe:
    for setting in settings.items():
        recipe = recipe.with_setting(*setting)
    return recipe


def _narrowed(name: str, steps: int, rate: float, **settings: Any) -> Recipe:
    """The last weights are kept, so the validation data selects nothing."""
    recipe = RECIPES[name].replace(
        stages=[quick_stage(steps, rate)],
        train_split="train",
        validation_split=None,
        validation_steps=steps,
        patience=None,
    )
    return with_settings(recipe, settings)


def _protocol(name: str, **changes: Any) -> Protocol:
    return dataclasses.replace(PROTOCOLS[name], **changes)


def _movement(forecasts: Forecasts, frames: Sequence[int]) -> Scores:
    def path(poses: np.ndarray) -> np.ndarray:
        spans = (poses[:, a:b] for a, b in itertools.pairwise([0, *frames]))
        steps = (np.linalg.norm(np.diff(span, axis=1), axis=-1) for span in spans)
        return np.stack([each.sum((1, 2)) for each in steps], 1)

    truth = path(forecasts.truth)
    return Scores(path(forecasts.prediction) / truth, truth)


MOVEMENT = Measure(
    "movement",
    "share",
    "positions",
    "the length of all joints' paths, over that of their true paths",
    "the frames from the horizon before to that one",
    _movement,
    higher_is_better=True,
)

_FOUR = ("walking", "eating", "smoking", "discussion")
_NO_LABELS = {"label_input": False, "label_encoder": False}
_MOF = _protocol("h36m_euler_256", measures=[MOF])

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
    "branches": Study(
        "Skel-TNet, Table 3",
        # The table's SkelNet sees one frame: it has no long prior.
        _narrowed(
            "skelnet_h36m",
            4000,
            2e-3,
            input_frames=1,
            widths=(64, 128, 64),
            dropout=0.2,
            batch_size=32,
        ),
        {"branches": {}, "no branches": {"branches": "none"}},
        _MOF,
        [Claim("branches", "no branches", "mof", 1000, (1.17, 1.23))],
    ),
    "converging": Study(
        "Skel-TNet, Table 5",
        _narrowed("crnn_h36m", 5000, 2e-3, beta=0.2, batch_size=32),
        {"converging loss": {}, "sampling loss": {"feed": "forecast"}},
        _MOF.up_to(10),
        [Claim("converging loss", "sampling loss", "mof", 400, (0.76, 0.79))],
    ),
    "labels": Study(
        "Symbolic labels, Figures 2 and 8",
        _narrowed("symbolic_h36m", 3000, 3e-3),
        {
            "labels": {},
            "no labels": _NO_LABELS,
            "generator alone": _NO_LABELS | {"pose_encoder": False},
        },
        _protocol(
            "h36m_npss_positions",
            measures=[
                *PROTOCOLS["h36m_mpjpe_4s"].measures,
                *PROTOCOLS["h36m_npss_positions"].measures[:1],
                MOVEMENT,
            ],
        ),
        [
            Claim("labels", rival, measure, ms, None, actions)
            for rival in ("no labels", "generator alone")
            for measure, ms, actions in (
                ("mpjpe", 1000, ()),
                ("mpjpe", 4000, ()),
                ("npss", 4000, ()),
                ("movement", 4000, ()),
                ("npss", 4000, ("walking",)),
                ("movement", 4000, ("walking",)),
            )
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
            Claim("PVRED", "no QT", "euler", 400, (0.7725, 0.8925), _FOUR),
            Claim("PVRED", "no QT", "euler", 1000, (1.2475, 1.365), _FOUR),
            Claim("PVRED", "no velocity", "euler", 400, (0.7725, 0.84), _FOUR),
            Claim("PVRED", "no velocity", "euler", 1000, (1.2475, 1.36), _FOUR),
            Claim(
                "PVRED", "no position embedding", "euler", 400, (0.7725, 0.805), _FOUR
            ),
            Claim(
                "PVRED", "no position embedding", "euler", 1000, (1.2475, 1.2575), _FOUR
            ),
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
            Claim("LTD", "fixed adjacency", "mpjpe", 80, (8.8, 18.5), _FOUR),
            Claim("LTD", "fixed adjacency", "mpjpe", 400, (38.4, 71.0), _FOUR),
            Claim("LTD", "no DCT", "mpjpe", 80, (8.8, 11.4), _FOUR),
            Claim("LTD", "no DCT", "mpjpe", 400, (38.4, 43.1), _FOUR),
        ],
    ),
}
