"""Measurements that `docs/results.md` shows, and that no card holds."""

import json
from pathlib import Path
from typing import Any

from zoo_core import atomic

_FOLDER = Path(__file__).parent


def save(name: str, content: Any) -> None:
    atomic.write_json(_FOLDER / f"{name}.json", content)


def exists(name: str) -> bool:
    return (_FOLDER / f"{name}.json").exists()


def load(name: str) -> Any:
    return json.loads((_FOLDER / f"{name}.json").read_text("utf-8"))


def versioned(card: dict[str, Any]) -> str:
    """The key of a figure that holds for one version of a preset."""
    return f"{card['name']}/{card['version']}"
