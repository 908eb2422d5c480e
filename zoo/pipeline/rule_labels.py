"""The eleven classes of Tanke et al., told by rules from heights and speeds.

Their own labels are not public. These are model-labelled: no person has checked them.
"""

import numpy as np
from scipy import ndimage

from zoo_core.geometry import Motion
from zoo_core.retarget import find_humanoid
from zoo_core.retarget.humanoid import BODY, LEG_MM
from zoo_core.retarget.ik import unit

CLASSES = (
    *("kneeling", "kneeling down", "leaning down", "sitting on chair", "sitting down"),
    *("sitting on floor", "squatting", "standing", "standing up", "steps", "walking"),
)
_SMOOTHING_SECONDS = 0.6  # About a step.


def rule_labels(motion: Motion) -> np.ndarray:
    """Indices into `CLASSES`, `[time]`, for any humanoid with y up."""
    humanoid = find_humanoid(motion)
    points = humanoid.on_body(motion).positions() / LEG_MM  # All is in leg lengths.
    joint = dict(zip(BODY.joint_names, points.swapaxes(0, 1), strict=True))
    size = 2 * round(_SMOOTHING_SECONDS * motion.frame_rate / 2) + 1

    def rate(values: np.ndarray) -> np.ndarray:
        steps = np.diff(values, axis=0, prepend=values[:1]) * motion.frame_rate
        return ndimage.uniform_filter1d(steps, size, axis=0)

    floor = points[..., 1].min(1)
    hips = joint["pelvis"][:, 1] - floor
    knee = np.minimum(joint["left_knee"], joint["right_knee"])[:, 1] - floor
    travel = rate(joint["pelvis"]) * [1, 0, 1]
    forward = unit(np.cross(joint["left_hip"] - joint["right_hip"], [0, 1, 0]))
    rules = {  # The first that holds.
        "sitting on floor": hips < 0.25,
        "kneeling": (hips < 0.75) & (knee < 0.18),
        "squatting": hips < 0.45,
        "sitting on chair": hips < 0.75,
        "leaning down": unit(joint["chest"] - joint["pelvis"])[:, 1] < 0.7,
        "walking": np.vecdot(travel, forward) > 0.4,
        "steps": np.linalg.norm(travel, axis=-1) > 0.2,
    }
    names = np.select(list(rules.values()), list(rules), "standing").astype(object)
    for sign in -1, 1:
        runs, _ = ndimage.label(sign * rate(hips) > 0.12)
        for (run,) in ndimage.find_objects(runs):
            if np.ptp(hips[run]) > 0.25:
                kneels = names[run][-1] in ("kneeling", "squatting")
                down = "kneeling down" if kneels else "sitting down"
                names[run] = "standing up" if sign > 0 else down
    return np.array([CLASSES.index(name) for name in names], np.int32)
