"""Single frames that no body could have made, which a model would read as speed."""

import dataclasses

import numpy as np

from zoo_core.geometry import Motion
from zoo_core.geometry import rotations as rot
from zoo_core.retarget import Humanoid
from zoo_core.retarget.plausibility import FASTEST_MM_PER_S

_SECONDS = 1.2  # A little more than a model reads.
# A glitch throws the body further off its course than all three of these allow: for its
# worst joint, and for the mean of its joints.
_LEAST_MM = np.array([150.0, 70.0])
_MOST_MM_PER_S2 = np.array([200e3, 70e3])  # A kicking foot reaches about 150 m/s².
_TIMES_THE_USUAL = np.array([5.0, 7.0])


def worst_and_mean(vectors: np.ndarray) -> np.ndarray:
    """`[..., 2]`, of the lengths of `[..., joint, 3]`."""
    lengths = np.sqrt(np.vecdot(vectors, vectors))
    sizes = np.empty((*lengths.shape[:-1], 2))
    sizes[..., 0] = lengths.max(-1, initial=0)
    sizes[..., 1] = lengths.sum(-1) / max(lengths.shape[-1], 1)
    return sizes


def excess(swerves: np.ndarray, usual: np.ndarray, seconds: float) -> np.ndarray:
    """Above 1 for a glitch. A swerve is `worst_and_mean` of how far a frame is off course."""
    limits = np.maximum(_LEAST_MM, _MOST_MM_PER_S2 * seconds**2)
    return (swerves / np.maximum(limits, _TIMES_THE_USUAL * usual)).max(-1)


def reach_mm(seconds: float) -> float:
    """How far a body's joints can get on average, if their course is not known."""
    return _LEAST_MM[1] + FASTEST_MM_PER_S * seconds


def passed_over(past: Motion, humanoid: Humanoid) -> tuple[Motion, list[str]]:
    """The past with its glitches bridged, and without its last frame if that is one."""
    rate = past.frame_rate
    first = max(len(past) - round(_SECONDS * rate) - 2, 0)
    points = humanoid.points(past[first:].positions())
    if len(points) < 5:
        return past, []
    points = points @ humanoid.to_standard(points)
    # How far each frame but the first two is from where the two before it point.
    swerves = worst_and_mean(np.diff(points, 2, axis=0))
    usual = np.quantile(swerves, 0.7, axis=0, method="lower")
    excesses = excess(swerves, usual, 1 / rate)

    def apart(gap: int) -> np.ndarray:
        return np.linalg.norm(points[gap:] - points[:-gap], axis=-1).max(-1)

    # A spike leaves its course and comes back. A cut does not come back.
    comes_back = apart(2) < 0.7 * np.minimum(apart(1)[1:], apart(1)[:-1])
    is_spike = (excesses > 2) & comes_back
    spikes = first + 1 + np.flatnonzero(is_spike)
    frames = spikes.tolist()
    if frames:
        past = _bridged(past, spikes)
    if excesses[-1] > 1 and excesses[-2] <= 1 and not is_spike[-2:].any():
        frames.append(len(past) - 1)
        past = past[:-1]
    if not frames:
        return past, []
    times = ", ".join(f"{frame / rate:.2f}" for frame in frames)
    return past, [f"Passed over a glitch at {times} s: no body jumps like that."]


def _bridged(motion: Motion, frames: np.ndarray) -> Motion:
    """With these frames put midway between their neighbours."""
    fields = {}
    for name in "rotations", "root_positions", "offsets":
        if (values := getattr(motion, name)) is not None:
            before, after = values[frames - 1], values[frames + 1]
            fields[name] = values.copy()
            if name == "rotations":
                fields[name][frames] = rot.interpolate(before, after, 0.5)
            else:
                fields[name][frames] = (before + after) / 2
    return dataclasses.replace(motion, **fields)
