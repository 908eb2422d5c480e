"""The field's error measures, on arrays `[window, time, joint, 3]`."""

import numpy as np

from zoo.geometry import rotations as rot


def position_error(prediction: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """MPJPE: the mean distance over joints, without alignment. `[window, time]`."""
    return np.linalg.norm(prediction - truth, axis=-1).mean(-1)


def euler_angles(vectors: np.ndarray) -> np.ndarray:
    """The benchmarks' Euler angles of axis-angle vectors: R = Rz Ry Rx, unwrapped."""
    matrices = rot.axis_angle_to_matrix(vectors.astype(float))
    return rot.matrix_to_euler(matrices, "zyx").numpy()


def pose_distance(prediction: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """One L2 norm over all joints and channels of a frame. `[window, time]`."""
    return np.sqrt(np.square(prediction - truth).sum((-2, -1)))
