"""A long file's lines or rows, which as Python objects would take ten times its size."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

Item = TypeVar("Item")

LONG_TEXT = 2_000_000  # Characters. The items of a shorter text are simply kept.


class Lazy(Sequence[Item]):
    """Items that are made anew at each use, from the rows of `keys`."""

    def __init__(self, make: Callable[..., Item], keys: np.ndarray) -> None:
        self.make, self.keys = make, keys

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, index: Any) -> Any:
        keys = self.keys[index]
        return self.make(*keys.tolist()) if keys.ndim == 1 else Lazy(self.make, keys)

    def __iter__(self) -> Iterator[Item]:
        for start in range(0, len(self), 1000):
            yield from (
                self.make(*key) for key in self.keys[start : start + 1000].tolist()
            )


def lines_of(content: str) -> Sequence[tuple[int, str]]:
    """Each line with its number, from 1."""
    if "\r" in content and content.count("\r") != content.count("\r\n"):
        content = re.sub(r"\r+\n|\r", "\n", content)
    if len(content) < LONG_TEXT:
        return list(enumerate(content.split("\n"), 1))
    starts = (end.end() for end in re.finditer(r"\A|\n|\Z", content))
    edges = np.fromiter(starts, np.int32)
    keys = np.stack(
        [np.arange(1, len(edges), dtype=np.int32), edges[:-1], edges[1:]], 1
    )
    return Lazy(lambda number, start, stop: (number, content[start:stop]), keys)


def mapped(function: Callable[[Any], Item], items: Sequence[Any]) -> Sequence[Item]:
    if isinstance(items, Lazy):
        return Lazy(lambda *key: function(items.make(*key)), items.keys)
    return list(map(function, items))


def kept(test: Callable[[Item], object], items: Sequence[Item]) -> Sequence[Item]:
    if isinstance(items, Lazy):
        return items[np.fromiter(map(bool, map(test, items)), bool)]
    return list(filter(test, items))
