"""Runs the papers' ablations on three seeds each, and scores them on validation data.

python -m benchmarks.claims WORKDIR [--study=spl] [--scale=5]

It needs `h36m_motion` and `amass_motion/spl` prepared. Repeat the command to resume.
`benchmarks.results` turns what it measured into the table.
"""

import argparse
import gc
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import zoo
from benchmarks import SEEDS, measured
from benchmarks.ablations import STUDIES, Claim, Study, with_settings
from zoo.evaluation.report import Report
from zoo.evaluation.scoring import Benchmark, baseline
from zoo.models import Forecaster
from zoo.pipeline import MotionDataset
from zoo.training import Recipe
from zoo.training.workdir import Workdir


def variants(study: Study, scale: float = 1) -> Iterator[tuple[str, Recipe]]:
    for name, settings in study.variants.items():
        recipe = with_settings(study.recipe, settings)
        yield name, recipe.with_steps(max(round(scale * recipe.steps), 1))


def run_folder(workdir: Path, variant: str, seed: int) -> Path:
    return workdir / f"{variant.replace(' ', '_')}_{seed}"


def run(
    study: Study, workdir: Path, dataset: MotionDataset, scale: float = 1
) -> dict[str, Any]:
    """Trains and scores all of a study's variants and seeds."""

    actions: list[str | None] = [*study.actions] or [None]

    def score(model: Forecaster, action: str | None) -> Report:
        chosen = [action] if action else []
        return Benchmark(model, study.protocol, dataset, "validation", chosen).report()

    # For each variant and seed, the reports of its one model or of each action's.
    reports: dict[str, list[list[Report]]] = {name: [] for name in study.variants}
    seconds = []
    for seed, (name, recipe) in itertools.product(SEEDS, variants(study, scale)):
        reports[name].append([])
        for action in actions:
            folder = run_folder(workdir, name, seed) / (action or "")
            own = recipe.replace(seed=seed, action=action)
            model = zoo.train(own, folder, dataset, log=_hush)
            reports[name][-1].append(report := score(model, action))
            seconds.append(Workdir(folder).load_checkpoint()[0].seconds)
            print(folder, np.round(report.average, 3), flush=True)
            gc.collect()  # Traced graphs pile up otherwise.
    still = [score(baseline(study.protocol, dataset.skeleton), a) for a in actions]
    _, recipe = next(variants(study, scale))
    return {
        "paper": study.paper,
        "recipe": recipe.name,
        "steps": recipe.steps,
        "batch_size": recipe.batch_size,
        "median_seconds": float(np.median(seconds)),
        "claims": [
            claim._asdict()
            | {
                "scores": [_value(claim, each) for each in reports[claim.variant]],
                "rival_scores": [_value(claim, each) for each in reports[claim.rival]],
                "zero_velocity": _value(claim, still),
            }
            for claim in study.claims
        ],
    }


def _hush(line: str) -> None:
    pass


def _value(claim: Claim, reports: list[Report]) -> float:
    tables = [t for r in reports for t in r.tables if t.measure.name == claim.measure]
    by_action = {action: row for t in tables for action, row in t.per_action.items()}
    rows = [by_action[action] for action in claim.actions] or [tables[0].average]
    horizons = list(reports[0].protocol.horizons_ms)
    return float(np.mean(rows, 0)[horizons.index(claim.ms)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workdir", type=Path)
    parser.add_argument("--study", action="append", choices=STUDIES, help="only these")
    parser.add_argument("--scale", type=float, default=1, help="a factor on all steps")
    parser.add_argument("--data_dir", help="where TFDS keeps datasets")
    flags = parser.parse_args()
    for name in flags.study or STUDIES:
        study = STUDIES[name]
        dataset = MotionDataset(study.recipe.dataset, flags.data_dir)
        result = run(study, flags.workdir / name, dataset, flags.scale)
        measured.save("claims", measured.load("claims") | {name: result})


if __name__ == "__main__":
    main()
