"""A clip's forecast: its errors, and the files that it can be saved as."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from zoo_core import atomic, viz
from zoo_core.errors import InputError, some
from zoo_core.forecasting.clips import Clip
from zoo_core.formats import amass, bvh_writer, positions
from zoo_core.formats.bvh import CENTIMETRE
from zoo_core.geometry import Motion
from zoo_core.geometry.kinematics import position_error
from zoo_core.retarget import Humanoid
from zoo_core.retarget.humanoid import upright

NPZ_VERSION = 1
_PICTURES = {".png": viz.strip, ".gif": viz.animation, ".html": viz.viewer}
SUFFIXES = (".bvh", ".npz", ".csv", *_PICTURES)

_HORIZONS_MS = (100, 200, 400, 600, 1000, 2000, 4000)
_SHOWN_SECONDS, _SHOWN_RATE = 2, 30


@dataclasses.dataclass(frozen=True)
class Forecast:
    """Motions here are on the clip's rig, at its frame rate. `str` gives a summary.

    Attributes:
        clip: The input.
        past: Its frames up to the start of the forecast.
        futures: Each model's forecast, by the model's name.
        truth: What really followed, as far as the clip goes; None at its end.
        humanoid: The mapping to the common body, if the rig is a humanoid.
        up: The clip's up axis.
        labels: For symbolic models, the label of each future frame.
        notes: What the user should know about this forecast.
    """

    clip: Clip
    past: Motion
    futures: Mapping[str, Motion]
    truth: Motion | None
    humanoid: Humanoid | None
    up: str
    labels: Mapping[str, np.ndarray]
    notes: Sequence[str]

    @property
    def future(self) -> Motion:
        """The first model's forecast."""
        return next(iter(self.futures.values()))

    def errors(self) -> dict[str, np.ndarray]:
        """Mean world-space joint error per true future frame, with zero velocity's."""
        if self.truth is None:
            return {}
        truth = self.truth.positions()
        motions = {"zero_velocity": self.past[-1:]}
        return {
            name: position_error(motion.positions()[: len(truth)], truth)
            for name, motion in ({**self.futures} | motions).items()
        }

    def __str__(self) -> str:
        rate, frames = self.past.frame_rate, len(self.future)
        lines = [
            f"{self.clip.name}: {frames} frames ({frames / rate:.3g} s) forecast from "
            f"{(len(self.past) - 1) / rate:.2f} s on, at {rate:g} fps."
        ]
        if self.truth is not None:
            known, errors = len(self.truth), self.errors()
            marks = {round(ms * rate / 1000) for ms in _HORIZONS_MS} | {known}
            shown = sorted(mark for mark in marks if 0 < mark <= known)
            width = max(map(len, errors)) + 2
            lines.append(f"Mean joint error in the world, in {self.clip.unit}:")
            lines.append(
                "ms".ljust(width) + "".join(f"{1000 * n / rate:9.0f}" for n in shown)
            )
            lines += [
                name.ljust(width) + "".join(f"{values[n - 1]:9.4g}" for n in shown)
                for name, values in errors.items()
            ]
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])

    def save(self, path: str | os.PathLike[str], include_past: bool = False) -> None:
        """Writes the file that the suffix asks for, whole or not at all."""
        clip, suffix = self.clip, Path(path).suffix.lower()
        check_output(path, clip.file.path if clip.file else None)
        motion = self.past.followed_by(self.future) if include_past else self.future
        if suffix in _PICTURES:
            _PICTURES[suffix](self.scene(), path)
        elif suffix == ".bvh" and clip.kind == "bvh" and clip.file:
            bvh_writer.continue_bvh(
                clip.channels or clip.file,
                len(self.past),
                self.future,
                path,
                include_past,
            )
        elif suffix == ".bvh":
            unit = 1 if clip.has_own_units else CENTIMETRE
            bvh_writer.write_bvh(self._on_last_bones(motion), path, unit)
        else:
            skeleton = motion.skeleton
            names = clip.joint_order or skeleton.joint_names
            order = [skeleton.joint_names.index(name) for name in names]
            first = 0 if include_past else len(self.past)
            frames = first + np.arange(len(motion))
            times = frames / motion.frame_rate
            if suffix == ".csv":
                positions.write_csv(path, motion.positions()[:, order], names, times)
                return
            entries: dict[str, Any] = {
                "format_version": NPZ_VERSION,
                "positions": motion.positions()[:, order],
                "joint_names": names,
                "frame_rate": motion.frame_rate,
                "times": times,
            }
            if clip.kind != "positions":
                entries |= {"rotations": motion.rotations, "parents": skeleton.parents}
            if clip.kind == "amass" and clip.file:
                entries |= amass.entries_of(
                    motion, clip.file, frames.clip(max=len(self.past) - 1)
                )
            with atomic.replacing(path) as draft, draft.open("wb") as file:
                np.savez(file, **entries)

    def scene(self) -> viz.Scene:
        """What the pictures draw: the end of the past, the truth and the forecasts."""
        rate = self.past.frame_rate
        step = max(round(rate / _SHOWN_RATE), 1)
        step = min(step, len(self.future))
        # Joints above the pelvis are handles, not anatomy.
        pelvis = self.humanoid.trunk.get("pelvis", 0) if self.humanoid else 0
        skeleton = self.past.skeleton
        joints = [
            j for j in range(len(skeleton)) if pelvis in (j, *skeleton.ancestors(j))
        ]

        def shown(motion: Motion) -> np.ndarray:
            return motion.positions()[:, joints] @ upright(self.up)

        past = self.past[::-1][: round(_SHOWN_SECONDS * rate) : step][::-1]
        later = slice(step - 1, None, step)
        has_truth = self.truth is not None and len(self.truth) >= step
        return viz.Scene(
            self.clip.name,
            [-1, *(joints.index(skeleton.parents[j]) for j in joints[1:])],
            rate / step,
            shown(past),
            {name: shown(motion[later]) for name, motion in self.futures.items()},
            shown(self.truth[later]) if self.truth and has_truth else None,
            {name: labels[later] for name, labels in self.labels.items()},
        )

    def _on_last_bones(self, motion: Motion) -> Motion:
        """With the last observed bones as the rest pose, the future needs no sliding."""
        if self.past.offsets is None:
            return motion
        rest = np.vstack([np.zeros(3), self.past.offsets[-1, 1:]])
        skeleton = dataclasses.replace(motion.skeleton, offsets=rest.tolist())
        return dataclasses.replace(motion, skeleton=skeleton)


def check_output(
    path: str | os.PathLike[str], source: str | os.PathLike[str] | None
) -> None:
    target = Path(path).expanduser()
    if target.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: an output must end in one of {some(SUFFIXES, 9)}.")
    if target.is_dir():
        raise InputError(f"{path}: a folder is in the way.")
    if source and target.resolve() == Path(source).expanduser().resolve():
        raise InputError(
            f"{path}: the output would replace the input. Name another file."
        )
