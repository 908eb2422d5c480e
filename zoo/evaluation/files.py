"""Scoring through files: a protocol's pasts go out, and anyone's predictions come back."""

import contextlib
import dataclasses
import math
import os
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from zoo.evaluation.report import Report
from zoo.evaluation.scoring import Benchmark
from zoo.evaluation.windows import ProtocolWindows
from zoo_core import atomic
from zoo_core.errors import InputError, some
from zoo_core.formats.files import DAMAGE, MAX_FILE_BYTES
from zoo_core.formats.parsing.arrays import read_header
from zoo_core.geometry import PoseSpace
from zoo_core.runtime.function_model import FunctionModel, check_shape

FORMAT_VERSION = 1
_BATCH = 256


def _space(windows: ProtocolWindows) -> PoseSpace:
    protocol = windows.protocol
    return protocol.space(windows.dataset.skeleton, protocol.measures[0].representation)


def write_pasts(
    windows: ProtocolWindows, path: str | os.PathLike[str]
) -> tuple[int, ...]:
    """Writes every window's past into an `.npz` file, and returns their shape."""
    if Path(path).suffix.lower() != ".npz":
        raise InputError(f"{path}: the windows are written as an .npz file.")
    protocol = windows.protocol
    space = _space(windows)
    batches = windows.batches(space, protocol.windows.past, _BATCH)
    columns = zip(*((b.past, b.action, b.recording) for b in batches), strict=True)
    past, action, recording = map(np.concatenate, columns)
    entries: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "protocol": protocol.name,
        "split": windows.split,
        "past": past,
        "action": action,
        "recording": recording,
        "joint_names": space.skeleton.joint_names,
        "parents": space.skeleton.parents,
        "usual_joints": protocol.usual_joints(space),
        "representation": space.representation,
        "unit": "rad" if space.is_rotational else "mm",
        "frame_rate": space.frame_rate,
        "output_frames": max(protocol.horizon_frames),
    }
    with atomic.replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, **entries)
    return past.shape


def score_predictions(windows: ProtocolWindows, path: str | os.PathLike[str]) -> Report:
    """Scores an `.npy` array, or `future` in an `.npz`, which is read a batch at a time."""
    protocol = windows.protocol
    space = _space(windows)
    frames = max(protocol.horizon_frames)
    with contextlib.ExitStack() as stack:
        future, weights = _open(Path(path).expanduser(), stack)
        usual = protocol.usual_joints(space)
        # Models of many futures often keep the root, which is always 0.
        subsets = {len(joints): joints for joints in ([0, *usual], usual)}
        subsets.pop(len(space.skeleton), None)
        joints = subsets.get(future.shape[-2]) if len(future.shape) > 3 else None
        count = len(joints or space.skeleton)
        try:
            check_shape(future.shape, (windows.count, frames, count, space.shape[1]))
        except InputError as error:
            also = (
                f" The usual {len(usual)} joints will do too."
                if usual != [*range(count)]
                else ""
            )
            raise InputError(f"{path}: {error}{'' if joints else also}") from error
        if weights and weights.shape != future.shape[:2]:
            raise InputError(f"{path}: its probabilities are not [window, K].")

        def next_rows(past: np.ndarray) -> Any:
            poses = future.read(len(past))
            if joints:
                poses = _whole(poses, joints, past[:, -1], space)
            return (poses, weights.read(len(past))) if weights else poses

        model = FunctionModel(
            next_rows, space, protocol.windows.past, frames, str(path)
        )
        model.future_count = future.shape[1] if len(future.shape) == 5 else 1
        benchmark = Benchmark(
            model, protocol, windows.dataset, windows.split, windows.actions
        )
        # A file does not tell how much of the past its model read.
        return dataclasses.replace(benchmark.report(progress=True), input_frames=None)


def _whole(
    poses: np.ndarray, joints: list[int], last: np.ndarray, space: PoseSpace
) -> np.ndarray:
    """As published: a joint that lies on another copies it, and the rest stay as observed."""
    whole = np.empty((*poses.shape[:-2], *space.shape), np.float32)
    whole[:] = last.reshape(len(last), *[1] * (poses.ndim - 3), *space.shape)
    for joint, source in enumerate(space.position_sources):
        if (given := joint if joint in joints else source) in joints:
            whole[..., joint, :] = poses[..., joints.index(given), :]
    return whole


class _Rows:
    """An `.npy` array, read from its start. A mapped file would stay in memory instead."""

    def __init__(self, file: IO[bytes], name: object) -> None:
        self._file = file
        self._name = name
        self.shape, is_fortran, self._dtype = read_header(file)
        if self._dtype.kind not in "fiu":
            raise InputError(f"{name}: it holds {self._dtype}, not plain numbers.")
        self._all = None
        if is_fortran:  # Each window is then spread over the whole file.
            if math.prod(self.shape) * self._dtype.itemsize > MAX_FILE_BYTES:
                raise InputError(
                    f"{name}: save so large an array with np.ascontiguousarray."
                )
            self._all = self._values(self.shape[::-1]).T

    def read(self, count: int) -> np.ndarray:
        if self._all is None:
            return self._values((count, *self.shape[1:]))
        rows, self._all = np.split(self._all, [count])
        return rows

    def _values(self, shape: tuple[int, ...]) -> np.ndarray:
        size = math.prod(shape) * self._dtype.itemsize
        if size > 2 * MAX_FILE_BYTES:
            raise InputError(
                f"{self._name}: its windows are too large: {list(self.shape)}."
            )
        try:
            return np.frombuffer(self._file.read(size), self._dtype).reshape(shape)
        except (*DAMAGE, ValueError) as error:
            raise InputError(f"{self._name}: it is cut short or damaged.") from error


def _open(path: Path, stack: contextlib.ExitStack) -> tuple[_Rows, _Rows | None]:
    """The futures, and any probabilities."""
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    try:
        file = stack.enter_context(path.open("rb"))
        if file.peek(2)[:2] != b"PK":
            return _Rows(file, path), None
        archive = stack.enter_context(zipfile.ZipFile(file))
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        if "future" not in names:
            raise InputError(
                f"{path}: it has no entry 'future', but {some(names)}. Save it with "
                "np.savez(path, future=...)."
            )

        def entry(name: str) -> _Rows:
            return _Rows(stack.enter_context(archive.open(f"{name}.npy")), path)

        return entry("future"), entry(
            "probabilities"
        ) if "probabilities" in names else None
    except InputError:
        raise
    except (*DAMAGE, ValueError, KeyError, SyntaxError) as error:
        raise InputError(f"{path}: not an array from np.save or np.savez.") from error
