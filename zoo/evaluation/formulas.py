"""The field's error measures, on arrays `[window, time, joint, 3]`."""

from collections.abc import Sequence

import numpy as np

from zoo_core.geometry import rotations as rot
from zoo_core.geometry.kinematics import position_error as position_error


def euler_angles(vectors: np.ndarray) -> np.ndarray:
    """The benchmarks' Euler angles of axis-angle vectors: R = Rz Ry Rx, unwrapped."""
    matrices = rot.axis_angle_to_matrix(vectors.astype(float))
    return rot.matrix_to_euler(matrices, "zyx")


def pose_distance(prediction: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """One L2 norm over all joints and channels of a frame. `[window, time]`."""
    return np.sqrt(np.square(prediction - truth).sum((-2, -1)))


def pck(distances: np.ndarray, threshold: float) -> np.ndarray:
    """The share of `[window, time, joint]` distances within a threshold. `[window]`."""
    return (distances <= threshold).mean((1, 2))


def pck_auc(distances: np.ndarray, thresholds: Sequence[float]) -> np.ndarray:
    """The mean height of the PCK curve through rising thresholds. `[window]`."""
    curve = np.stack([pck(distances, threshold) for threshold in thresholds], -1)
    return np.trapezoid(curve, thresholds) / (thresholds[-1] - thresholds[0])


def npss(
    prediction: np.ndarray, truth: np.ndarray, real_part: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Normalised power spectrum similarity (Gopalakrishnan et al. 2019); lower is better.

    Args:
        prediction: `[window, time, ...]`.
        truth: The same shape.
        real_part: Keep only the real part of the spectrum, as the original code does.

    Returns:
        Each window's score, and its weight in a mean over windows: its true power.
    """

    def cumulative_power(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spectrum = np.fft.fft(
            signals.reshape(*signals.shape[:2], -1).astype(float), axis=1
        )
        power = np.abs(spectrum.real if real_part else spectrum) ** 2
        total = power.sum(1)
        return power.cumsum(1) / np.where(total > 0, total, 1)[:, None], total

    (predicted, _) = cumulative_power(prediction)
    (true, power) = cumulative_power(truth)
    weighted, weight = (np.abs(predicted - true).sum(1) * power).sum(1), power.sum(1)
    return weighted / np.where(weight > 0, weight, 1), weight
