"""Joint centres from the surface markers of motion labs.

The sets are listed in `marker_sets.toml`. The estimates are good for forecasting, and not
for clinical use.
"""

import functools
import re
import tomllib
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import numpy as np

from zoo_core.retarget.ik import unit

_SIDES = ("left", "right")
_SIDE_WORDS = {"left": ("l", "lt", "lft", "left"), "right": ("r", "rt", "rgt", "right")}
_ROLES = ("hip", "knee", "ankle", "toe", "shoulder", "elbow", "wrist")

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

    Nothing if the points are no marker set, which its pelvis or hip markers show.
    """
    labels = {_side_and_word(name): n for n, name in reversed([*enumerate(names)])}
    labels |= {(None, _letters(name)): n for n, name in reversed([*enumerate(names)])}

    def find(side: str | None, role: str) -> list[int]:
        """The first marker of that role, if there is one."""
        words = _spellings().get(role, [])
        keys = [(side, word) for word in words]
        keys += [(None, word) for word in _spellings().get(f"{side}_{role}", [])]
        return [labels[key] for key in keys if key in labels][:1]

    def both(role: str) -> list[int]:
        return find("left", role) + find("right", role)

    def between(points: list[int]) -> Centre:
        return Centre(points, positions[:, points].mean(1))

    fronts, backs = both("pelvis_front"), both("pelvis_back")
    backs = backs if len(backs) == 2 else find(None, "sacrum")
    has_pelvis = len(fronts) == 2 and bool(backs)
    if not has_pelvis and len(both("hip")) < 2:
        return {}

    found = {}
    for side, role in ((side, role) for side in _SIDES for role in _ROLES):
        outer, inner = find(side, role), find(side, f"{role}_medial")
        if outer:
            found[f"{side}_{role}"] = between(outer + inner) if inner else Centre(outer)
    if has_pelvis:
        found |= _from_pelvis(positions, fronts, backs, found, observed)
    for side, role in ((side, role) for side in _SIDES for role in _ROLES):
        if centre := find(side, f"{role}_centre"):
            found[f"{side}_{role}"] = Centre(centre)
    head = {n for (_, word), n in labels.items() if word in _spellings()["head"]}
    return found | {"head": between(sorted(head))} if head else found


def _from_pelvis(
    positions: np.ndarray,
    fronts: list[int],
    backs: list[int],
    markers: dict[str, Centre],
    observed: int | None,
) -> dict[str, Centre]:
    """The hips; and the joints under those `markers` that have no medial twin."""
    middle = positions[:, fronts].mean(1)
    leftward = positions[:, fronts[0]] - positions[:, fronts[1]]
    width = np.median(np.linalg.norm(leftward[:observed], axis=-1))
    leftward = unit(leftward)
    up = unit(np.cross(middle - positions[:, backs].mean(1), leftward))
    tops = [n for name in markers if "shoulder" in name for n in markers[name].sources]
    trunk = unit(positions[:, tops].mean(1) - middle) if tops else up
    forward = np.cross(leftward, up)
    if np.vecdot(trunk, up)[:observed].mean() < 0:
        up = -up  # The file's axes are left-handed.

    found = {}
    for side, outward in zip(_SIDES, (leftward, -leftward), strict=True):
        hip = _HIP_OUT * outward - _HIP_BACK * forward - _HIP_DOWN * up
        found[f"{side}_hip"] = Centre(fronts + backs, middle + width * hip)
        shifts = {role: -share * outward for role, share in _INWARD.items()}
        shifts["shoulder"] = -_SHOULDER_DOWN * trunk
        for role, shift in shifts.items():
            marker = markers.get(name := f"{side}_{role}")
            if marker and marker.estimate is None:
                place = positions[:, marker.sources[0]] + width * shift
                found[name] = Centre(marker.sources, place)
    return found


@functools.cache
def _spellings() -> dict[str, list[str]]:
    """Each role's labels in all sets, as `_letters`."""
    sets = tomllib.loads(
        (resources.files(__package__) / "marker_sets.toml").read_text()
    )
    merged: dict[str, list[str]] = {}
    for table in sets.values():
        for role, labels in table.items():
            merged.setdefault(role, []).extend(map(_letters, labels.split()))
    return merged


def _letters(name: str) -> str:
    return re.sub(r"[\s._-]|study", "", name.rpartition(":")[2].lower())


def _side_and_word(name: str) -> tuple[str | None, str]:
    """A side is a word of its own, as in WaistLFront; or else the first or last letter."""
    bare = name.rpartition(":")[2]
    words = [
        word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", bare)
    ]
    for n, word in enumerate(words):
        for side, marks in _SIDE_WORDS.items():
            if word in marks:
                return side, _letters("".join(words[:n] + words[n + 1 :]))
    letters = _letters(name)
    for pattern in "(?P<side>left|right|l|r)(?P<word>.+)", "(?P<word>.+)(?P<side>[lr])":
        if match := re.fullmatch(pattern, letters):
            return "left" if match["side"][0] == "l" else "right", match["word"]
    return None, letters
