"""Loading and exporting models."""

import os
import re
import shutil
import zipfile
from pathlib import Path

import keras

from zoo import backend
from zoo.models import Forecaster, create
from zoo.models.base.saving import keras_name
from zoo.models.baselines import BASELINES
from zoo_core import atomic
from zoo_core.errors import InputError, check_name, some
from zoo_core.runtime.presets import MODEL_FILE, PORTABLE_FILES, is_preset, preset_path

FORMATS = ("saved_model", *PORTABLE_FILES)
_EXPORTED = {MODEL_FILE, "saved_model.pb", "fingerprint.pb", "variables", "assets"}


def load(model: str | os.PathLike[str]) -> Forecaster:
    """Loads a preset, a `.keras` file, or the one in a work directory or an export.

    A preset's name means the preset, so write "./ltd_h36m" for a folder of that name.
    """
    path = Path(model).expanduser()
    if isinstance(model, str) and (is_preset(model) or _is_mistyped_preset(model)):
        preset = load(Path(preset_path(model)))
        preset.name = keras_name(model)
        return preset
    path = path / MODEL_FILE if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"{path}: no such model file.")
    try:
        with zipfile.ZipFile(path) as archive:
            if entry := archive.testzip():
                raise ValueError(f"{entry} fails its checksum")
        loaded = keras.models.load_model(path, compile=False)
    except Exception as error:  # Keras, zipfile and h5py each have errors of their own.
        reason = (
            str(error).strip().splitlines()[-1][:300] if str(error) else repr(error)
        )
        raise InputError(f"{path}: damaged, or not a .keras model: {reason}") from error
    if not isinstance(loaded, Forecaster):
        raise InputError(f"{path}: a Keras model, but not a motion-zoo Forecaster.")
    loaded.source = path.resolve()
    return loaded


def load_or_baseline(model: str | os.PathLike[str]) -> Forecaster:
    """As `load`; but a baseline's name gives that baseline, for the common body."""
    if model in BASELINES:
        return create(str(model), skeleton="body", root="world", frame_rate=30)
    return load(model)


def _is_mistyped_preset(model: str) -> bool:
    """Whether it reads as "name" or "name/version", and nothing here has that name."""
    match = re.fullmatch(r"([\w-]+)(/\d+)?", model)
    return match is not None and not Path(match[1]).exists()


def export(
    model: Forecaster, output_dir: str | os.PathLike[str], format: str = "saved_model"
) -> None:
    """Writes a model into a new folder, or over an export of the same format.

    Args:
        model: Any forecaster.
        output_dir: The folder. It may hold exports of the other formats too.
        format: "saved_model", with `model.keras` beside it; "onnx" for `model.onnx`;
            or "litert" for `model.tflite`.
    """
    backend.require_tensorflow("An export")
    check_name("export format", format, FORMATS)
    folder = Path(output_dir).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: a file is in the way of the output folder.")
    if format in PORTABLE_FILES:
        model.export(folder / PORTABLE_FILES[format], format)
        return
    if Path.cwd().is_relative_to(folder.resolve()):
        raise InputError(
            f"{folder} is in use as the current folder. Export to a new one."
        )
    present = {path.name for path in folder.glob("*")}
    kept = present & set(PORTABLE_FILES.values())
    if others := present - _EXPORTED - kept:
        raise InputError(
            f"{folder} holds other files ({some(sorted(others))}). Export to a new folder."
        )
    with atomic.replacing(folder) as draft:
        model.export(draft)
        model.save(draft / MODEL_FILE)
        for name in kept:
            shutil.copy2(folder / name, draft)
