"""Each paper's central claim, as one short pair of runs with equal budgets.

python -m benchmarks.claims WORKDIR
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import zoo
from benchmarks import measured
from zoo.training import RECIPES

STEPS = 4000


class Pair(NamedTuple):
    """A recipe as it is, and with the settings that take the paper's idea away."""

    recipe: str
    idea: str
    alternative: str
    settings: dict[str, Any]


PAIRS = [
    Pair("ltd_h36m", "Learned adjacency", "the skeleton's", {"graph": "kinematic"}),
    Pair(
        "rnn_spl_h36m",
        "SPL",
        "a dense head with `step_size=0.1`",
        # At full scale this head learns nothing, and SPL would face zero velocity.
        {"head": "dense", "head_units": 512, "step_size": 0.1},
    ),
    Pair("crnn_h36m", "The converging loss", "sampling", {"feed": "forecast"}),
    Pair("pvred_h36m", "QT", "the Huber loss on angles", {"loss": "huber"}),
    Pair(
        "symbolic_h36m",
        "Labels",
        "none",
        {"label_input": False, "label_encoder": False},
    ),
]


def score(name: str, settings: dict[str, Any], workdir: Path) -> float:
    """The mean validation error over the horizons within the model's own."""
    recipe = RECIPES[name].with_steps(STEPS).replace(validation_steps=STEPS)
    for setting in settings.items():
        recipe = recipe.with_setting(*setting)
    model = zoo.train(recipe, workdir, log=lambda _: None)
    report = zoo.evaluate(model, recipe.protocol, split="validation")
    within = len(report.protocol.up_to(model.output_frames).horizons_ms)
    return float(np.mean(report.average[:within]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workdir", type=Path)
    workdir, rows = parser.parse_args().workdir, []
    for pair in PAIRS:
        scores = {
            side: score(pair.recipe, settings, workdir / f"{pair.recipe}_{side}")
            for side, settings in (("with", {}), ("without", pair.settings))
        }
        protocol = RECIPES[pair.recipe].protocol
        rows.append(pair._asdict() | scores | {"protocol": protocol, "steps": STEPS})
        print(rows[-1], flush=True)
        measured.save("claims", rows)


if __name__ == "__main__":
    main()
