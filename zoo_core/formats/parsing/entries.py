"""The named arrays in a `.npz`, `.npy` or `.pkl` file, however they are nested."""

import functools
import re
from collections import ChainMap
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from zoo_core.errors import InputError, some
from zoo_core.formats.files import File
from zoo_core.formats.parsing import arrays, pickles


class Entry(NamedTuple):
    """An array that is read only when `load` is called."""

    shape: tuple[int, ...]
    load: Callable[[], Any]


class Group(NamedTuple):
    """One dictionary of a file.

    Attributes:
        name: The keys that lead to it, with slashes between them.
        entries: Its arrays, and those of the dictionaries around it, such as a rate.
    """

    name: str
    entries: Mapping[str, Entry]

    def is_named(self, subject: str | None) -> bool:
        """Whether `subject` is its name, or some of the keys in that."""
        return f"/{subject}/" in f"/{self.name}/"

    def first(self, keys: Collection[str]) -> str | None:
        return next((key for key in keys if key in self.entries), None)

    def number(self, file: File, keys: Collection[str]) -> float | None:
        """The one positive number under the first of these keys that it has."""
        if not (key := self.first(keys)):
            return None
        value = self.entries[key].load()
        try:
            number = float(np.asarray(value, float).item())
        except (TypeError, ValueError, OverflowError):
            number = np.nan
        if not 1e-6 < number < 1e6:
            raise InputError(f"{file}: its {key} is not one number above 0.")
        return number

    def unread(self, frames: int, known: Collection[str | None]) -> list[str]:
        """A note on the entries with a row per frame, other than the `known` ones."""
        names = [
            key
            for key, entry in self.entries.items()
            if frames > 1 and frames in entry.shape[:2] and key not in known
        ]
        if not names:
            return []
        return [f"Left out, though there is a row per frame: {some(names)}."]


def read_group(
    file: File,
    wanted: Collection[str],
    subject: str | None = None,
    is_body: Callable[[Any], bool] | None = None,
) -> tuple[Group, list[str]]:
    """The dictionary that has one of the `wanted` keys, or else the outermost; and notes.

    Of several, it is the `subject`, and the one in the world rather than a camera's view.
    A file of one bare array gives that as "positions". Without any wanted key, so does each
    array for which `is_body` holds.
    """
    content = _content(file, wanted)
    if not isinstance(content, dict):
        content = {"positions": content}
    every = list(_groups(content, Group("", {})))
    groups, notes = [group for group, keys in every if keys & {*wanted}], []
    if not groups and is_body:
        groups = [
            _as_positions(group, key)
            for group, keys in every
            for key in sorted(keys)
            if len(group.entries[key].shape) > 2 and is_body(group.entries[key].load())
        ]
        notes = [f"Its positions are taken to be {g.name}." for g in groups[:1]]
    groups = groups or [every[0][0]]
    names = some((group.name for group in groups), 100)
    if len(groups) > 1:
        groups = [g for g in groups if subject is None or g.is_named(subject)]
        notes = []
    in_world = [group for group in groups if re.search("world|global", group.name)]
    if len(in_world or groups) != 1:
        raise InputError(
            f"{file}: it has several people or takes. Pick one with `subject`: {names}."
        )
    (group,) = in_world or groups
    return group, notes + [f"Of {names}, it is {group.name} that is read."] * (
        len(groups) > 1
    )


def _as_positions(group: Group, key: str) -> Group:
    entries = {
        "positions" if k == key else k: v
        for k, v in group.entries.items()
        if k == key or len(v.shape) < 3
    }
    return Group(f"{group.name}/{key}".lstrip("/"), entries)


def _content(file: File, wanted: Collection[str]) -> Any:
    suffix = file.path.suffix.lower()
    if suffix == ".pkl":
        return pickles.unpickled(file, file.read())
    if suffix == ".npy":
        return _opened(file, file.read())
    headers = arrays.npz_headers(file)
    content: dict[str, Any] = {}
    for key, (shape, dtype) in headers.items():
        content[key] = Entry(shape, functools.partial(_npz_entry, file, key))
        # AMASS has Python objects beside its poses. Those stay shut.
        if dtype.hasobject and not shape and not headers.keys() & {*wanted}:
            content[key] = content[key].load()
    return content


def _npz_entry(file: File, key: str) -> Any:
    return _opened(file, arrays.npz_members(file, [key])[key])


def _opened(file: File, npy: bytes) -> Any:
    """The array in the bytes of a `.npy` file, or what is pickled there."""
    pickled = arrays.pickle_in(file, npy)
    return (
        arrays.parsed(file, npy)
        if pickled is None
        else pickles.unpickled(file, pickled)
    )


def _groups(content: dict[Any, Any], outer: Group) -> Iterator[tuple[Group, set[str]]]:
    """Each dictionary, the outermost first, with the keys of its own arrays."""
    own = {str(k): _entry(v) for k, v in content.items() if not isinstance(v, dict)}
    group = Group(outer.name, ChainMap(own, outer.entries))  # type: ignore[arg-type]
    yield group, set(own)
    for key, inner in content.items():
        if isinstance(inner, dict):
            name = f"{group.name}/{key}".lstrip("/")
            yield from _groups(inner, group._replace(name=name))


def _entry(value: Any) -> Entry:
    if isinstance(value, Entry):
        return value
    shape = (len(value),) if isinstance(value, list) else getattr(value, "shape", ())
    return Entry(shape, lambda: value)
