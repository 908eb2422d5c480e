"""A model made of a plain function, such as a PyTorch network's."""

import functools
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from zoo_core.errors import InputError
from zoo_core.geometry import PoseSpace, Skeleton
from zoo_core.geometry.arrays import as_array
from zoo_core.runtime.futures import Futures
from zoo_core.runtime.model import checked_past, in_rounds
from zoo_core.runtime.probes import probe


def from_function(
    function: Callable[[np.ndarray], Any],
    *,
    skeleton: str | Skeleton,
    frame_rate: float,
    input_frames: int,
    output_frames: int,
    representation: str = "positions",
    root: str = "fixed",
    name: str = "function",
) -> "FunctionModel":
    """Makes a model that `zoo.evaluate` and `forecast_file` take.

    Args:
        function: Takes float32 pasts `[batch, input_frames, joint, channel]`, and returns
            futures `[batch, output_frames, joint, channel]`. For stochastic prediction, it
            returns `[batch, K, output_frames, joint, channel]`, or a pair of those and
            their probabilities `[batch, K]`. It is first tried on two generated pasts.
        skeleton: A `Skeleton`, or a built-in one's name, such as "h36m" or "body".
        frame_rate, representation, root: What the poses mean. See `PoseSpace`.
        input_frames: The length of the past that the function reads.
        output_frames: The length of its future. A longer one is rolled out.
        name: What reports and pictures call it.
    """
    if not callable(function):
        raise InputError(f"function must be callable, not a {type(function).__name__}.")
    if not isinstance(skeleton, str | Skeleton):
        raise InputError(
            "skeleton is a zoo.geometry.Skeleton, or a built-in one's name."
        )
    for count in input_frames, output_frames:
        if not isinstance(count, numbers.Integral) or count < 1:
            raise InputError(
                f"A number of frames is a whole number from 1, not {count}."
            )
    try:
        space = PoseSpace(
            Skeleton.from_config(skeleton), representation, frame_rate, root
        )
    except ValueError as error:
        raise InputError(str(error)) from error
    return FunctionModel(function, space, input_frames, output_frames, name)


class FunctionModel:
    """What `from_function` gives. Of many futures, `forecast` takes the likeliest."""

    def __init__(
        self,
        function: Callable[[np.ndarray], Any],
        space: PoseSpace,
        input_frames: int,
        output_frames: int,
        name: str,
    ) -> None:
        self._function = function
        self.space = space
        self.input_frames = input_frames
        self.output_frames = output_frames
        self.name = name

    @functools.cached_property
    def future_count(self) -> int:
        return self.forecast_futures(probe(self).repeat(2, 0)).poses.shape[1]

    def forecast(self, past: np.ndarray, frames: int) -> np.ndarray:
        def one_round(poses: np.ndarray) -> np.ndarray:
            return self.forecast_futures(poses).likeliest

        return in_rounds(one_round, checked_past(self, past), frames)

    def forecast_futures(self, past: np.ndarray) -> Futures:
        result = self._function(checked_past(self, past))
        is_pair = isinstance(result, tuple) and len(result) == 2
        poses, weights = result if is_pair else (result, None)
        try:
            poses = as_array(poses)
            check_shape(poses.shape, (len(past), self.output_frames, *self.space.shape))
            poses = poses if poses.ndim == 5 else poses[:, None]
            chances = _probabilities(weights, poses.shape[:2])
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from error
        check_finite(poses, self.name)
        return Futures(poses, chances)


class NotFinite(InputError):
    """Its `window` is the first in the batch that has a NaN or an infinity."""

    window = 0


def check_finite(poses: np.ndarray, name: str) -> None:
    """For a model's `[window, ..., time, joint, channel]`."""
    if not (is_finite := np.isfinite(poses)).all():
        window, *_, frame, joint, _ = np.unravel_index(is_finite.argmin(), poses.shape)
        error = NotFinite(
            f"{name}: it predicts a NaN or an infinity: frame {frame}, joint {joint}."
        )
        error.window = int(window)
        raise error


def check_shape(shape: tuple[int, ...], wanted: tuple[int, ...]) -> None:
    """Names how predictions differ from `[window, time, joint, channel]`, with or without K."""
    windows, frames, joints, channels = wanted
    found = (shape[0], *shape[2:]) if len(shape) == 5 and shape[1] else shape
    if found == wanted:
        return
    problem = "Check the axes."
    if found and found[-1] == joints * channels:
        problem = "Give joints and channels an axis each."
    elif sorted(found) == sorted(wanted) or (len(shape) == 5 and shape[1:] == wanted):
        problem = "The axes are in another order."
    elif len(found) == 4 and found[0] != windows:
        problem = f"The count is wrong: {found[0]:,} windows, of {windows:,}."
    elif len(found) == 4 and found[2] != joints:
        problem = f"They have {found[2]} joints, and the skeleton {joints}."
    elif len(found) == 4 and found[1] > frames:
        problem = (
            f"They have {found[1] - frames} frame(s) too many: is the past included?"
        )
    elif len(found) == 4 and found[1] < frames:
        problem = f"They lack {frames - found[1]} frame(s)."
    raise InputError(
        f"the predictions have shape {list(shape)}, not {list(wanted)}: [window, time, "
        f"joint, channel], with any axis of K futures after the first. {problem}"
    )


def _probabilities(weights: Any, shape: tuple[int, ...]) -> np.ndarray:
    weights = np.ones(shape, np.float32) if weights is None else as_array(weights)
    if weights.shape != shape:
        raise InputError(
            f"the probabilities have shape {list(weights.shape)}, not {list(shape)}."
        )
    sums = weights.sum(1, keepdims=True)
    if not (np.isfinite(sums).all() and (weights >= 0).all() and sums.all()):
        raise InputError(
            "the probabilities must be finite, not negative, and not all 0."
        )
    return weights / sums
