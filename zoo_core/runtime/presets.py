"""The shipped models, in `hub_exports/<preset>/<version>/`."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from zoo_core.errors import InputError, check_name
from zoo_core.runtime import hugging_face

CARD_VERSION = 1
CARD_FILE = "card.json"
MODEL_FILE = "model.keras"
ONNX_FILE = "model.onnx"
PORTABLE_FILES = {"onnx": ONNX_FILE, "litert": "model.tflite"}

# Beside the package, both in a clone and in site-packages.
FOLDER = Path(__file__).parents[2] / "hub_exports"
HUB_VARIABLE = "MOTION_ZOO_HUB"


class NotInstalled(InputError):
    """A large preset's weights are neither in the package nor in a hub."""


def preset_names() -> list[str]:
    """The names of the shipped models, without their versions."""
    return sorted(folder.name for folder in FOLDER.glob("*") if versions_in(folder))


def preset_path(name: str) -> str:
    """The checked `model.keras` of a preset's newest version, or of "name/version"."""
    return str(checked_file(name, MODEL_FILE))


def checked_file(name: str, file: str) -> Path:
    """One of a preset's files, if it has the hash that its card gives."""
    path = _folder(name) / file
    content = card(name)
    remedy = "Install motion-zoo again."
    if content.get("large") and not path.exists():
        path = _from_hub(path.relative_to(FOLDER).as_posix())
        remedy = f"Check that {HUB_VARIABLE} names the hub_exports of this release."
    try:
        intact = sha256(path) == content["files"][file]["sha256"]
    except (FileNotFoundError, LookupError, TypeError):
        intact = False
    if not intact:
        raise InputError(
            f"{path}: damaged: it is not the file that its card describes. {remedy}"
        )
    return path


def _from_hub(file: str) -> Path:
    """A file of a large preset, of which the wheel has only the card."""
    hub = os.environ.get(HUB_VARIABLE, "")
    if hugging_face.is_address(hub):
        return hugging_face.download(f"{hub.rstrip('/')}/{file}")
    if not hub or not (path := Path(hub).expanduser() / file).is_file():
        now = f"{hub}, which has no {file}" if hub else "not set"
        raise NotInstalled(
            f"The preset {file.rpartition('/')[0]} is too large to be installed with "
            f"motion-zoo. Set {HUB_VARIABLE} to the folder hub_exports of a clone, or to "
            f"hf://OWNER/NAME of a copy of it. It is {now}."
        )
    return path


def card(name: str) -> dict[str, Any]:
    """What a preset takes and gives, how it was trained, its terms and its scores."""
    return read_card(_folder(name) / CARD_FILE)


def uses_own_past(name: str) -> bool:
    return bool(card(name).get("uses_own_past"))


def read_card(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text("utf-8"))
        newer = content["format_version"] > CARD_VERSION
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: damaged. Install motion-zoo again.") from error
    if newer:
        raise InputError(f"{path} was written by a newer motion-zoo: upgrade.")
    return content


def versioned_names() -> list[str]:
    """Every version of every preset, as "name/version"."""
    return [
        f"{name}/{version}"
        for name in preset_names()
        for version in versions_in(FOLDER / name)
    ]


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
