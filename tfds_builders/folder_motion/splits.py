"""How a user's folder is divided into train, validation and test."""

import collections
from collections.abc import Iterator
from pathlib import PurePath

from tfds_builders.base import SPLITS, Assignment
from tfds_builders.layouts import stable_draw, stable_split
from zoo_core.formats import Recording
from zoo_core.formats.files import printable
from zoo_core.geometry import Motion

_SPLIT_OF_FOLDER = {
    **dict.fromkeys(["train", "training"], "train"),
    **dict.fromkeys(["validation", "val", "valid"], "validation"),
    **dict.fromkeys(["test", "testing"], "test"),
}


class Splitter:
    """Divides files, given by their paths within the folder. `rule` says how."""

    def __init__(self, places: list[PurePath]) -> None:
        named = {
            place: split
            for place in places
            for folder in place.parts[:-1]
            if (split := _SPLIT_OF_FOLDER.get(folder.lower()))
        }
        if named:
            self.rule = "by their folders; files outside those train"
            self._splits = dict.fromkeys(places, "train") | named
        elif len(places) >= len(SPLITS):
            self.rule = "80/10/10 by a hash of their names"
            self._splits = _by_hash(places)
        else:
            self.rule = "60/20/20 in time, since there are under three"
            self._splits = {}

    def assign(self, place: PurePath, motion: Motion) -> Iterator[Assignment]:
        folders = [
            part for part in place.parts[:-1] if part.lower() not in _SPLIT_OF_FOLDER
        ]
        name, group = printable(place), printable("/".join(folders) or "all")
        if self._splits:
            yield self._splits[place], Recording(name, group, group, motion)
            return
        cuts = [round(share * len(motion)) for share in (0, 0.6, 0.8, 1)]
        for split, start, stop in zip(SPLITS, cuts, cuts[1:], strict=False):
            if stop > start:
                part = f"{name}[{start}:{stop}]"
                yield split, Recording(part, group, group, motion[start:stop])


def _by_hash(places: list[PurePath]) -> dict[PurePath, str]:
    """A split that the hash leaves empty takes a file from the largest."""
    ranked = sorted(places, key=lambda place: stable_draw(printable(place)))
    splits = {place: stable_split(printable(place), held_out=0.1) for place in ranked}
    for empty in [split for split in SPLITS if split not in splits.values()]:
        largest = collections.Counter(splits.values()).most_common(1)[0][0]
        splits[next(place for place in ranked if splits[place] == largest)] = empty
    return splits
