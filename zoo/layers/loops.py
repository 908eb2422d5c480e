"""Loops over time that stay loops in the graph, whatever the horizon."""

from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf

State = Any  # A tensor, or any nesting of lists and dicts of tensors.


def scan(
    step: Callable[[Any, State, tf.Tensor], tuple[Any, State]],
    inputs: Any,
    state: State,
    frames: int | tf.Tensor,
    like: Any,
    reverse: bool = False,
) -> tuple[Any, State]:
    """Runs `step(inputs[t], state, t) -> (outputs[t], state)` over time-major tensors.

    `inputs` and `like`, an example of one step's outputs, may be nested.
    """
    structure = tf.nest.map_structure

    def array(example: tf.Tensor) -> tf.TensorArray:
        return tf.TensorArray(example.dtype, frames, element_shape=example.shape)

    # Slicing a tensor in the loop would cost a whole tensor per step in the gradient.
    rows = structure(lambda values: array(values[0]).unstack(values), inputs)

    def body(
        done: tf.Tensor, state: State, outputs: Any
    ) -> tuple[tf.Tensor, State, Any]:
        t = frames - 1 - done if reverse else done
        output, following = step(structure(lambda row: row.read(t), rows), state, t)
        following = structure(
            lambda new, old: tf.ensure_shape(new, old.shape), following, state
        )
        return (
            done + 1,
            following,
            structure(lambda a, v: a.write(t, v), outputs, output),
        )

    _, state, outputs = tf.while_loop(
        lambda done, *_: done < frames,
        body,
        (0, state, structure(array, like)),
        maximum_iterations=frames,
        parallel_iterations=1,
    )
    return structure(lambda outputs: outputs.stack(), outputs), state


def rollout(
    step: Callable[[tf.Tensor, State, tf.Tensor], tuple[tf.Tensor, State]],
    pose: tf.Tensor,
    state: State,
    frames: int | tf.Tensor,
    truth: tf.Tensor | None = None,
    teacher_forcing: float | tf.Tensor = 1.0,
    seed: keras.random.SeedGenerator | None = None,
) -> tf.Tensor:
    """Predicts frame after frame, with gradients through what is fed back.

    Args:
        step: `step(pose, state, t)` gives the next pose and state; t counts from 0.
            The layers that it calls must already be built.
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
    pose = tf.convert_to_tensor(pose)
    guidance: tuple[tf.Tensor, ...] = ()
    if truth is not None:
        certain = isinstance(teacher_forcing, int | float) and teacher_forcing in (0, 1)
        draws = (
            tf.zeros([frames]) if certain else keras.random.uniform([frames], seed=seed)
        )
        guidance = (swap_time(tf.cast(truth, pose.dtype)), draws < teacher_forcing)

    def advance(guide: Any, carried: State, t: tf.Tensor) -> tuple[tf.Tensor, State]:
        prediction, state = step(*carried, t)
        fed = tf.where(guide[1], guide[0], prediction) if guide else prediction
        return prediction, (fed, state)

    predictions, _ = scan(advance, guidance, (pose, state), frames, like=pose)
    return swap_time(predictions)


def swap_time(values: tf.Tensor) -> tf.Tensor:
    """`[batch, time, ...]` to `[time, batch, ...]`, and back."""
    return keras.ops.swapaxes(values, 0, 1)
