"""A training step whose batch is split among the CPU's cores.

XLA shares each kernel among the cores. That gains little when a step is a long chain of
small kernels, as in siMLPe, because the cores keep waiting for each other. Here each core
takes its own windows through the whole network, and they meet once, for the update.
"""

from collections.abc import Callable

import tensorflow as tf

from zoo.models import Forecaster

Batch = tuple[tf.Tensor, tf.Tensor]

_LEAST_WINDOWS = 32  # In smaller parts, starting a kernel costs as much as running it.


def part_count(batch_size: int, cores: int) -> int:
    """The most equal parts that are worth a core each."""
    most = max(min(cores, batch_size // _LEAST_WINDOWS), 1)
    return max(count for count in range(1, most + 1) if batch_size % count == 0)


def split_step(model: Forecaster, parts: int) -> Callable[[Batch], None]:
    """The update of `model.train_step`, if its objective is a mean over the windows."""
    variables, optimizer = model.variables_in_training, model.optimizer

    # This changes no variable, so TensorFlow runs its calls at the same time.
    @tf.function(jit_compile=True, autograph=False)
    def loss_and_gradients(past: tf.Tensor, future: tf.Tensor) -> list[tf.Tensor]:
        with tf.GradientTape() as tape:
            loss = model.objective(past, future, True)
            scaled = optimizer.scale_loss(loss)
        return [loss, *tape.gradient(scaled, variables)]

    @tf.function(jit_compile=True, autograph=False)
    def update(results: list[list[tf.Tensor]]) -> None:
        loss, *gradients = (
            tf.add_n(list(each)) / parts for each in zip(*results, strict=True)
        )
        model.metrics[0].update_state(loss)
        optimizer.apply(gradients, variables)

    def step(batch: Batch) -> None:
        pasts, futures = (tf.split(poses, parts) for poses in batch)
        update(list(map(loss_and_gradients, pasts, futures)))

    return step
