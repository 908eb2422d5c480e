"""Predicting frame after frame."""

from typing import Any

import keras
from keras import ops

from zoo import backend
from zoo.backend import State, Step, Tensor
from zoo.serialization import serializable


def rollout(
    step: Step,
    pose: Tensor,
    state: State,
    frames: int | Tensor,
    truth: Tensor | None = None,
    teacher_forcing: float | Tensor = 1.0,
    seed: keras.random.SeedGenerator | None = None,
) -> Tensor:
    """Predicts frame after frame, with gradients through what is fed back.

    It also takes the symbolic tensors of a functional model, whose graph then holds each
    step.

    Args:
        step: `step(pose, state, t)` gives the next pose and state; t counts from 0.
            Unless the tensors are symbolic, the layers that it calls must be built.
        pose: The last observed pose, `[batch, ...]`.
        state: The first state.
        frames: The horizon.
        truth: The true future, `[batch, frames, ...]`. Without it, the loop runs free.
        teacher_forcing: The chance that a step is fed the true frame before it, not
            the predicted one. There is one draw per step, shared by the batch.
        seed: The source of those draws, if the chance is neither 0 nor 1.

    Returns:
        The predicted frames, `[batch, frames, ...]`.
    """
    is_symbolic = keras.backend.is_keras_tensor(pose)
    pose = pose if is_symbolic else ops.convert_to_tensor(pose)
    guidance: tuple[Tensor, ...] = ()
    if truth is not None:
        if isinstance(teacher_forcing, int | float) and teacher_forcing in (0, 1):
            draws = ops.zeros([frames])
        elif is_symbolic:
            draws = Draws(frames, seed.get_config()["seed"] if seed else None)(pose)
        else:
            draws = keras.random.uniform([frames], seed=seed)
        guidance = (swap_time(ops.cast(truth, pose.dtype)), draws < teacher_forcing)

    def advance(guide: Any, carried: State, t: Tensor) -> tuple[Tensor, State]:
        prediction, state = step(carried[0], carried[1], t)
        fed = ops.where(guide[1], guide[0], prediction) if guide else prediction
        return prediction, (fed, state)

    scan = backend.plain.scan if is_symbolic else backend.scan
    predictions, _ = scan(advance, guidance, (pose, state), frames, like=pose)
    return swap_time(predictions)


def swap_time(values: Tensor) -> Tensor:
    """`[batch, time, ...]` to `[time, batch, ...]`, and back."""
    return ops.swapaxes(values, 0, 1)


@serializable
class Draws(keras.layers.Layer):
    """`count` uniform numbers, drawn anew at each call of a functional model."""

    def __init__(self, count: int, seed: int | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.count = count
        self.seed = seed
        self.seeds = keras.random.SeedGenerator(seed)

    def call(self, _: Tensor) -> Tensor:
        return keras.random.uniform([self.count], seed=self.seeds)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"count": self.count, "seed": self.seed}
