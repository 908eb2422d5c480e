"""The one error that means "your input is at fault", and name lookup that raises it."""

import difflib
from collections.abc import Iterable, Mapping
from typing import TypeVar

Value = TypeVar("Value")


class InputError(ValueError):
    """A file, name or setting is unusable. The message is written for the user."""


class Advice(str):
    """A note that may also explain a later refusal, and is then repeated in it."""


def check_name(kind: str, name: object, known: Iterable[object]) -> None:
    """Refuses a name that is not among `known`, suggesting the nearest one."""
    names = list(known)
    if name in names:
        return
    nearest = difflib.get_close_matches(
        str(name), list(map(str, names)), n=1, cutoff=0.5
    )
    hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Known: {some(names, 20)}."
    raise InputError(f"Unknown {kind} '{name}'. {hint}")


def look_up(kind: str, name: str, table: Mapping[str, Value]) -> Value:
    """Returns `table[name]`, or raises an `InputError` that suggests a name."""
    check_name(kind, name, table)
    return table[name]


def some(items: Iterable[object], most: int = 5) -> str:
    """Joins items for a message, counting those beyond the first `most`."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
