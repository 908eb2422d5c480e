"""The orthonormal DCT-II along the last axis, and its inverse (LTD, equations 1 to 3)."""

from typing import Any

import keras
import numpy as np

from zoo.backend import Tensor
from zoo.layers.tensors import constant, project
from zoo.serialization import serializable


def _basis(frames: int, coefficients: int) -> np.ndarray:
    """`[frames, coefficients]`, with orthonormal columns."""
    if coefficients > frames:
        raise ValueError(f"{frames} frames have no {coefficients} DCT coefficients.")
    angles = np.outer(np.arange(frames) + 0.5, np.arange(coefficients)) * np.pi / frames
    basis = np.sqrt(2 / frames) * np.cos(angles)
    basis[:, 0] /= np.sqrt(2)  # The Kronecker delta of equation 2.
    return basis


@serializable
class DCT(keras.layers.Layer):
    """Trajectories `[..., time]` to their lowest frequencies `[..., coefficients]`.

    This is LTD's equation 1. It computes in float32 under mixed precision too.
    """

    def __init__(self, coefficients: int, **kwargs: Any) -> None:
        super().__init__(**{"dtype": "float32", **kwargs})
        self.coefficients = coefficients

    def call(self, trajectories: Tensor) -> Tensor:
        basis = _basis(trajectories.shape[-1], self.coefficients)
        return project(trajectories, constant(basis, trajectories.dtype))

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*input_shape[:-1], self.coefficients)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"coefficients": self.coefficients}


@serializable
class InverseDCT(keras.layers.Layer):
    """The lowest frequencies `[..., coefficients]` to trajectories `[..., frames]`.

    This is LTD's equation 3.
    """

    def __init__(self, frames: int, **kwargs: Any) -> None:
        super().__init__(**{"dtype": "float32", **kwargs})
        self.frames = frames

    def call(self, spectra: Tensor) -> Tensor:
        basis = _basis(self.frames, spectra.shape[-1])
        return project(spectra, constant(basis.T, spectra.dtype))

    def compute_output_shape(self, input_shape: tuple[int, ...]) -> tuple[int, ...]:
        return (*input_shape[:-1], self.frames)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"frames": self.frames}
