"""The check command."""

import platform
from collections.abc import Callable, Iterable, Mapping

import tensorflow as tf
from absl.flags import FlagValues

from zoo.checkup import trials
from zoo.models import MODELS
from zoo.training import connect
from zoo.training.workdir import library_versions
from zoo_cli import say
from zoo_core import InputError
from zoo_core.runtime import presets


def run(flags: FlagValues) -> None:
    cluster = connect()
    versions = ", ".join(f"{k} {v}" for k, v in library_versions().items())
    say(f"System: {platform.platform()}, Python {platform.python_version()}")
    say(f"Versions: {versions}")
    say(f"Devices: {'; '.join(_devices())}. Training runs on {cluster}.")
    failures = _table(
        "Model",
        MODELS,
        {
            "fit": trials.fit,
            "float32": lambda name: trials.steps(name, "float32", cluster),
            "mixed_float16": lambda name: trials.steps(name, "mixed_float16", cluster),
        },
    )
    failures += _table(
        "Preset",
        presets.versioned_names(),
        {"Keras probe": trials.keras_probe, "ONNX probe": trials.onnx_probe},
    )
    say("\n".join(["", *failures]))
    if failures:
        raise InputError(f"{len(failures)} check(s) failed.")
    say("All checks passed.")


def _devices() -> Iterable[str]:
    for device in tf.config.get_visible_devices():
        details = tf.config.experimental.get_device_details(device)
        yield " ".join(map(str, [device.device_type, *details.values()]))


def _table(
    title: str, names: Iterable[str], columns: Mapping[str, Callable[[str], str]]
) -> list[str]:
    """Prints Markdown row by row, so that a crash shows where. Returns what failed."""

    def row(name: str, cells: Iterable[str]) -> None:
        say(f"| {name:20} | " + " | ".join(f"{cell:13}" for cell in cells) + " |")

    say()
    row(title, columns)
    row("-" * 20, ["-" * 13] * len(columns))
    failures = []
    for name in names:
        cells = []
        for column, trial in columns.items():
            try:
                cells.append(trial(name))
            except Exception as error:  # Whatever went wrong belongs in the report.
                cells.append("FAILED")
                reason = " ".join(str(error).split())
                reason = (
                    reason
                    if len(reason) < 400
                    else f"{reason[:200]} ... {reason[-200:]}"
                )
                failures.append(f"- {name}, {column}: {type(error).__name__}: {reason}")
        row(name, cells)
    return failures
