"""What a `.keras` file holds beside a model's options and weights."""

import contextlib
from collections.abc import Iterator
from typing import Any

import keras

FORMAT_VERSION = 2


def keras_name(name: str) -> str:
    """Keras can neither call nor load a model that has a slash in its name."""
    return name.replace("/", "_")


@contextlib.contextmanager
def precision_policy(precision: str | None) -> Iterator[None]:
    """The Keras policy of the layers that are made inside; by default the global one."""
    policy = keras.config.dtype_policy()
    keras.config.set_dtype_policy(precision or policy)
    try:
        yield
    finally:
        keras.config.set_dtype_policy(policy)


def all_layers(layer: keras.layers.Layer) -> list[keras.layers.Layer]:
    """A layer, and then all that are inside it, in an order that every backend shares."""
    if isinstance(layer, keras.Model):
        inner = layer.layers
    else:  # Keras lists the layers of a model alone.
        names = sorted(set(dir(layer)) - set(dir(type(layer))))
        inner = [x for n in names if n[0] != "_" for x in _layers_in(getattr(layer, n))]
    return [layer, *(each for child in inner for each in all_layers(child))]


def _layers_in(value: Any) -> list[keras.layers.Layer]:
    if isinstance(value, list | tuple | dict):
        members = value.values() if isinstance(value, dict) else value
        return [layer for member in members for layer in _layers_in(member)]
    return [value] if isinstance(value, keras.layers.Layer) else []


def frozen(model: keras.Model) -> dict[str, list[int]]:
    """The numbers of the layers and of the weights that do not train."""
    return {
        kind: [number for number, each in enumerate(members) if not each.trainable]
        for kind, members in _freezable(model).items()
    }


def freeze(model: keras.Model, numbers: dict[str, list[int]]) -> None:
    """Restores what `frozen` gave. A layer sets those inside it, so they come after it."""
    for kind, members in _freezable(model).items():
        for number, each in enumerate(members):
            each.trainable = number not in numbers[kind]


def _freezable(model: keras.Model) -> dict[str, list[Any]]:
    return {"layers": all_layers(model), "weights": model.weights}
