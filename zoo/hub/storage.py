"""Loading and exporting models."""

import json
import os
import re
import shutil
import warnings
import zipfile
from pathlib import Path

import keras

from zoo import backend
from zoo.hub import model_card, origins, own_code
from zoo.hub.checkpoints.networks import open_checkpoint
from zoo.hub.checkpoints.reading import is_checkpoint
from zoo.models import Forecaster, create
from zoo.models.base.saving import keras_name
from zoo.models.baselines import BASELINES
from zoo.models.baselines.network import LAMBDA
from zoo_core import atomic
from zoo_core.errors import InputError, check_name, some
from zoo_core.runtime import hugging_face
from zoo_core.runtime.model import FROM_KERAS, check_model
from zoo_core.runtime.presets import (
    MODEL_FILE,
    PORTABLE_FILES,
    is_preset,
    preset_path,
    uses_own_past,
)

FORMATS = ("saved_model", *PORTABLE_FILES)
_EXPORTED = {MODEL_FILE, "saved_model.pb", "fingerprint.pb", "variables", "assets"}


class Assumption(UserWarning):
    """Something that a file does not say, and that loading it had to choose."""


def load(model: str | os.PathLike[str]) -> Forecaster:
    """Loads a model from a preset's name, a `.keras` file, a work directory or an export.

    It also opens the authors' PyTorch checkpoints of LTD, siMLPe, HisRepItself, PGBIG and
    STS-GCN. It warns if it had to assume their horizon.

    A preset's name always means the preset, so write "./ltd_h36m" for a folder of that
    name. "hf://owner/name" is the `model.keras` of a repository on the Hugging Face Hub. No
    code in a file is ever run or imported.
    """
    path = Path(model).expanduser()
    if hugging_face.is_address(model):
        address = str(model).rstrip("/")
        names_file = Path(address).suffix in (".keras", ".pth", ".tar")
        path = hugging_face.download(
            address if names_file else f"{address}/{MODEL_FILE}"
        )
    elif isinstance(model, str) and (is_preset(model) or _is_mistyped_preset(model)):
        preset = load(Path(preset_path(model)))
        preset.name = keras_name(model)
        preset.uses_own_past = uses_own_past(model)
        return preset
    if (path / origins.SEEDS_FILE).is_file():
        runs = some(sorted(map(str, path.glob("seed_*"))), 3)
        raise InputError(
            f"{path} holds a run for each of several seeds. Name one: {runs}."
        )
    path = path / MODEL_FILE if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"{path}: no such model file.")
    if path.suffix.lower() in (".h5", ".hdf5"):
        is_weights = path.name.lower().endswith(".weights.h5")
        kind = "holds weights alone" if is_weights else "has Keras's old format"
        raise InputError(
            f"{path}: it {kind}. Build the model, call its load_weights with this file, "
            "and save it under a name that ends in .keras."
        )
    loaded = open_checkpoint(path) if is_checkpoint(path) else _open_keras(path)
    for note in loaded.notes:
        warnings.warn(note, Assumption, stacklevel=2)
    loaded.source = path.resolve()
    return loaded


def _open_keras(path: Path) -> Forecaster:
    try:
        with zipfile.ZipFile(path) as archive:
            if entry := archive.testzip():
                raise ValueError(f"{entry} fails its checksum")
            _check_code(path, archive.read("config.json").decode())
        loaded = keras.models.load_model(path, compile=False, safe_mode=True)
    except _NeedsCode:
        raise
    except Exception as error:  # Keras, zipfile and h5py each have errors of their own.
        reason = (
            str(error).strip().splitlines()[-1][:300] if str(error) else repr(error)
        )
        raise InputError(
            f"{path}: damaged, or not a .keras model or PyTorch checkpoint: {reason}"
        ) from error
    if not isinstance(loaded, Forecaster):
        raise InputError(
            f"{path}: a Keras model, but not a motion-zoo Forecaster. Load it with Keras, "
            f"and save what this gives: {FROM_KERAS}"
        )
    return loaded


class _NeedsCode(InputError):
    """The file is sound, but it is of no use without code that we must not run unasked."""


def _check_code(path: Path, config: str) -> None:
    if LAMBDA in config:
        raise _NeedsCode(
            f"{path} has a Lambda layer, whose Python code is never run here. Write that "
            "step with keras.ops or as a layer of your own. If you trust the file, "
            "keras.models.load_model opens it with safe_mode=False."
        )
    content = json.loads(config)
    content.pop("compile_config", None)  # It is not loaded.
    if unknown := dict(own_code.unknown_classes(content)):
        raise _NeedsCode(
            f"{path} uses {some(unknown)}, from code that was not imported. "
            + own_code.advice(path, sorted(set(unknown.values())))
        )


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

    The folder also gets a README.md that the Hugging Face Hub shows as a model card.

    Args:
        model: Any forecaster.
        output_dir: The folder. It may hold exports of the other formats too.
        format: "saved_model", with `model.keras` beside it; "onnx" for `model.onnx`;
            or "litert" for `model.tflite`.
    """
    backend.require_tensorflow("An export")
    check_model(model)
    check_name("export format", format, FORMATS)
    folder = Path(output_dir).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: a file is in the way of the output folder.")
    if format in PORTABLE_FILES:
        model.export(folder / PORTABLE_FILES[format], format)
        model_card.write(model, folder)
        return
    if Path.cwd().is_relative_to(folder.resolve()):
        raise InputError(
            f"{folder} is in use as the current folder. Export to a new one."
        )
    present = {path.name for path in folder.glob("*")}
    kept = present & {*PORTABLE_FILES.values(), model_card.FILE}
    if others := present - _EXPORTED - kept:
        raise InputError(
            f"{folder} holds other files ({some(sorted(others))}). Export to a new folder."
        )
    with atomic.replacing(folder) as draft:
        model.export(draft)
        model.save(draft / MODEL_FILE)
        for name in kept:
            shutil.copy2(folder / name, draft)
        model_card.write(model, draft)
