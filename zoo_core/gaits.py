"""Synthetic gaits: a few sine waves on the Human3.6M skeleton."""

from typing import NamedTuple

import numpy as np

from zoo_core.geometry import SKELETONS, Motion
from zoo_core.geometry import rotations as rot

_FRAME_RATE = 50.0


class Gait(NamedTuple):
    """Cycles per second, swings in radians, and the forward pace in mm per second."""

    cadence: float
    hip: float
    knee: float
    arm: float
    pace: float


GAITS = {
    "synthetic_walk": Gait(cadence=0.9, hip=0.4, knee=0.5, arm=0.3, pace=1200),
    "synthetic_run": Gait(cadence=1.4, hip=0.6, knee=0.9, arm=0.6, pace=2800),
    "synthetic_march": Gait(cadence=0.7, hip=0.8, knee=0.7, arm=0.8, pace=600),
}


def generate(gait: str, seconds: float, seed: int) -> Motion:
    """One performer's take on a gait. The seed sets its tempo, size and curve."""
    random = np.random.default_rng([seed, list(GAITS).index(gait)])
    cadence, hip, knee, arm, pace = np.array(GAITS[gait]) * random.uniform(0.8, 1.2, 5)
    skeleton = SKELETONS["h36m"]
    time = np.arange(round(seconds * _FRAME_RATE)) / _FRAME_RATE
    cycle = 2 * np.pi * (cadence * time + random.random())
    rotations = np.zeros((len(time), len(skeleton), 3))

    def joint(name: str) -> np.ndarray:
        return rotations[:, skeleton.joint_names.index(name)]

    for side, sign in (("Left", 1), ("Right", -1)):
        swing, lift = sign * np.sin(cycle), sign * np.cos(cycle)
        joint(f"{side}UpLeg")[:, 0] = -hip * swing
        joint(f"{side}Leg")[:, 0] = knee * (1 + lift) / 2
        joint(f"{side}Foot")[:, 0] = -0.2 * lift
        # This skeleton rests with its arms straight up: turn them out, then down.
        joint(f"{side}Shoulder")[:, 2] = -sign * 1.8
        lowered = np.stack([-arm * swing, np.full_like(swing, 1.2)], -1)
        lowered = rot.euler_to_quaternion(lowered * [sign, -sign], "yz")
        joint(f"{side}Arm")[:] = rot.quaternion_to_axis_angle(lowered)
        joint(f"{side}ForeArm")[:, 0] = 0.6 - 0.3 * swing
    joint("Spine")[:, 1] = 0.1 * np.sin(cycle)

    heading = random.uniform(-0.3, 0.3) * time
    joint("Hips")[:, 1] = heading
    forward = np.stack([np.sin(heading), 0 * heading, np.cos(heading)], -1)
    root_positions = forward.cumsum(0) * pace / _FRAME_RATE
    root_positions[:, 1] = 900 + 15 * np.cos(2 * cycle)
    return Motion(skeleton, rotations, root_positions, _FRAME_RATE)
