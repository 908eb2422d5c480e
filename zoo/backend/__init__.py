"""All that differs between TensorFlow, PyTorch and JAX.

`plain.py` says what each function means, in `keras.ops`. The module of the framework that
Keras runs on may have a function of the same name, which then takes its place.
"""

import importlib
from collections.abc import Callable
from typing import Any, TypeVar

import keras

from zoo.backend import geometry, plain
from zoo.backend.plain import State as State
from zoo.backend.plain import Step as Step
from zoo.backend.plain import Tensor as Tensor
from zoo.backend.plain import require_tensorflow as require_tensorflow

Function = TypeVar("Function", bound=Callable[..., Any])

NAME = keras.backend.backend()
_FRAMEWORK = importlib.import_module(
    f"zoo.backend.{NAME if NAME in ('tensorflow', 'torch', 'jax') else 'plain'}"
)
if hasattr(_FRAMEWORK, "TENSORS"):
    geometry.add_tensors(*_FRAMEWORK.TENSORS)


def _tuned(function: Function) -> Function:
    return getattr(_FRAMEWORK, function.__name__, function)


argmax = _tuned(plain.argmax)
argument = _tuned(plain.argument)
check = _tuned(plain.check)
check_added_losses = _tuned(plain.check_added_losses)
checked_batches = _tuned(plain.checked_batches)
dropout_mask = _tuned(plain.dropout_mask)
exact_matmul = _tuned(plain.exact_matmul)
full_precision = _tuned(plain.full_precision)
has_cudnn = _tuned(plain.has_cudnn)
loop_product = _tuned(plain.loop_product)
moments = _tuned(plain.moments)
normalized_columns = _tuned(plain.normalized_columns)
replicas = _tuned(plain.replicas)
scan = _tuned(plain.scan)
split = _tuned(plain.split)
suits_onednn = _tuned(plain.suits_onednn)
test_step = _tuned(plain.test_step)
traced = _tuned(plain.traced)
train_step = _tuned(plain.train_step)
with_shape = _tuned(plain.with_shape)
write_portable = _tuned(plain.write_portable)
write_saved_model = _tuned(plain.write_saved_model)
