"""Running a model that was exported to ONNX, and the metadata that describes one."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from zoo_core.errors import InputError
from zoo_core.geometry import PoseSpace, Skeleton
from zoo_core.runtime.futures import Futures
from zoo_core.runtime.model import Model, abilities, checked_past, contract, in_rounds

FORMAT_VERSION = 1
_ABILITIES = ("learns", "plants_feet", "keeps_pace", "future_count", "noise_size")
_FATAL_ONLY = 4  # ONNX Runtime would log each error that it also raises.

# ONNX Runtime reports its usage to its makers, unless this is set before its import.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


def metadata(model: Model) -> dict[str, str]:
    """The contract and the whole skeleton. Each value is JSON."""
    entries = contract(model) | {
        "format_version": FORMAT_VERSION,
        "input_frames": model.input_frames,
        "output_frames": model.output_frames,
        "skeleton_config": model.space.skeleton.to_config(),
    }
    entries |= {name: getattr(abilities(model), name) for name in _ABILITIES}
    return {key: json.dumps(value) for key, value in entries.items()}


class OnnxModel:
    """A `Model` from a file that `export --format=onnx` wrote."""

    uses_own_past = False  # The file is the network alone.

    def __init__(self, path: str | os.PathLike[str]) -> None:
        import onnxruntime  # Reading and drawing do without it.

        file = Path(path).expanduser()
        if not file.is_file():
            raise InputError(f"{file}: no such file.")
        content = file.read_bytes()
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
        meaning = map(entry, ("representation", "frame_rate", "root"))
        self.space = PoseSpace(Skeleton.from_config(entry("skeleton_config")), *meaning)
        self.input_frames: int = entry("input_frames")
        self.output_frames: int = entry("output_frames")
        self.learns: bool = entry("learns")
        self.plants_feet: bool = entry("plants_feet")
        # Files from before this entry keep their pace if they plant their feet.
        self.keeps_pace: bool = json.loads(
            texts.get("keeps_pace", texts["plants_feet"])
        )
        self._outputs = tuple(each.name for each in self._session.get_outputs())
        self.has_spread = "spread" in self._outputs
        self.future_count: int = json.loads(texts.get("future_count", "1"))
        self.noise_size: int = json.loads(texts.get("noise_size", "0"))

    def forecast(self, past: np.ndarray, frames: int) -> np.ndarray:
        """Poses `[batch, time, joint, channel]` to the `frames` that follow them."""

        def one_round(poses: np.ndarray) -> np.ndarray:
            return self._session.run(["future"], {"past": poses})[0]

        return in_rounds(one_round, checked_past(self, past), frames)

    def forecast_futures(
        self, past: np.ndarray, noise: np.ndarray | None = None
    ) -> Futures:
        inputs = {"past": checked_past(self, past)}
        if noise is not None:
            inputs["noise"] = noise
        return Futures(*self._session.run(["futures", "probabilities"], inputs))

    def with_spread(self, past: np.ndarray) -> dict[str, np.ndarray]:
        """The "future", and its "spread": each joint's expected error in mm."""
        return self.outputs(past, "future", "spread")

    def outputs(self, past: np.ndarray, *names: str) -> dict[str, np.ndarray]:
        """The named outputs for a batch of pasts; by default all that the file has."""
        names = names or self._outputs
        outputs = self._session.run(names, {"past": checked_past(self, past)})
        return dict(zip(names, outputs, strict=True))
