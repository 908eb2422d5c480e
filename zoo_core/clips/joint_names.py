"""Names for points that come without any: the caller's, or the layout that gives a body."""

import re
from collections.abc import Sequence

import numpy as np

from zoo_core.clips.points import image_cautions
from zoo_core.errors import Advice, InputError, some
from zoo_core.formats.files import as_file
from zoo_core.formats.parsing import text
from zoo_core.retarget import layouts
from zoo_core.retarget.bone_search import names_by_bones
from zoo_core.retarget.layouts import BODY_MISFIT
from zoo_core.retarget.mapping import OWN_SKELETON, lacking

# In `layouts.misfit`: the most that needs no search, and the lead that decides a layout.
_SURE, _LEAD = 0.3, 0.15


def names_for(
    points: np.ndarray, own: Sequence[str] | None, given: str | Sequence[str] | None
) -> tuple[list[str], list[str]]:
    """The joints' names, and notes: the file's `own`, unless those are mere numbers."""
    count = points.shape[1]
    ranks = np.arange(count)
    if own is not None:
        numbers = [m for name in own if (m := re.fullmatch(r"(\D*?)(\d{1,4})", name))]
        if len(numbers) != count or len({match[1] for match in numbers}) > 1:
            return list(own), []
        # Numbered columns may be in any order.
        ranks = np.argsort(np.argsort([int(match[2]) for match in numbers]))
    fitting = layouts.of_size(count)
    points = points[:: len(points) // 2000 + 1, np.argsort(ranks)]
    misfits = {name: layouts.misfit(points, names) for name, names in fitting.items()}
    is_unknown = given is None and all(each > _SURE for each in misfits.values())
    if is_unknown and own is None and (names := names_by_bones(points)):
        note = "Its joints were found by their bones' lengths. If wrongly, pass `joint_names`."
        return names, [Advice(note)]
    if given is None and own is not None and not fitting:
        return list(own), []  # A mapping may name them.
    notes: list[str] = []
    if given is None:
        try:
            given = _best(misfits, count)
        except InputError as error:
            advice = (
                a for names in fitting.values() for a in image_cautions(points, names)
            )
            raise InputError(" ".join([str(error), *advice])) from None
        guess = f"Its {count} joints are taken to be those of {given}."
        notes = [Advice(f"{guess} If not, pass `joint_names`.")]
    names = listed_names(given, count)
    if len(names) != count:
        return names, notes
    if isinstance(given, str) and given.lower() in layouts.LAYOUTS:
        limit = np.minimum(layouts.misfit(points, names) - _LEAD, BODY_MISFIT)
        if better := [name for name in misfits if misfits[name] < limit]:
            best = min(better, key=misfits.__getitem__)
            raise InputError(
                f"its joints make no body as {given}, but they do as {best}. "
                f"Pass `joint_names={best}`."
            )
    return [names[rank] for rank in ranks], notes


def _best(misfits: dict[str, float], count: int) -> str:
    """The one layout that gives a body. NaN means that too little was seen to tell."""
    possible = {name: each for name, each in misfits.items() if not each > BODY_MISFIT}
    close = [
        name
        for name, each in possible.items()
        if not each > min(possible.values()) + _LEAD
    ]
    if len(close) == 1:
        return close[0]
    if misfits and not possible:
        raise InputError(
            f"its {count} joints have no names, and make no body as {' or '.join(misfits)}. "
            "If they are positions, and not angles, pass `joint_names`."
        )
    if count < len(lacking({})):
        raise InputError(
            f"its {count} joints are too few for a humanoid. {OWN_SKELETON}"
        )
    choices = f", such as {' or '.join(close)}" if close else ""
    raise InputError(f"it holds no joint names. Pass `joint_names`{choices}.")


def listed_names(given: str | Sequence[str], count: int | None = None) -> list[str]:
    """From a list, names with commas, a file of names, or a layout of `count` joints."""
    if not isinstance(given, str):
        return list(given)
    if generations := layouts.LAYOUTS.get(given.lower()):
        return list(min(generations, key=lambda joints: len(joints) != count))
    if "," not in given and re.fullmatch(r"\w+", given):
        try:
            as_file(given)
        except InputError:
            raise InputError(
                f"`joint_names`: '{given}' is no file, and none of "
                f"{some(layouts.LAYOUTS, 20)}."
            ) from None
    listed = given if "," in given else text.decode(as_file(given))
    names = (name.strip(" \t\"'[]") for name in re.split("[,;\r\n]", listed))
    return [name for name in names if name]
