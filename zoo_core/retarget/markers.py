"""Joint centres from the surface markers of motion labs.

It knows Plug-in Gait and its kin, OpenSim's and OpenCap's markers, Motive's and Motion
Analysis's. The estimates are good for forecasting, and not for clinical use.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zoo_core.retarget.ik import unit

# Names in lower case, without their side, separators or subject. The surest come first.
_FRONT = "asis|asi|ias|fwt|fthip|fronthip|waistfront|hipfront"
_BACK = "psis|psi|ips|bwt|bkhip|backhip|waistback|hipback"
_SACRUM = "v?sacr(um|al)?"
_CENTRES = {
    "hip": "hjc|hipjc|fep|hip",
    "knee": "kjc|kneejc|feo",
    "ankle": "ajc|anklejc|tio",
    "shoulder": "sjc|shoulderjc|hup",
    "elbow": "ejc|elbowjc|huo",
    "wrist": "wjc|wristjc|rao",
}
_OUTER = {
    "knee": "kne|knee|kneeout|kneelat|l(at)?knee|fle|lfe",
    "ankle": "ank|ankle|ankleout|anklelat|l(at)?ankle|fal|lmal",
    "toe": "toe|ball|toein|toetip|mt2|fm2|fm1|mt1|bigtoe",
    "shoulder": "sho|shouldertop|shoulder|acromi[ou][nm]|acr|cajj?",
    "elbow": "elb|elbowout|elbow|elbowlat|l(at)?elbow|hle",
    "wrist": "wra|wristout|wristlat|l(at)?wrist|wrist|wri?|iwr|rsp",
}
_INNER = {
    "knee": "knm|mkne|kneein|kneemed|m(ed)?knee|fme|mfe",
    "ankle": "med|mank|ankm|anklein|anklemed|m(ed)?ankle|tam|mmal",
    "elbow": "mel|melb|elbm|elbowin|elbowmed|m(ed)?elbow|hme",
    "wrist": "wrb|wristin|wristmed|m(ed)?wrist|owr|usp",
}
_HEAD = re.compile(r"[lr][fb]hd|.*head.*|.*temple")

# In widths of the pelvis between its front markers. The hip's are Bell's regression.
_HIP_BACK, _HIP_DOWN, _HIP_OUT = 0.19, 0.30, 0.36
_INWARD = {"knee": 0.22, "ankle": 0.15}
_SHOULDER_DOWN = 0.2


class Centre(NamedTuple):
    """The points that a joint is made of, and its estimate `[time, 3]` unless it is one."""

    sources: list[int]
    estimate: np.ndarray | None = None


def joint_centres(
    positions: np.ndarray, names: Sequence[str], observed: int | None = None
) -> dict[str, Centre]:
    """The body's joints, with sizes taken from the first `observed` frames.

    Nothing if the points are no marker set, which its pelvis markers show.
    """
    sided = [_side_and_word(name) for name in names]

    def find(side: str | None, spellings: str) -> int | None:
        matches = (
            n
            for word in spellings.split("|")
            for n, (own, text) in enumerate(sided)
            if own == side and re.fullmatch(word, text)
        )
        return next(matches, None)

    def between(points: list[int]) -> Centre:
        return Centre(points, positions[:, points].mean(1))

    sides = ("left", "right")
    fronts = [n for side in sides if (n := find(side, _FRONT)) is not None]
    backs = [n for side in sides if (n := find(side, _BACK)) is not None]
    if len(backs) < 2:
        backs = [
            n for n, name in enumerate(names) if re.fullmatch(_SACRUM, _letters(name))
        ]
    if len(fronts) < 2 or not backs:
        return {}
    middle = positions[:, fronts].mean(1)
    leftward = positions[:, fronts[0]] - positions[:, fronts[1]]
    width = np.median(np.linalg.norm(leftward[:observed], axis=-1))
    leftward = unit(leftward)
    up = unit(np.cross(middle - positions[:, backs].mean(1), leftward))
    forward = np.cross(leftward, up)
    tops = [n for side in sides if (n := find(side, _OUTER["shoulder"])) is not None]
    trunk = unit(positions[:, tops].mean(1) - middle) if tops else up
    if np.vecdot(trunk, up)[:observed].mean() < 0:
        up = -up  # The file's axes are left-handed.

    found = {}
    for side, outward in zip(sides, (leftward, -leftward), strict=True):
        hip = _HIP_OUT * outward - _HIP_BACK * forward - _HIP_DOWN * up
        found[f"{side}_hip"] = Centre(fronts + backs, middle + width * hip)
        shifts = {role: -share * outward for role, share in _INWARD.items()}
        shifts["shoulder"] = -_SHOULDER_DOWN * trunk
        for role, spellings in _OUTER.items():
            outer, inner = find(side, spellings), find(side, _INNER.get(role, "$^"))
            if outer is not None and inner is not None:
                found[f"{side}_{role}"] = between([outer, inner])
            elif outer is not None:
                place = None
                if role in shifts:
                    place = positions[:, outer] + width * shifts[role]
                found[f"{side}_{role}"] = Centre([outer], place)
        for role, spellings in _CENTRES.items():
            if (centre := find(side, spellings)) is not None:
                found[f"{side}_{role}"] = Centre([centre])
    if head := [n for n, name in enumerate(names) if _HEAD.fullmatch(_letters(name))]:
        found["head"] = between(head)
    return found


def _letters(name: str) -> str:
    return re.sub(r"[\s._-]|study", "", name.rpartition(":")[2].lower())


def _side_and_word(name: str) -> tuple[str | None, str]:
    bare, letters = name.rpartition(":")[2], _letters(name)
    for side, marks in ("left", "left|lt|lf(?=t)|l"), ("right", "right|rt|r"):
        # "LtKnee" starts with "Lt", and "LTOE" only with "L".
        marks = (
            marks if re.match("(?i:left|right)|[LlRr][tf][A-Z_. ]", bare) else side[0]
        )
        if match := re.fullmatch(f"(?:{marks})(.+)", letters):
            return side, match[1]
    if match := re.fullmatch(r"(Waist)([LR])(Front|Back)|(.+?)[._ ]?([LRlr])", bare):
        side = "left" if (match[2] or match[5]) in "Ll" else "right"
        return side, _letters(match[4] or match[1] + match[3])
    return None, letters
