"""The shipped models, in `hub_exports/<preset>/<version>/`."""

import hashlib
import json
from pathlib import Path
from typing import Any

from zoo.errors import InputError, check_name
from zoo.training.workdir import MODEL_FILE

CARD_VERSION = 1
CARD_FILE = "card.json"

# Beside the package, both in a clone and in site-packages.
FOLDER = Path(__file__).parents[2] / "hub_exports"


def preset_names() -> list[str]:
    return sorted(folder.name for folder in FOLDER.glob("*") if versions_in(folder))


def preset_path(name: str) -> str:
    """The checked `model.keras` of a preset's newest version, or of "name/version"."""
    path, content = _folder(name) / MODEL_FILE, card(name)
    try:
        intact = sha256(path) == content["files"][MODEL_FILE]["sha256"]
    except (FileNotFoundError, LookupError, TypeError):
        intact = False
    if not intact:
        raise InputError(
            f"{path}: damaged: it is not the file that its card describes. "
            "Install motion-zoo again."
        )
    return str(path)


def card(name: str) -> dict[str, Any]:
    """What a preset takes and gives, how it was trained, its terms and its scores."""
    path = _folder(name) / CARD_FILE
    try:
        content = json.loads(path.read_text("utf-8"))
        newer = content["format_version"] > CARD_VERSION
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: damaged. Install motion-zoo again.") from error
    if newer:
        raise InputError(f"{path} was written by a newer motion-zoo: upgrade.")
    return content


def is_preset(name: str) -> bool:
    return name.partition("/")[0] in preset_names()


def versions_in(folder: Path) -> list[int]:
    return sorted(int(path.name) for path in folder.glob("*") if path.name.isdecimal())


def sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _folder(name: str) -> Path:
    preset, _, version = name.partition("/")
    check_name("preset", preset, preset_names())
    versions = [str(number) for number in versions_in(FOLDER / preset)]
    check_name(f"version of {preset}:", version or versions[-1], versions)
    return FOLDER / preset / (version or versions[-1])
