"""The winner-takes-all loss of many futures: only the nearest ones learn from a window.

Displacements here are `[moving joint, 3, time, future, batch]`, in mm.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from keras import ops

from zoo.backend import Tensor
from zoo.layers.tensors import constant, mix_nodes, project
from zoo_core.retarget.feet import FEET

_JUDGED_AT = np.array([0.32, 0.66, 1.0])  # Shares of the horizon that pick the winners.
_MINOR_JOINT = 0.03  # The weight of a joint that is not among `key_joints`.
_GUESS = 0.2  # The weight of the deterministic forecast's error in the loss.
# Probabilities learn from the energy score. A little cross-entropy with the nearest future
# keeps them above 0. That alone would weigh the middle too much, as each future is a mean.
_ENERGY, _SURPRISE_MM = 1.0, 1.0

# From embeddings `[future, batch or 1, width]` and frames, to the forecast and the truth.
Compared = Callable[[Tensor, np.ndarray], tuple[Tensor, ...]]


class FuturesLoss:
    """It computes only the futures and the frames that it needs.

    Args:
        options: The model's.
        moving: The joints that displacements are given for.
    """

    def __init__(self, options: Any, moving: np.ndarray) -> None:
        self._options = options
        is_key = np.isin(moving, options.key_joints or moving)
        self.weights = np.repeat(np.where(is_key, 1, _MINOR_JOINT), 3).astype(
            np.float32
        )

    def __call__(self, compared: Compared, choices: Tensor, logits: Tensor) -> Tensor:
        """`choices` are the futures' embeddings, and last the deterministic forecast's."""
        options, last = self._options, self._options.output_frames - 1
        winners, probability_loss = self.winners(compared, choices[:-1], logits)
        winners.append(ops.full_like(winners[0], options.futures))

        shares = np.linspace(0, 1, options.loss_frames) ** 1.5
        frames = np.unique(np.round(shares * last).astype(int))
        chosen = project(ops.one_hot(ops.stack(winners), options.futures + 1), choices)
        moves, truth = compared(chosen, frames)
        distances = self._distances(moves - truth)
        nearest, _, guess = ops.unstack(_over_time(distances, frames))
        loss = nearest + options.final * distances[-1, 1] + _GUESS * guess
        steps, true_steps = _steps(moves), _steps(truth)
        if options.velocity:
            misses = ops.sum(self._distances(steps - true_steps), 0)
            loss = loss + options.velocity * (misses[0] + _GUESS * misses[2])
        if options.foot_sliding:
            sliding = _slowest_foot(steps) - _slowest_foot(true_steps)
            loss = loss + options.foot_sliding * ops.mean(ops.relu(sliding[:2]), 0)
        return ops.mean(loss + probability_loss) / 1000

    def winners(
        self, compared: Compared, choices: Tensor, logits: Tensor
    ) -> tuple[list[Tensor], Tensor]:
        """The futures nearest throughout and at the end; and the loss of `logits`.

        Each is `[batch]`. All futures are judged, without gradients and at a few frames.
        """
        last = self._options.output_frames - 1
        frames = np.unique(np.round(_JUDGED_AT * last).astype(int))
        moves, truth = map(ops.stop_gradient, compared(choices[:, None], frames))
        distances = self._distances(moves - truth)
        overall = _over_time(distances, frames)
        apart = _over_time(self._apart(moves), frames)
        energy = _energy(ops.softmax(logits), overall, apart)
        winners = [ops.argmin(each, 0) for each in (overall, distances[-1])]
        surprise = ops.sparse_categorical_crossentropy(
            winners[0], logits, from_logits=True
        )
        return winners, _ENERGY * energy + _SURPRISE_MM * surprise

    def _distances(self, differences: Tensor) -> Tensor:
        """`[time, future, batch]`: one norm over the moving joints' coordinates."""
        weights = self.weights
        _, _, frames, count, _ = differences.shape
        squares = ops.reshape(
            ops.square(differences), [weights.size, frames, count, -1]
        )
        return ops.sqrt(mix_nodes(weights[None], squares)[0] + 1)

    def _apart(self, moves: Tensor) -> Tensor:
        """`[time, batch, future, future]`: the same between each two futures."""
        scales = np.sqrt(self.weights)
        _, _, frames, count, _ = moves.shape
        flat = ops.reshape(moves, [scales.size, frames, count, -1])
        flat = ops.transpose(flat, [1, 3, 2, 0]) * constant(scales)
        products = flat @ ops.swapaxes(flat, -1, -2)
        squares = ops.sum(ops.square(flat), -1, keepdims=True)
        return ops.sqrt(
            ops.relu(squares + ops.swapaxes(squares, -1, -2) - 2 * products)
        )


def _over_time(values: Tensor, frames: np.ndarray) -> Tensor:
    """The mean over the horizon of what is 0 at its start, and known at some frames."""
    times = np.r_[-1, frames, frames[-1]]
    weights = (times[2:] - times[:-2]) / (2 * (frames[-1] + 1))
    return sum(float(w) * v for w, v in zip(weights, ops.unstack(values), strict=True))


def _energy(chances: Tensor, errors: Tensor, apart: Tensor) -> Tensor:
    """`[batch]`, for chances `[batch, future]` and errors `[future, batch]`."""
    spread = ops.sum(apart * chances[:, None], -1)
    return ops.sum(chances * (ops.transpose(errors) - spread / 2), -1)


def _steps(moves: Tensor) -> Tensor:
    return ops.concatenate([moves[:, :, :1], moves[:, :, 1:] - moves[:, :, :-1]], 2)


def _slowest_foot(steps: Tensor) -> Tensor:
    """`[future, batch]`: the way that the slowest of ankles and toes goes, in mm."""
    lengths = ops.sqrt(ops.sum(ops.square(ops.take(steps, FEET, axis=0)), 1) + 1)
    return ops.sum(ops.min(lengths, 0), 0)
