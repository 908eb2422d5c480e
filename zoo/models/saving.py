"""How a forecaster is stored: its config in a `.keras` file, and its exports."""

import os
from typing import Any, Self

import keras

from zoo.models import portable, serving
from zoo_core.errors import InputError

FORMAT_VERSION = 1


def keras_name(name: str) -> str:
    """Keras can neither call nor load a model that has a slash in its name."""
    return name.replace("/", "_")


class Saving(keras.Model):
    """The half of `Forecaster` that writes files."""

    def get_config(self) -> dict[str, Any]:
        options = self.options.model_dump(mode="json")
        return {"name": self.name, "format_version": FORMAT_VERSION, **options}

    @classmethod
    def from_config(cls, config: dict[str, Any], custom_objects: Any = None) -> Self:
        options = dict(config)
        if options.pop("format_version", FORMAT_VERSION) > FORMAT_VERSION:
            raise InputError("This model was saved by a newer motion-zoo: upgrade.")
        return cls(**options)

    def export(
        self,
        filepath: str | os.PathLike[str],
        format: str = "tf_saved_model",
        verbose: bool | None = None,
        input_signature: Any = None,
        **kwargs: Any,
    ) -> None:
        """Writes a SavedModel, or an "onnx" or "litert" file, from past to future.

        Each takes any batch size. With a signature or a converter's arguments, Keras's
        own exporter does the work.
        """
        if format == "tf_saved_model" and input_signature is None:
            serving.write(self, self._endpoints(), filepath)
        elif format in portable.FILES and input_signature is None and not kwargs:
            portable.write(self, format, filepath)
        else:
            signature = input_signature or self._endpoints()["serve"][1]
            super().export(filepath, format, verbose, signature, **kwargs)
