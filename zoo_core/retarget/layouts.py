"""The joints, in order, that pose estimators and motion generators give without names."""

import re
from collections.abc import Sequence

import numpy as np

from zoo_core.geometry import SKELETONS
from zoo_core.retarget import plausibility
from zoo_core.retarget.humanoid import BODY, Humanoid
from zoo_core.retarget.mapping import lacking
from zoo_core.retarget.names import by_names

BODY_MISFIT = 0.6  # The most `misfit` that a body has.


def _names(text: str) -> tuple[str, ...]:
    """Words as they are, but "*knee" is the left knee and then the right one."""
    return tuple(re.sub(r"\*(\S+)", r"left_\1 right_\1", text).split())


def _side(side: str, words: str) -> str:
    return "".join(f" {side}_{word} " for word in words.split())


_ARM, _LEG = "shoulder elbow wrist", "hip knee ankle"
_EYE, _TOES = "eye_inner eye eye_outer", "big_toe small_toe heel"
_SMPL_22 = SKELETONS["smpl"].joint_names[:22]
_KINECT_2 = _names(
    "spine_base spine_mid neck head"
    + _side("left", f"{_ARM} hand")
    + _side("right", f"{_ARM} hand")
    + _side("left", f"{_LEG} foot")
    + _side("right", f"{_LEG} foot")
    + "spine_shoulder left_hand_tip left_thumb right_hand_tip right_thumb"
)
_AZURE_KINECT = _names(
    "pelvis spine_navel spine_chest neck"
    + _side("left", f"clavicle {_ARM} hand hand_tip thumb")
    + _side("right", f"clavicle {_ARM} hand hand_tip thumb")
    + _side("left", f"{_LEG} foot")
    + _side("right", f"{_LEG} foot")
    + "head nose left_eye left_ear right_eye right_ear"
)
MEDIAPIPE = _names(
    f"nose {_side('left', _EYE)} {_side('right', _EYE)} *ear mouth_left mouth_right "
    "*shoulder *elbow *wrist *pinky *index *thumb *hip *knee *ankle *heel *foot_index"
)
_HOLISTIC = (*MEDIAPIPE, *(f"point_{n}" for n in range(33, 543)))  # The face and hands.
_ZED_38 = _names(
    "pelvis spine_1 spine_2 spine_3 neck nose *eye *ear *clavicle *shoulder *elbow *wrist "
    "*hip *knee *ankle *big_toe *small_toe *heel *thumb *index *middle *pinky"
)
_SOMA_ARM = f"clavicle {_ARM} thumb middle"
_SOMA_30 = _names(
    "pelvis spine_1 spine_2 chest neck_1 neck_2 head jaw *eye"
    + "".join(_side(side, _SOMA_ARM) for side in ("left", "right"))
    + "".join(_side(side, f"{_LEG} toe") for side in ("left", "right"))
)

# A name may stand for several generations, which their counts tell apart.
LAYOUTS: dict[str, list[Sequence[str]]] = {
    "mediapipe": [MEDIAPIPE, _HOLISTIC],
    "coco17": [_names("nose *eye *ear *shoulder *elbow *wrist *hip *knee *ankle")],
    "h36m17": [
        _names(
            f"pelvis {_side('right', _LEG)} {_side('left', _LEG)} spine thorax head "
            f"head_top {_side('left', _ARM)} {_side('right', _ARM)}"
        )
    ],
    "humaneva15": [
        _names(
            f"pelvis thorax {_side('left', _ARM)} {_side('right', _ARM)} "
            f"{_side('left', _LEG)} {_side('right', _LEG)} head"
        )
    ],
    "openpose25": [
        _names(
            f"nose neck {_side('right', _ARM)} {_side('left', _ARM)} mid_hip "
            f"{_side('right', _LEG)} {_side('left', _LEG)} right_eye left_eye right_ear "
            f"left_ear {_side('left', _TOES)} {_side('right', _TOES)}"
        )
    ],
    "kinect": [_KINECT_2, _KINECT_2[:20], _AZURE_KINECT],
    "zed38": [_ZED_38],
    "soma30": [_SOMA_30],
    "smpl22": [_SMPL_22],
    "humanml3d": [_SMPL_22],
    **{name: [skeleton.joint_names] for name, skeleton in SKELETONS.items()},
}


def of_size(count: int) -> dict[str, Sequence[str]]:
    """The layouts with this many joints, each under the first name that it has."""
    found: dict[Sequence[str], str] = {}
    for name, generations in LAYOUTS.items():
        for joints in generations:
            if len(joints) == count:
                found.setdefault(joints, name)
    return {name: joints for joints, name in found.items()}


def misfit(points: np.ndarray, names: Sequence[str]) -> float:
    """How unlike a body points `[time, joint, 3]` are under these names; NaN if unknown."""
    joints = by_names(names, None)
    if lacking(joints):
        return np.nan
    whole = points[~np.isnan(points[:, [joints[n] for n in lacking({})], 0]).any(1)]
    if not len(whole):
        return np.nan
    return plausibility.misfit(
        Humanoid(BODY, joints).points(whole[:: len(whole) // 200 + 1])
    )
