"""Draws whether the symbolic model freezes within four seconds, with and without labels.

python -m benchmarks.freezing WORKDIR

WORKDIR is that of `benchmarks.claims`, once its study of labels has run.
"""

import argparse
from pathlib import Path

import numpy as np

import zoo
from benchmarks import SEEDS
from benchmarks.ablations import STUDIES
from benchmarks.claims import run_folder
from benchmarks.results import DOCS
from zoo.models import Forecaster
from zoo.pipeline import MotionDataset
from zoo_core import gaits, viz
from zoo_core.viz.figures import picture
from zoo_core.viz.scene import COLORS, PAST_COLOR

_FRAMES, _STRIDE = 100, 25


def draw_speeds(
    models: dict[str, list[Forecaster]], dataset: MotionDataset, path: Path
) -> None:
    """The joints' mean speed over time, on the validation split. Each seed is a line."""
    first = next(iter(models.values()))[0]
    space, observed = first.space, first.input_frames
    seconds = np.arange(1, _FRAMES) / space.frame_rate

    def speeds(poses: np.ndarray) -> np.ndarray:
        steps = np.linalg.norm(np.diff(poses, axis=1), axis=-1)
        return steps.mean((0, 2)) * space.frame_rate

    with picture(path, 9, 3.4) as drawn:
        panels = {"Walking": ["walking"], "All actions": []}.items()
        for axes, (title, actions) in zip(drawn.subplots(1, 2), panels, strict=True):
            takes = dataset.recordings("validation", actions)
            windows = np.stack(
                [
                    poses[start - observed : start + _FRAMES]
                    for poses in (space.poses_of(take.motion) for take in takes)
                    for start in range(observed, len(poses) - _FRAMES, _STRIDE)
                ]
            )
            past, truth = np.split(windows, [observed], 1)
            lines = axes.plot(seconds, speeds(truth), color=PAST_COLOR)
            for seeds, color in zip(models.values(), COLORS, strict=False):
                curves = [speeds(zoo.forecast(each, past, _FRAMES)) for each in seeds]
                lines += axes.plot(seconds, np.transpose(curves), color=color)[:1]
            axes.set(title=title, xlabel="Seconds ahead", xlim=(0, 4), ylim=0)
            axes.set_ylabel("Mean joint speed in mm/s")
            axes.spines[["top", "right"]].set_visible(False)
        drawn.legend(lines, ["truth", *models], loc="outside right upper")


def draw_poses(models: dict[str, Forecaster], path: Path) -> None:
    """On a synthetic walk, since Human3.6M's poses may not be passed on."""
    first = next(iter(models.values()))
    space = first.space
    walk = space.poses_of(gaits.generate("synthetic_walk", 10, seed=0))
    past, truth = np.split(walk[: 2 * _FRAMES], 2)
    futures = {
        name: zoo.forecast(model, past[None], _FRAMES)[0]
        for name, model in models.items()
    }
    parents = space.skeleton.parents
    scene = viz.Scene(
        "a synthetic walk", parents, space.frame_rate, past, futures, truth
    )
    viz.strip(scene, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workdir", type=Path)
    parser.add_argument("--data_dir", help="where TFDS keeps datasets")
    flags = parser.parse_args()
    study, runs = STUDIES["labels"], flags.workdir / "labels"
    models = {
        name: [zoo.load(run_folder(runs, name, seed)) for seed in SEEDS]
        for name in study.variants
    }
    dataset = MotionDataset(study.recipe.dataset, flags.data_dir)
    draw_speeds(models, dataset, DOCS / "images" / "labels_speed.png")
    firsts = {name: seeds[0] for name, seeds in models.items()}
    draw_poses(firsts, DOCS / "images" / "labels_poses.png")


if __name__ == "__main__":
    main()
