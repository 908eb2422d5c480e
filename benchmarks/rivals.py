"""The usual ways of hiding latency. Each runs a whole grid of its settings at once.

They take the times and the points `[frame, joint, 3]` in mm that arrived, and yield their
state after each frame.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np


class State(NamedTuple):
    """Each is `[setting, joint, 3]`."""

    position: np.ndarray
    velocity: np.ndarray
    acceleration: np.ndarray

    def after(self, seconds: np.ndarray) -> np.ndarray:
        """`[setting, horizon, joint, 3]`."""
        t = seconds[:, None, None]
        position, velocity, acceleration = (
            each[:, None].astype(np.float32) for each in self
        )
        return position + t.astype(np.float32) * (
            velocity + t.astype(np.float32) / 2 * acceleration
        )


def _grid(*axes: list[float]) -> np.ndarray:
    """`[axis, setting, 1, 1]`."""
    return np.array(list(itertools.product(*axes))).T[..., None, None]


def hold(times: np.ndarray, points: np.ndarray) -> Iterator[State]:
    for pose in points[:, None]:
        yield State(pose, 0 * pose, 0 * pose)


def constant_velocity(times: np.ndarray, points: np.ndarray) -> Iterator[State]:
    """Over the last one to four frames, and damped."""
    backs, gains = _grid([1, 2, 3, 4], [0.5, 0.6, 0.7, 0.8, 0.9, 1])
    for now, pose in enumerate(points):
        then = np.maximum(now - backs.ravel().astype(int), 0)
        velocity = (
            gains
            * (pose - points[then])
            / np.maximum(times[now] - times[then], 1e-9)[:, None, None]
        )
        yield State(pose + 0 * velocity, velocity, 0 * velocity)


def one_euro(times: np.ndarray, points: np.ndarray) -> Iterator[State]:
    """Casiez et al. 2012, continued at its own filtered velocity."""
    lowest, slope, of_speed, gains = _grid(
        [1, 4, 30], [0.003, 0.03, 0.3], [2, 4, 8, 20, 200], [0.6, 0.8, 1]
    )
    position, velocity = points[0] + 0 * gains, 0 * points[0] * gains
    for step, pose in zip(np.diff(times, prepend=times[0] - 1), points, strict=True):

        def share(cutoff: np.ndarray, step: float = step) -> np.ndarray:
            return 1 / (1 + 1 / (2 * np.pi * cutoff * step))

        velocity = velocity + share(of_speed) * ((pose - position) / step - velocity)
        speed = np.linalg.norm(velocity, axis=-1, keepdims=True)
        position = position + share(lowest + slope * speed) * (pose - position)
        yield State(position, gains * velocity, 0 * velocity)


def kalman(times: np.ndarray, points: np.ndarray) -> Iterator[State]:
    """Constant acceleration, damped. Only the ratio of its two noises matters."""
    ratios, gains, bends = _grid(
        list(np.logspace(3, 10, 8)), [0.6, 0.8, 0.9, 1], [0, 0.25, 0.5, 1]
    )
    state = np.zeros((len(ratios), 3, points[0].size))
    state[:, 0] = points[0].ravel()
    doubt = np.tile(np.diag([1, 1e4, 1e6]), (len(ratios), 1, 1))
    for t, pose in zip(np.diff(times, prepend=times[0]), points, strict=True):
        motion = np.array([[1, t, t * t / 2], [0, 1, t], [0, 0, 1]])
        powers = np.add.outer([2, 1, 0], [2, 1, 0]) + 1
        jerk = t**powers / powers / np.outer([2, 1, 1], [2, 1, 1])
        state, doubt = motion @ state, motion @ doubt @ motion.T + ratios * jerk
        gain = doubt[:, :, :1] / (doubt[:, :1, :1] + 1)
        state = state + gain * (pose.ravel() - state[:, :1])
        doubt = doubt - gain * doubt[:, :1]
        position, velocity, acceleration = state.reshape(len(state), 3, -1, 3).swapaxes(
            0, 1
        )
        yield State(position, gains * velocity, bends * acceleration)


RIVALS = {
    "Holding the pose": hold,
    "Constant velocity": constant_velocity,
    "One-Euro filter": one_euro,
    "Kalman filter": kalman,
}
