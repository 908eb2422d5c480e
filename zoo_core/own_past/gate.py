"""How far a forecast follows each match: a small learned gate.

For each match and each frame ahead, the gate gives a weight against the network's forecast.
It also says how long the match's differences from now, in pose, speed and acceleration,
should last. `python -m benchmarks.own_past` fits its weights. Released presets forecast
with them, so they never change.

A path here is `[..., time, 51]`: the pelvis's way from now, and the other joints around it.
"""

import functools
from collections.abc import Sequence
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from zoo_core.geometry.arrays import Array
from zoo_core.own_past.matching import (
    COMPARED,
    NEIGHBOURS,
    RATE,
    STEP_SCALE,
    Matches,
    Record,
    rows_of,
    shifted,
)
from zoo_core.runtime.model import Model, in_rounds

WEIGHTS_FILE = "gate.npz"
TERMS = 8

# From the last frames to a value and its first four differences in time.
_DIFFERENCES = np.array(
    [np.diff(np.eye(COMPARED), n, 0)[-1] for n in range(COMPARED)], np.float32
)
_IS_PELVIS = np.arange(51) < 3
# The first four terms move the limbs, the next three the pelvis's steps, and the last one
# leads back to the match's place.
_TERM_ORDERS = [0, 1, 2, 3, 0, 1, 2, 0]
_TERM_MASKS = np.array([~_IS_PELVIS] * 4 + [_IS_PELVIS / STEP_SCALE] * 4, np.float32)
_MOST_RETURN_MM = 500.0
_JUDGED = [2, 11, 29]  # The frames ahead at which matches are compared with each other.
_OTHERS = 1 - np.eye(NEIGHBOURS, dtype=np.float32)
_PELVIS_COUNTS = np.where(_IS_PELVIS, 4, 1).astype(
    np.float32
)  # It moves all 17 joints.


def _term_limits() -> np.ndarray:
    """`[frame, term]`: how large each term's coefficient can get. All start from 0."""
    frames = np.arange(1, RATE + 1)
    t = 6 * (1 - np.exp(-frames / 6))
    limits = [t / 3, t, t**2 / 2, t**3 / 12, 2 * t, t**2 / 2, t**3 / 12, frames / 3]
    return np.stack(limits, -1).astype(np.float32)


def _smooth_basis(knots: int = 7) -> np.ndarray:
    """`[frame, knot]`: the gate speaks at a few knots, so that its weights vary smoothly."""
    times = np.linspace(0, 1, RATE) ** 0.6 * (knots - 1)
    bumps = np.exp(-1.5 * (times[:, None] - np.arange(knots)) ** 2)
    return (bumps / bumps.sum(1, keepdims=True)).astype(np.float32)


_LIMITS, BASIS = _term_limits(), _smooth_basis()
_OFFSET = np.eye(TERMS, dtype=np.float32)[0]  # By default a difference in pose stays.


class Evidence(NamedTuple):
    """What the gate reads and blends.

    Attributes:
        found: 1 for a match that exists, `[batch, neighbour]`.
        features: `[batch, neighbour, feature]`. The first is the log of the distance.
        paths: What followed each match, `[batch, neighbour, time, 51]`.
        terms: Each match's differences from now, `[batch, neighbour, TERMS, 51]`.
        forecast: The network's path, `[batch, time, 51]`.
    """

    found: Array
    features: Array
    paths: Array
    terms: Array
    forecast: Array


def gather(
    matches: Matches, courses: np.ndarray, later: float | None = None
) -> Evidence:
    """The evidence for the `courses` that `Record.matches` was given.

    Matches also serve for courses some frames `later`, but then give no features.
    """
    rows = rows_of(courses[:, RATE - 1 - COMPARED :])
    theirs = shifted(matches.rows, later or 0, COMPARED + RATE)
    differences = _DIFFERENCES @ (rows[:, None, :COMPARED] - theirs[:, :, :COMPARED])
    paths, forecast = path_of(theirs[:, :, COMPARED:]), path_of(rows[:, COMPARED:])
    back = matches.places - courses[:, RATE - 1, None, 0]
    if later:
        back += matches.rows[:, :, COMPARED, :3] * (later / STEP_SCALE)
    away = np.sqrt(np.vecdot(back, back))
    terms = differences[:, :, _TERM_ORDERS]
    reach = (1 - matches.mirrored) / np.maximum(away / _MOST_RETURN_MM, 1)
    terms[:, :, -1, :3] = back * reach[..., None]
    terms *= _TERM_MASKS
    features = None
    if later is None:
        apart = paths[:, :, _JUDGED] + terms[:, :, :1] - forecast[:, None, _JUDGED]
        features = _features(matches, differences, apart, away, rows[:, :COMPARED])
    return Evidence(matches.found.astype(np.float32), features, paths, terms, forecast)


def path_of(rows: np.ndarray) -> np.ndarray:
    """Adds up the pelvis's steps, in place."""
    rows[..., :3] = rows[..., :3].cumsum(-2) / STEP_SCALE
    return rows


def poses_of(paths: np.ndarray, pelvis: np.ndarray) -> np.ndarray:
    """`[batch, time, 17, 3]`, from paths that start at `pelvis` `[batch, 3]`."""
    joints = paths.reshape(*paths.shape[:2], -1, 3)
    way = joints[:, :, :1] + pelvis[:, None, None]
    poses = joints + way
    poses[:, :, :1] = way
    return poses


def judge(
    layers: Sequence[Array], evidence: Evidence, frames: Any = slice(None), xp: Any = np
) -> tuple[Array, Array]:
    """The weights `[batch, neighbour, time]` of the matches, and their terms' `[..., TERMS]`.

    Args:
        layers: The kernel and the bias of each of three dense layers.
        evidence: Of which `found` and `features` are read.
        frames: The frames ahead to judge, as an index.
        xp: NumPy, or `keras.ops` for gradients.
    """
    hidden = xp.maximum(evidence.features @ layers[0] + layers[1], 0)
    hidden = xp.maximum(hidden @ layers[2] + layers[3], 0)
    knots = hidden @ layers[4] + layers[5]
    knots = xp.reshape(knots, (-1, NEIGHBOURS, BASIS.shape[1], 1 + TERMS))
    outputs = xp.matmul(BASIS[frames], knots)
    # Whatever was learned, a match that comes ever nearer takes all the weight.
    logits = outputs[..., 0] - 1.5 * evidence.features[..., :1]
    odds = xp.exp(xp.minimum(logits, 30)) * evidence.found[..., None]
    weights = odds / (1 + xp.sum(odds, axis=1, keepdims=True))
    return weights, xp.tanh(outputs[..., 1:]) * _LIMITS[frames] + _OFFSET


def blend(evidence: Evidence, weights: Array, terms: Array, xp: Any = np) -> Array:
    """The path `[batch, time, 51]` that follows the matches by what `judge` gave."""
    rest = 1 - xp.sum(weights, axis=1)
    own = (weights[..., None] * terms) @ evidence.terms
    own = xp.sum(own, axis=1) + xp.einsum("bkt,bktc->btc", weights, evidence.paths)
    return own + rest[..., None] * evidence.forecast


class WithOwnPast:
    """A model whose forecasts of standard poses draw on a record, for one rollout.

    Its first forecast starts at the end of the record.
    """

    def __init__(self, model: Model, record: Record) -> None:
        self._model, self._record = model, record
        self._since: float | None = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    def forecast(self, past: np.ndarray, frames: int) -> np.ndarray:
        def one_round(poses: np.ndarray) -> np.ndarray:
            since, self._since = self._since, None
            future = self._model.forecast(poses, RATE)
            courses = np.concatenate([poses, future], 1)
            if not (matches := self._record.matches(courses, since)):
                return future
            evidence = gather(matches, courses)
            return poses_of(
                blend(evidence, *judge(fitted(), evidence)), poses[:, -1, 0]
            )

        return in_rounds(one_round, past, frames)


@functools.cache
def fitted() -> list[np.ndarray]:
    with (resources.files(__package__) / WEIGHTS_FILE).open("rb") as file:
        return list(np.load(file).values())


def _features(
    matches: Matches,
    differences: np.ndarray,
    apart: np.ndarray,
    away: np.ndarray,
    rows: np.ndarray,
) -> np.ndarray:
    """How near each match is, and how it agrees with the others and with the network.

    `apart` is from the network's path to each match's, at the `_JUDGED` frames, and
    `rows` are the last ones up to now.
    """
    apart = (apart * _PELVIS_COUNTS).swapaxes(1, 2)
    products = apart @ apart.mT
    squares = products.diagonal(0, 2, 3)
    between = np.abs(squares[..., None] + squares[:, :, None] - 2 * products)
    distances = matches.distances + 5
    nearest = np.where(matches.found, distances, 1e6).min(1, keepdims=True)
    shares = (nearest / distances) ** 3 * matches.found + 1e-9
    others = shares[:, None, None] * _OTHERS
    disagreement = np.vecdot(np.sqrt(between), others) / others.sum(-1)
    steps = rows[:, -1] - rows[:, -3]

    sizes = np.empty((18, *distances.shape), np.float32)
    sizes[0] = distances / 200
    sizes[1] = nearest
    sizes[2] = shares.sum(1, keepdims=True) + 0.1
    sizes[3] = matches.ages
    sizes[4] = np.minimum(matches.ages, RATE + 10)
    sizes[5] = np.where(matches.found, matches.ages, 1).max(1, keepdims=True)
    sizes[6] = away * (1 - matches.mirrored) + 30
    sizes[7] = np.abs(matches.turns) + 0.2
    sizes[8] = matches.overlaps
    sizes[9] = 1 + matches.mirrored
    sizes[10:13] = np.sqrt(squares + 25).swapaxes(0, 1)
    sizes[13:16] = (disagreement + 5).swapaxes(0, 1)
    sizes[16] = np.sqrt(np.vecdot(steps, steps) + 4)[:, None]
    sizes[17] = np.sqrt(np.vecdot(rows[:, -1, :3], rows[:, -1, :3]) + 100)[:, None]
    roughness = np.sqrt(np.vecdot(differences, differences) + 0.1)
    return np.log(np.concatenate([sizes.transpose(1, 2, 0), roughness], -1))
