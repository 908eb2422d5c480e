"""How far labels steer the symbolic model, on Human3.6M's validation subject.

python -m benchmarks.steering [--model=symbolic_actions_h36m]

It saves the scores for `benchmarks.results`, and draws one past under two labels.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import zoo
from benchmarks import DOCS, measured
from zoo.models.symbolic import Symbolic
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


def scores(model: Symbolic, dataset: MotionDataset) -> dict[str, Any]:
    """Errors in mm at 1 s, 4 s, and 4 s where the label has changed; and right labels."""
    space, split = model.space, model.input_frames
    windows, labels = [], []
    for take in dataset.recordings("validation"):
        poses = space.poses_of(take.motion)
        classes = rule_labels(take.motion.resampled(space.frame_rate))
        for start in range(0, len(poses) - split - FRAMES, _STRIDE):
            windows.append(poses[start : start + split + FRAMES])
            labels.append(classes[start : start + split + FRAMES])
    past, truth = np.split(np.array(windows), [split], 1)
    true, own = np.array(labels), model.labels(past, FRAMES).numpy()

    changes = true[:, -1] != true[:, split - 1]

    def errors(future: Any) -> list[float]:
        each = position_error(np.asarray(future), truth)
        return [float(e.mean()) for e in (each[:, 24], each[:, -1], each[changes, -1])]

    def right(guess: np.ndarray) -> float:
        return (guess == true[:, split:]).mean()

    return {
        "errors": {
            "own": errors(model.given_labels(past, own)),
            "true": errors(model.given_labels(past, true)),
            "zero_velocity": errors(past[:, -1:]),
        },
        "changes": changes.mean(),
        "right": {
            "forecast": right(own[:, split:]),
            "own_held": right(own[:, split - 1 : split]),
            "true_held": right(true[:, split - 1 : split]),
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="symbolic_actions_h36m")
    parser.add_argument("--data_dir", help="where TFDS keeps datasets")
    flags = parser.parse_args()
    model = zoo.load(flags.model)
    assert isinstance(model, Symbolic)
    measured.save(
        "steering", scores(model, MotionDataset("h36m_motion", flags.data_dir))
    )
    draw(model, DOCS / "images" / "labels_poses.png")


if __name__ == "__main__":
    main()
