"""Fits the gate of `zoo_core.own_past`, on the data of `tempo_general`.

python -m benchmarks.own_past --output=FILE [--data_dir=FOLDER] [--model=NAME]

The gate learns from the training split, and the table is of the validation split. A network
knows its training takes too well, and a gate that saw only those would trust it too much. So
most takes are changed first: reversed, sped up, shaken or smoothed.
"""

import argparse
import collections
from collections.abc import Iterable, Iterator, Sequence

import keras
import numpy as np
import tensorflow as tf

from benchmarks import rigs
from zoo.pipeline.datasets import MotionDataset
from zoo_core.geometry import Motion, curves
from zoo_core.geometry.arrays import Array
from zoo_core.own_past import gate
from zoo_core.own_past.matching import RATE, Record, rows_of
from zoo_core.runtime.loading import load_models
from zoo_core.runtime.model import Model

# Takes are drawn from the folders in these proportions.
MIX = {
    "cmu_60hz": 3.0,
    "cmu_12hz": 1.5,
    "accad": 1.0,
    "100style": 2.5,
    "o3de": 2.0,
    "reactidle": 0.5,
    "ui_prmd_vicon": 1.5,
    "ui_prmd_kinect": 1.0,
}
FRAMES = np.array([1, 3, 6, 12, 20, 30]) - 1  # The frames ahead that the loss covers.
WIDTH, BATCH, STARTS = 48, 128, 10
HARM = 0.5  # An error above the network's own counts this much more.

Example = tuple[gate.Evidence, np.ndarray]  # With the true path.


def poses_of(motion: Motion) -> np.ndarray:
    times = np.arange(len(motion)) / motion.frame_rate
    wanted = np.arange(int(times[-1] * RATE + 1e-3) + 1) / RATE
    return curves.resampled(times, motion.positions(), wanted)


def changed(poses: np.ndarray, random: np.random.Generator) -> np.ndarray:
    if random.random() < 0.3:
        poses = poses[::-1]
    frames = np.arange(len(poses))
    if random.random() < 0.5:
        speed = random.uniform(0.8, 2)
        poses = curves.resampled(frames, poses, np.arange(0, frames[-1], speed))
        frames = np.arange(len(poses))
    if random.random() < 0.25:
        gap = np.exp(random.uniform(0, 2.4))
        knots = np.arange(0, len(poses) + gap, gap)
        noise = random.normal(size=(len(knots), *poses.shape[1:]))
        poses = (
            poses + curves.resampled(knots, noise, frames) * random.uniform(1, 5) * gap
        )
    if random.random() < 0.2:
        for _ in range(random.integers(1, 12)):
            poses = (poses[:-2] + 2 * poses[1:-1] + poses[2:]) / 4
    return poses


def examples(model: Model, poses: np.ndarray, starts: np.ndarray) -> Iterator[Example]:
    """One for each of the rising `starts` that has enough of a past."""
    pasts = poses[np.maximum(starts[:, None] + np.arange(1 - RATE, 1), 0)]
    origins = pasts[:, -1:, :1]
    futures = model.forecast(pasts - origins, RATE) + origins
    record, known = Record(), 0
    for start, course in zip(starts, np.concatenate([pasts, futures], 1), strict=True):
        record.extend(poses[known : start + 1])
        known = start + 1
        if matches := record.matches(course[None], 0):
            found = gate.gather(matches, course[None])
            truth = gate.path_of(rows_of(poses[None, start : start + RATE + 1]))
            paths, forecast = found.paths[:, :, FRAMES], found.forecast[:, FRAMES]
            yield found._replace(paths=paths, forecast=forecast), truth[:, FRAMES]


def stacked(found: Iterable[Example]) -> Example:
    evidence, truths = zip(*found, strict=True)
    columns = map(np.concatenate, zip(*evidence, strict=True))
    return gate.Evidence(*columns), np.concatenate(truths)


def training_examples(
    models: Sequence[Model], takes: dict[str, list[np.ndarray]], count: int
) -> Iterator[Example]:
    random = np.random.default_rng(0)
    shares = np.array(list(MIX.values())) / sum(MIX.values())
    for n, folder in enumerate(random.choice(list(MIX), count, p=shares)):
        poses = takes[folder][random.integers(len(takes[folder]))]
        # Users' clips are often short.
        length = int(RATE * np.exp(random.uniform(1.2, 4.8)))
        poses = poses[random.integers(max(len(poses) - length, 1)) :][:length]
        poses = changed(poses, random) if len(poses) > 3 * RATE else poses
        frames = np.arange(20, len(poses) - RATE)
        if len(frames):
            starts = np.unique(random.choice(frames, STARTS))
            yield from examples(models[n % len(models)], poses, starts)


def errors(layers: Sequence[Array], example: Example, xp: Array) -> tuple[Array, Array]:
    """The mean error over joints `[batch, frame]`: with the gate, and the network's own."""
    evidence, truth = example

    def error(path: Array) -> Array:
        misses = xp.reshape(path - truth, (-1, len(FRAMES), 17, 3))
        pelvis = misses[:, :, :1]
        misses = xp.concatenate([pelvis, misses[:, :, 1:] + pelvis], axis=2)
        return xp.mean(xp.sqrt(xp.sum(misses**2, axis=-1) + 1e-4), axis=-1)

    path = gate.blend(evidence, *gate.judge(layers, evidence, FRAMES, xp), xp)
    return error(path), error(evidence.forecast)


def fit(data: Example, steps: int) -> list[np.ndarray]:
    random = np.random.default_rng(0)
    evidence, truth = data
    known = evidence.features[evidence.found > 0]
    mean, scale = known.mean(0), known.std(0)
    outputs = gate.BASIS.shape[1] * (1 + gate.TERMS)
    sizes = [(len(mean), WIDTH, 1), (WIDTH, WIDTH, 1), (WIDTH, outputs, 0.05)]
    variables = [
        keras.Variable(values.astype(np.float32))
        for rows, columns, gain in sizes
        for values in (
            random.normal(0, gain / np.sqrt(rows), (rows, columns)),
            np.zeros(columns),
        )
    ]

    def layers() -> list[Array]:
        """The first one also standardises the features."""
        kernel = variables[0].value / scale[:, None]
        bias = variables[1].value - keras.ops.sum(mean[:, None] * kernel, axis=0)
        return [kernel, bias, *(each.value for each in variables[2:])]

    usual = errors(
        [each.numpy() for each in map(tf.convert_to_tensor, layers())], data, np
    )[1].mean(0)
    schedule = keras.optimizers.schedules.CosineDecay(6e-3, steps)
    optimizer = keras.optimizers.AdamW(schedule, weight_decay=0.15, global_clipnorm=1)

    @tf.function(jit_compile=True)
    def step(batch: Example) -> None:
        with tf.GradientTape() as tape:
            ours, theirs = errors(layers(), batch, keras.ops)
            losses = ours + HARM * keras.ops.relu(ours - theirs)
            loss = keras.ops.mean(losses / (0.4 * theirs + 0.6 * usual))
        optimizer.apply(tape.gradient(loss, variables), variables)

    for rows in random.integers(len(truth), size=(steps, BATCH)):
        step((gate.Evidence(*(each[rows] for each in evidence)), truth[rows]))
    return [each.numpy() for each in map(tf.convert_to_tensor, layers())]


def takes_of(dataset: MotionDataset, split: str) -> dict[str, list[np.ndarray]]:
    takes = collections.defaultdict(list)
    for recording in dataset.recordings(split):
        takes[recording.subject].append(poses_of(recording.motion))
    return takes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", required=True, help="the .npz file to write")
    parser.add_argument("--data_dir")
    parser.add_argument("--model", action="append", help="the table is of the last")
    parser.add_argument("--takes", type=int, default=4000)
    parser.add_argument("--steps", type=int, default=10_000)
    flags = parser.parse_args()
    models = load_models(flags.model or ["tempo_general/2", "tempo_general/3"])
    dataset = MotionDataset("folder_motion/body", flags.data_dir)
    found = training_examples(models, takes_of(dataset, "train"), flags.takes)
    layers = fit(stacked(found), flags.steps)
    np.savez(flags.output, *layers)

    rigs.header("Folder", "Error at 100, 400, 1000 ms, over the network's own")
    for folder, takes in takes_of(dataset, "validation").items():
        data = stacked(
            example
            for poses in takes
            if len(poses) > 2 * RATE
            for example in examples(models[-1], poses, np.arange(25, len(poses) - RATE, 47))
        )  # fmt: skip
        ours, theirs = (each.mean(0)[[1, 3, 5]] for each in errors(layers, data, np))
        rigs.row(folder, ", ".join(f"{share:.3f}" for share in ours / theirs))


if __name__ == "__main__":
    main()
