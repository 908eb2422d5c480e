"""The body's bones in Unity's humanoid, whose parents VMC does not send."""

from collections.abc import Collection

import numpy as np

from zoo_core.geometry import Skeleton

ROOT, HIPS = "root", "Hips"

# A pose is (x, y, z, qx, qy, qz, qw) in Unity's left-handed axes. Times this, it is in
# right-handed ones, and the other way round.
MIRROR = np.array([-1, 1, 1, 1, -1, -1, 1])

# Each bone's parent, and its place in a T-pose that faces +z: right-handed, in metres.
_TRUNK = {
    HIPS: ("", (0, 0, 0)),
    "Spine": (HIPS, (0, 0.07, -0.01)),
    "Chest": ("Spine", (0, 0.13, 0)),
    "UpperChest": ("Chest", (0, 0.12, 0)),
    "Neck": ("UpperChest", (0, 0.16, 0)),
    "Head": ("Neck", (0, 0.1, 0.02)),
}
_LEFT = {
    "UpperLeg": (HIPS, (0.09, -0.05, 0)),
    "LowerLeg": ("UpperLeg", (0, -0.43, 0)),
    "Foot": ("LowerLeg", (0, -0.42, 0)),
    "Toes": ("Foot", (0, -0.06, 0.13)),
    "Shoulder": ("UpperChest", (0.04, 0.12, 0)),
    "UpperArm": ("Shoulder", (0.13, 0, 0)),
    "LowerArm": ("UpperArm", (0.28, 0, 0)),
    "Hand": ("LowerArm", (0.25, 0, 0)),
}
_BONES = _TRUNK | {
    side + name: (side + parent if parent in _LEFT else parent, (sign * x, y, z))
    for side, sign in (("Left", 1), ("Right", -1))
    for name, (parent, (x, y, z)) in _LEFT.items()
}
NAMES = tuple(_BONES)
NEEDED = frozenset(
    name for name in NAMES if name.endswith((HIPS, "Leg", "Foot", "Arm"))
)


def skeleton(names: Collection[str], offsets: np.ndarray | None = None) -> Skeleton:
    """These of the bones in the order of `NAMES`, with `offsets` or else in the T-pose."""
    present = [name for name in NAMES if name in names]
    parents, resting = [], []
    for name in present:
        parent, place = _BONES[name]
        offset = np.array(place, float)
        while parent and parent not in present:
            parent, place = _BONES[parent]
            offset += place
        parents.append(present.index(parent) if parent else -1)
        resting.append(offset.tolist())
    chosen = resting if offsets is None else offsets.tolist()
    return Skeleton("vmc", present, parents, chosen)
