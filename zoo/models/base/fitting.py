"""What a forecaster does with the data of `fit`: statistics, checks and the loss."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import keras
import numpy as np
from keras import ops

from zoo import backend
from zoo.backend import Tensor
from zoo.layers.tensors import check_indices
from zoo_core.errors import InputError

# Poses, or a dict that has them under "poses". See `zoo.pipeline.Windows`.
Batch = Any

ACTIONS = "Actions, as indices into model.actions,"
_ADAPT_WINDOWS = 4096


def poses_in(batch: Batch) -> Any:
    return batch["poses"] if isinstance(batch, dict) else batch


def named(function: Any, args: tuple[Any, ...], kwargs: Any) -> dict[str, Any]:
    """All arguments of a call by name, the defaults too."""
    bound = inspect.signature(function).bind(*args, **kwargs)
    bound.apply_defaults()
    return dict(bound.arguments)


def sample_windows(model: Any, past: Any, future: Batch | None) -> np.ndarray:
    """Enough windows for statistics: `[window, past and future time, joint, channel]`."""
    if future is not None:
        pairs = [(past, future)]
    elif hasattr(past, "as_numpy_iterator"):
        pairs = past.as_numpy_iterator()
    elif isinstance(past, keras.utils.PyDataset) or hasattr(past, "batch_sampler"):
        pairs = past  # These, like a PyTorch DataLoader, can be read more than once.
    else:
        raise InputError(
            "This model takes statistics from its data. Call model.adapt(past, future) "
            "with arrays or a tf.data.Dataset before fit."
        )
    windows: list[np.ndarray] = []
    for x, y, *_ in pairs:
        step = max(len(poses_in(x)) // _ADAPT_WINDOWS, 1)
        before, after = (as_array(poses_in(z))[::step] for z in (x, y))
        model.check_past(before.shape)
        windows.append(np.concatenate([before[:, -model.input_frames :], after], 1))
        if sum(map(len, windows)) >= _ADAPT_WINDOWS:
            break
    return np.concatenate(windows, dtype=np.float32)


def as_array(values: Any) -> np.ndarray:
    """Also of a tensor that has a gradient, or lies on a GPU."""
    return ops.convert_to_numpy(values) if ops.is_tensor(values) else np.asarray(values)


def checked(model: Any, x: Any, y: Any) -> Any:
    """The data `x` of `fit` or its kin, with actions and labels checked on the way in.

    The model checks them too, but XLA drops that check under TensorFlow.
    """
    if not (model.actions or model.label_classes):
        return x
    check_batch(model, (x, y))
    return backend.checked_batches(x, functools.partial(check_batch, model))


def checking(method: Callable[..., Any]) -> Callable[..., Any]:
    """A method of `keras.Model` whose data is `checked`."""

    @functools.wraps(method)
    def call(self: Any, x: Any = None, *args: Any, **kwargs: Any) -> Any:
        y = args[0] if args else kwargs.get("y")
        return method(self, checked(self, x, y), *args, **kwargs)

    return call


def check_batch(model: Any, batch: Any) -> None:
    for part in batch if isinstance(batch, tuple) else [batch]:
        if isinstance(part, dict) and model.actions and "action" in part:
            check_indices(part["action"], len(model.actions), ACTIONS)
        if isinstance(part, dict) and model.label_classes and "labels" in part:
            check_indices(part["labels"], model.label_classes, "Labels")


class Objective(keras.layers.Layer):
    """A model's `objective` as one call, which collects its layers' `add_loss` afresh."""

    def __init__(self, model: Any) -> None:
        super().__init__(name="objective", dtype="float32", autocast=False)
        self.model = model
        self.built = True

    def call(self, past: Batch, future: Batch, training: bool = False) -> Tensor:
        return self.model.objective(past, future, training)


def loss_and_logs(
    model: Any, objective: Objective, data: Any, training: bool
) -> tuple[Tensor, dict[str, Tensor]]:
    """This replica's mean loss, and the updated metrics.

    Keras's own step always calls the model, which would run the network twice.
    """
    past, future, weights = keras.utils.unpack_x_y_sample_weight(data)
    truth = model._truth(future)
    tracker, *others = model.metrics
    needs_forecast = others or model.loss is not None
    prediction = model(past, training=training) if needs_forecast else None
    if model.loss is not None:
        loss = model.compute_loss(past, truth, prediction, weights, training)
        # Keras has already divided its loss among the replicas.
        loss = loss * backend.replicas() + model._side_loss(past, future, training)
    elif weights is not None:
        raise InputError("Sample weights need a loss: pass one to compile.")
    else:
        loss = objective(past, future, training=training)
        added = model.losses  # Those of regularizers and of `add_loss`.
        backend.check_added_losses(added)
        loss = loss + sum(ops.sum(ops.cast(term, "float32")) for term in added)
    tracker.update_state(ops.stop_gradient(loss), sample_weight=ops.shape(truth)[0])
    if others:
        prediction = ops.stop_gradient(prediction)
        return loss, model.compute_metrics(past, truth, prediction, weights)
    return loss, {tracker.name: tracker.result()}
