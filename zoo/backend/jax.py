"""What differs under JAX. See `plain.py` for the meanings.

JAX's functions change no variable. So each function here is handed the variables' values,
runs the model in a `StatelessScope`, and hands the new values back.
"""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import keras
from keras import ops

from zoo.backend import hashing, plain
from zoo.backend.plain import Shape, State, Step, Tensor

TENSORS = (jax.Array, jax.core.Tracer)

Values = list[Tensor]


def scan(
    step: Step, inputs: Any, state: State, frames: int, like: Any, pure: bool = False
) -> tuple[Any, State]:
    """Only a pure step stays a loop, since a layer's new random state cannot leave one."""
    if not pure:
        return plain.scan(step, inputs, state, frames, like)

    def body(state: State, now: Any) -> tuple[State, Any]:
        output, state = step(now[0], state, now[1])
        return state, output

    state, outputs = jax.lax.scan(body, state, (inputs, ops.arange(frames)))
    return outputs, state


def dropout_mask(
    shape: Shape, rate: float, seeds: keras.random.SeedGenerator
) -> Tensor:
    return hashing.hashed_mask(list(shape), rate, seeds.next())


def full_precision() -> contextlib.AbstractContextManager[None]:
    return jax.default_matmul_precision("highest")


def exact_matmul(left: Tensor, right: Tensor) -> Tensor:
    with full_precision():
        return plain.exact_matmul(left, right)


def traced(
    function: Callable[..., Any], variables: Sequence[keras.Variable]
) -> Callable[..., Any]:
    @jax.jit
    def stateless(values: Values, *inputs: Any) -> tuple[Any, dict[int, Tensor]]:
        with keras.StatelessScope(list(zip(variables, values, strict=True))) as scope:
            outputs = function(*inputs)
        after = map(scope.get_current_value, variables)
        return outputs, {n: new for n, new in enumerate(after) if new is not values[n]}

    def call(*inputs: Any) -> Any:
        outputs, changed = stateless([each.value for each in variables], *inputs)
        for number, value in changed.items():
            variables[number].assign(value)
        return outputs

    return call


def check(valid: Tensor, problem: str) -> None:
    if isinstance(valid, jax.core.Tracer):
        jax.debug.callback(functools.partial(plain.check, problem=problem), valid)
    else:
        plain.check(valid, problem)


def train_step(self: Any, state: Sequence[Values], data: Any) -> tuple[Any, Any]:
    """One update."""
    trainable, others, optimizer, metrics = state

    def scaled_loss(trainable: Values) -> tuple[Tensor, Any]:
        with _scope(self, trainable, others, metrics, optimizer) as scope:
            loss, logs = self._loss_and_logs(data, training=True)
            return self.optimizer.scale_loss(loss), (logs, *_updated(self, scope))

    gradients, (logs, others, metrics) = jax.grad(scaled_loss, has_aux=True)(trainable)
    if trainable:
        updated, optimizer = self.optimizer.stateless_apply(
            optimizer, gradients, trainable
        )
        # Weight decay must not touch the parts that are not in training.
        chosen = set(map(id, self.variables_in_training))
        triples = zip(self.trainable_variables, updated, trainable, strict=True)
        trainable = [new if id(each) in chosen else old for each, new, old in triples]
    return logs, (trainable, others, optimizer, metrics)


def test_step(self: Any, state: Sequence[Values], data: Any) -> tuple[Any, Any]:
    trainable, others, metrics = state
    with _scope(self, trainable, others, metrics) as scope:
        logs = plain.test_step(self, data)
    return logs, (trainable, *_updated(self, scope))


def _scope(
    model: Any,
    trainable: Values,
    others: Values,
    metrics: Values,
    optimizer: Values | None = None,
) -> keras.StatelessScope:
    mapping = [
        *zip(model.trainable_variables, trainable, strict=True),
        *zip(model.non_trainable_variables, others, strict=True),
        *zip(model.metrics_variables, metrics, strict=True),
    ]
    if optimizer:
        mapping += zip(model.optimizer.variables, optimizer, strict=True)
    return keras.StatelessScope(mapping, collect_losses=True)


def _updated(model: Any, scope: keras.StatelessScope) -> list[Values]:
    """The values of the model's other variables, and of its metrics."""
    groups = model.non_trainable_variables, model.metrics_variables
    return [list(map(scope.get_current_value, group)) for group in groups]
