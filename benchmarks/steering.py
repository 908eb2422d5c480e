"""How far labels steer the symbolic model, on Human3.6M's validation subject.

python -m benchmarks.steering [--model=symbolic_actions_h36m] [--clustered=RUN]

It saves the scores for `benchmarks.results`, and draws one past under two labels.
RUN is a control: the same recipe, trained with --set=rule_labels=false.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

import zoo
from benchmarks import DOCS, measured
from zoo.models.papers.symbolic import Symbolic
from zoo.pipeline import MotionDataset
from zoo.pipeline.rule_labels import CLASSES, rule_labels
from zoo_core import gaits, viz
from zoo_core.geometry.kinematics import position_error

FRAMES, _STRIDE = 100, 10
# Each label with its frames. Nobody goes on sitting down for four seconds.
PLANS = {
    "walking": {"walking": FRAMES},
    "sitting down": {
        "walking": 10,
        "steps": 15,
        "sitting down": 30,
        "sitting on chair": 45,
    },
}


def scores(
    model: Symbolic, dataset: MotionDataset, clustered: bool = False
) -> dict[str, Any]:
    """The model's errors with its own and with the true labels; and its labels' accuracy.

    Errors are in mm: at 1 s, at 4 s, and at 4 s without the arms. The true labels are
    `rule_labels`, or with `clustered` the model's own clusters of the true poses.
    """
    space, split = model.space, model.input_frames
    windows, labels = [], []
    for take in dataset.recordings("validation"):
        poses = space.poses_of(take.motion)
        if clustered:
            classes = model.clusters(model.codec.encode(poses[None])).numpy()[0]
        else:
            classes = rule_labels(take.motion.resampled(space.frame_rate))
        for start in range(0, len(poses) - split - FRAMES, _STRIDE):
            windows.append(poses[start : start + split + FRAMES])
            labels.append(classes[start : start + split + FRAMES])
    past, truth = np.split(np.array(windows), [split], 1)
    true, own = np.array(labels), model.labels(past, FRAMES).numpy()
    parts = space.skeleton.body_parts
    armless = [*parts["torso"], *parts["left_leg"], *parts["right_leg"]]

    def errors(future: np.ndarray) -> list[float]:
        whole = position_error(future, truth).mean(0)
        body = position_error(future[:, :, armless], truth[:, :, armless]).mean(0)
        return [float(each) for each in (whole[FRAMES // 4 - 1], whole[-1], body[-1])]

    def accuracy(guess: np.ndarray) -> float:
        return float((guess == true[:, split:]).mean())

    return {
        "errors": {
            "own": errors(model.given_labels(past, own).numpy()),
            "true": errors(model.given_labels(past, true).numpy()),
            "zero_velocity": errors(past[:, -1:]),
        },
        "accuracy": {
            "forecast": accuracy(own[:, split:]),
            "own_held": accuracy(own[:, split - 1 : split]),
            "true_held": accuracy(true[:, split - 1 : split]),
        },
    }


def steered(model: Symbolic, past: np.ndarray) -> dict[str, np.ndarray]:
    """The futures of one walker's past under each of `PLANS`."""
    futures = {}
    for name, plan in PLANS.items():
        future = np.repeat([CLASSES.index(each) for each in plan], list(plan.values()))
        labels = np.pad(future, (model.input_frames, 0), "edge")
        futures[name] = model.given_labels(past[None], labels[None]).numpy()[0]
    return futures


def draw(model: Symbolic, path: Path) -> None:
    """On a synthetic walk, since Human3.6M's poses may not be passed on."""
    space = model.space
    past = space.poses_of(gaits.generate("synthetic_walk", 2, seed=0))
    futures, parents = steered(model, past), space.skeleton.parents
    viz.strip(
        viz.Scene("a synthetic walk", parents, space.frame_rate, past, futures), path
    )


def _load(name: str) -> Symbolic:
    model = zoo.load(name)
    if not isinstance(model, Symbolic):
        sys.exit(f"error: '{name}' is no symbolic model.")
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="symbolic_actions_h36m")
    parser.add_argument("--clustered", help="a run that learned clustered labels")
    parser.add_argument("--data_dir", help="where TFDS keeps datasets")
    flags = parser.parse_args()
    dataset, model = MotionDataset("h36m_motion", flags.data_dir), _load(flags.model)
    found = measured.load("steering") | {"actions": scores(model, dataset)}
    if flags.clustered:
        found["clusters"] = scores(_load(flags.clustered), dataset, clustered=True)
    measured.save("steering", found)
    draw(model, DOCS / "images" / "labels_poses.png")


if __name__ == "__main__":
    main()
