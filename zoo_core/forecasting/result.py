"""A clip's forecast: its errors, and the files that it can be saved as."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from zoo_core import viz
from zoo_core.errors import InputError, some
from zoo_core.forecasting import outputs
from zoo_core.forecasting.clips import Clip
from zoo_core.forecasting.outputs import NPZ_VERSION as NPZ_VERSION
from zoo_core.geometry import Motion
from zoo_core.retarget import Humanoid
from zoo_core.retarget.humanoid import upright

SUFFIXES = tuple(outputs.WRITERS)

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
        """Mean world-space joint error per true future frame, with zero velocity's.

        Only the joints that were really seen count. A frame without any gives NaN.
        """
        if self.truth is None:
            return {}
        truth, rigged = self.truth.positions(), self.clip.origin.rigged
        seen = np.ones(truth.shape[:2], bool)
        if rigged and rigged.seen is not None:
            seen = rigged.seen[len(self.past) :][: len(truth)]
        weights = seen / np.where(seen.any(1), seen.sum(1), np.nan)[:, None]
        motions = {**self.futures, "zero_velocity": self.past[-1:]}
        return {
            name: np.vecdot(
                np.linalg.norm(motion.positions()[: len(truth)] - truth, axis=-1),
                weights,
            )
            for name, motion in motions.items()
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
                name.ljust(width)
                + "".join(f"{values[n - 1]:9.4g}" for n in shown).replace(
                    "   nan", "unseen"
                )
                for name, values in errors.items()
            ]
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])

    def save(self, path: str | os.PathLike[str], include_past: bool = False) -> None:
        """Writes the file that the suffix asks for, whole or not at all."""
        check_output(path, self.clip.file.path if self.clip.file else None)
        outputs.WRITERS[Path(path).suffix.lower()](self, path, include_past)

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


def check_output(
    path: str | os.PathLike[str], source: str | os.PathLike[str] | None
) -> None:
    target = Path(path).expanduser()
    if target.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: an output must end in one of {some(SUFFIXES, 20)}.")
    if target.is_dir():
        raise InputError(f"{path}: a folder is in the way.")
    if source and target.resolve() == Path(source).expanduser().resolve():
        raise InputError(
            f"{path}: the output would replace the input. Name another file."
        )
