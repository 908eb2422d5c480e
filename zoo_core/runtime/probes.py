"""A generated past, by which a model is compared with its card and its exports."""

import numpy as np

from zoo_core.errors import InputError
from zoo_core.geometry import Motion
from zoo_core.runtime.model import Model

# As shares of the largest value. A card's pose may come from another processor.
EXPORT_TOLERANCE = 1e-4
CARD_TOLERANCE = 1e-3


def probe(model: Model) -> np.ndarray:
    """A past `[1, time, joint, channel]` from a formula, whose forecast is on the card."""
    skeleton, rate = model.space.skeleton, model.space.frame_rate
    time = np.arange(model.input_frames)[:, None, None] / rate
    phases = np.arange(3 * len(skeleton)).reshape(-1, 3)
    rotations = 0.3 * np.sin(4 * time + phases) * skeleton.varying_axes
    motion = Motion(skeleton, rotations, time[:, 0] * [100, 0, 500], rate)
    return model.space.poses_of(motion)[None]


def deviation(found: np.ndarray, expected: np.ndarray) -> float:
    """The largest difference, as a share of the largest expected value."""
    return float(np.abs(found - expected).max() / max(np.abs(expected).max(), 1e-30))


def check_export(kind: str, found: np.ndarray, expected: np.ndarray) -> None:
    if not (off := deviation(found, expected)) <= EXPORT_TOLERANCE:
        raise InputError(
            f"The {kind} export's forecast differs from the model's, by {off:.1e} of its "
            "size. Nothing was written."
        )
