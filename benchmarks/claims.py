"""Runs the papers' ablations on three seeds each, and scores them on validation data.

python -m benchmarks.claims WORKDIR [--study=spl] [--scale=5]

It needs `h36m_motion` and `amass_motion/spl` prepared. Repeat the command to resume.
`benchmarks.results` turns what it measured into the table.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import zoo
from benchmarks import SEEDS, measured
from benchmarks.ablations import STUDIES, Claim, Study, with_settings
from zoo.evaluation.report import Report
from zoo.evaluation.scoring import Benchmark
from zoo.models import Forecaster
from zoo.pipeline import MotionDataset
from zoo.training import Recipe
from zoo.training.workdir import Workdir


def variants(study: Study, scale: float = 1) -> Iterator[tuple[str, Recipe]]:
    recipe = study.recipe.with_steps(max(round(scale * study.recipe.steps), 1))
    for name, settings in study.variants.items():
        yield name, with_settings(recipe, settings)


def run_folder(workdir: Path, variant: str, seed: int) -> Path:
    return workdir / f"{variant.replace(' ', '_')}_{seed}"


def run(
    study: Study, workdir: Path, dataset: MotionDataset, scale: float = 1
) -> dict[str, Any]:
    """Trains and scores all of a study's variants and seeds."""

    def score(model: Forecaster) -> Report:
        return Benchmark(model, study.protocol, dataset, "validation").report()

    reports: dict[str, list[Report]] = {name: [] for name in study.variants}
    seconds = []
    for seed in SEEDS:
        for name, recipe in variants(study, scale):
            folder = run_folder(workdir, name, seed)
            model = zoo.train(recipe.replace(seed=seed), folder, dataset, log=_hush)
            reports[name].append(score(model))
            seconds.append(Workdir(folder).load_checkpoint()[0].seconds)
            print(folder, np.round(reports[name][-1].average, 3), flush=True)
    still = score(_zero_velocity(model))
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


def _zero_velocity(like: Forecaster) -> Forecaster:
    return zoo.models.create(
        "zero_velocity",
        skeleton=like.space.skeleton,
        frame_rate=like.space.frame_rate,
        representation=like.space.representation,
    )


def _value(claim: Claim, report: Report) -> float:
    (table,) = (each for each in report.tables if each.measure.name == claim.measure)
    rows = [table.per_action[action] for action in claim.actions] or [table.average]
    return float(np.mean(rows, 0)[list(report.protocol.horizons_ms).index(claim.ms)])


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
