"""Running a model that was exported to ONNX, and the metadata that describes one."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from zoo_core.errors import InputError
from zoo_core.formats.files import as_file
from zoo_core.futures import Futures, count_of
from zoo_core.geometry import PoseSpace, Skeleton
from zoo_core.model import Model, checked_past, contract, in_rounds

FORMAT_VERSION = 1
_FATAL_ONLY = 4  # ONNX Runtime would log each error that it also raises.


def metadata(model: Model) -> dict[str, str]:
    """The contract and the whole skeleton. Each value is JSON."""
    entries = contract(model) | {
        "format_version": FORMAT_VERSION,
        "input_frames": model.input_frames,
        "output_frames": model.output_frames,
        "skeleton_config": model.space.skeleton.to_config(),
        "learns": getattr(model, "learns", True),
        "plants_feet": getattr(model, "plants_feet", False),
        "future_count": count_of(model),
    }
    return {key: json.dumps(value) for key, value in entries.items()}


class OnnxModel:
    """A `Model` from a file that `export --format=onnx` wrote."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        import onnxruntime  # Reading and drawing do without it.

        file = as_file(path)
        content = file.read()
        options = onnxruntime.SessionOptions()
        options.log_severity_level = _FATAL_ONLY
        # For one window, handing work to more threads costs more than it saves.
        options.intra_op_num_threads = 1
        try:
            self._session = onnxruntime.InferenceSession(
                content, options, ["CPUExecutionProvider"]
            )
        except Exception as error:  # ONNX Runtime's errors share no other base.
            raise InputError(f"{file}: damaged, or not an ONNX model.") from error
        self.name = Path(path).stem
        try:
            self._describe(self._session.get_modelmeta().custom_metadata_map)
        except InputError as error:
            raise InputError(f"{file}: {error}") from error
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"{file}: its metadata does not say what its poses mean. Write it with "
                "motion-zoo export --format=onnx."
            ) from error

    def _describe(self, texts: Mapping[str, str]) -> None:
        def entry(key: str) -> Any:
            return json.loads(texts[key])

        if entry("format_version") > FORMAT_VERSION:
            raise InputError("it was written by a newer motion-zoo: upgrade.")
        self.space = PoseSpace(
            Skeleton.from_config(entry("skeleton_config")),
            entry("representation"),
            entry("frame_rate"),
            entry("root"),
        )
        self.input_frames: int = entry("input_frames")
        self.output_frames: int = entry("output_frames")
        self.learns: bool = entry("learns")
        self.plants_feet: bool = entry("plants_feet")
        self._outputs = tuple(each.name for each in self._session.get_outputs())
        self.has_spread = "spread" in self._outputs
        self.future_count: int = json.loads(texts.get("future_count", "1"))

    def forecast(self, past: np.ndarray, frames: int) -> np.ndarray:
        """Poses `[batch, time, joint, channel]` to the `frames` that follow them."""

        def one_round(poses: np.ndarray) -> np.ndarray:
            return self._session.run(["future"], {"past": poses})[0]

        return in_rounds(one_round, checked_past(self, past), frames)

    def forecast_futures(self, past: np.ndarray) -> Futures:
        return Futures(*self.outputs(past, "futures", "probabilities").values())

    def with_spread(self, past: np.ndarray) -> dict[str, np.ndarray]:
        """The "future", and its "spread": each joint's expected error in mm."""
        return self.outputs(past, "future", "spread")

    def outputs(self, past: np.ndarray, *names: str) -> dict[str, np.ndarray]:
        """By default all that the file has."""
        names = names or self._outputs
        outputs = self._session.run(names, {"past": checked_past(self, past)})
        return dict(zip(names, outputs, strict=True))
