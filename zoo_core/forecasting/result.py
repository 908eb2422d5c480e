"""A clip's forecast: its errors, and the files that it can be saved as."""

import dataclasses
import functools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from zoo_core import viz
from zoo_core.clips import Clip
from zoo_core.errors import InputError, some
from zoo_core.forecasting import output_files, writers
from zoo_core.forecasting.uncertainty import USUAL_COVERAGE, ClipUncertainty, no_radius
from zoo_core.geometry import Motion
from zoo_core.retarget.humanoid import BODY, Humanoid, upright
from zoo_core.retarget.loose_bones import whole_rig

_HORIZONS_MS = (100, 200, 400, 600, 1000, 2000, 4000)
_SHOWN_SECONDS, _SHOWN_RATE = 2, 30
# A circle around every joint would hide the body.
_CIRCLED = ("head", "left_wrist", "right_wrist", "left_ankle", "right_ankle")


@dataclasses.dataclass(frozen=True)
class Forecast:
    """The continuation of a clip, on its rig and at its rate. `str` gives a summary.

    Attributes:
        clip: The input.
        past: Its frames up to the start of the forecast.
        futures: Each model's forecast, by the model's name. Or one model's many
            futures, the likeliest first.
        truth: What really followed, as far as the clip goes; None at its end.
        humanoid: The mapping to the common body, if the rig is a humanoid.
        up: The clip's up axis.
        labels: For symbolic models, the label of each future frame.
        notes: What the user should know about this forecast.
        probabilities: For many futures, the probability of each among all that the model
            has.
        coverage: The coverage of the radius in its files, if `with_radius` has set one.
        hindsight: What the prediction radius is computed from, if the model has one.
    """

    clip: Clip
    past: Motion
    futures: Mapping[str, Motion]
    truth: Motion | None
    humanoid: Humanoid | None
    up: str
    labels: Mapping[str, np.ndarray]
    notes: Sequence[str]
    probabilities: Mapping[str, float] = dataclasses.field(default_factory=dict)
    coverage: float | None = None
    hindsight: ClipUncertainty | None = dataclasses.field(default=None, repr=False)

    def __repr__(self) -> str:
        future = self.future
        return (
            f"<Forecast of {self.clip.name} by {some(self.futures, 3)}: {len(future)} "
            f"frames at {future.frame_rate:g} fps>"
        )

    @property
    def future(self) -> Motion:
        """The first model's forecast."""
        return next(iter(self.futures.values()))

    def radius(self, coverage: float | None = None) -> np.ndarray:
        """The prediction radius `[time, joint]` around `future`, in the clip's unit.

        `coverage` is the share of cases in which the truth should lie within it; by
        default 0.9.
        """
        if self.hindsight is None:
            first = next(iter(self.futures))
            raise InputError(
                no_radius("A forecast of many futures" if self.probabilities else first)
            )
        coverage = self.shown_coverage if coverage is None else coverage
        return self.hindsight.spread.radius(self.hindsight.seconds, coverage)

    def with_radius(self, coverage: float) -> "Forecast":
        """A copy whose files carry the prediction radius of this coverage, if they can."""
        self.radius(coverage)
        return dataclasses.replace(self, coverage=coverage)

    @property
    def shown_coverage(self) -> float:
        return self.coverage or USUAL_COVERAGE

    def errors(self) -> dict[str, np.ndarray]:
        """Returns the mean joint error in the world at each frame of `truth`.

        It gives the error of each forecast, and that of zero velocity. Occluded joints do
        not count. A frame in which all joints are occluded gives NaN.
        """
        if self.truth is None:
            return {}
        motions = {**self.futures, "zero_velocity": self.past[-1:]}
        return {k: self._over_seen(self._distances(v)) for k, v in motions.items()}

    def held(self, coverage: float | None = None) -> np.ndarray:
        """The share of joints that lie within `radius`, at each frame of `truth`."""
        distances = self._distances(self.future)
        return self._over_seen(distances <= self.radius(coverage)[: len(distances)])

    @functools.cached_property
    def _true_positions(self) -> np.ndarray:
        return (self.future[:0] if self.truth is None else self.truth).positions()

    def _distances(self, motion: Motion) -> np.ndarray:
        truth = self._true_positions
        return np.linalg.norm(motion.positions()[: len(truth)] - truth, axis=-1)

    def _over_seen(self, values: np.ndarray) -> np.ndarray:
        """The mean over joints, for `[true frame, joint]`."""
        seen = np.ones(values.shape, bool)
        rigged = self.clip.origin.rigged
        if rigged and rigged.seen is not None:
            seen = rigged.seen[len(self.past) :][: len(values)]
        return (values * seen).sum(1) / np.where(seen.any(1), seen.sum(1), np.nan)

    def __str__(self) -> str:
        rate = self.past.frame_rate
        frames = len(self.future)
        lines = [
            f"{self.clip.name}: {frames} frames ({frames / rate:.3g} s) forecast from "
            f"{(len(self.past) - 1) / rate:.2f} s on, at {rate:g} fps."
        ]
        if self.probabilities:
            chances = (f"{name} {p:.0%}" for name, p in self.probabilities.items())
            lines.append(f"Probabilities: {', '.join(chances)}.")
        if self.truth is not None:
            lines += self._table(len(self.truth))
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])

    def _table(self, known: int) -> list[str]:
        rate = self.past.frame_rate
        errors = self.errors()
        marks = {round(ms * rate / 1000) for ms in _HORIZONS_MS} | {known}
        shown = np.array(sorted(mark for mark in marks if 0 < mark <= known))
        width = max(map(len, errors)) + 2

        def row(name: str, values: np.ndarray, form: str = ".4g") -> str:
            cells = ("unseen" if np.isnan(v) else format(v, form) for v in values)
            return name.ljust(width) + "".join(f" {cell:>8}" for cell in cells)

        lines = [
            f"Mean joint error in the world, in {self.clip.unit}:",
            row("ms", 1000 * shown / rate, ".0f"),
            *(row(name, values[shown - 1]) for name, values in errors.items()),
        ]
        if self.hindsight:
            lines += [
                f"The {100 * self.shown_coverage:g}% prediction radius, and its coverage:",
                row("median radius", np.median(self.radius(), 1)[shown - 1]),
                row("coverage", self.held()[shown - 1], ".0%"),
            ]
        return lines

    def save(self, path: str | os.PathLike[str], include_past: bool = False) -> None:
        """Writes a file in the format that the suffix names, whole or not at all.

        Many futures go into numbered files, unless the format can hold them together. An
        existing numbered file is replaced only if an earlier forecast wrote it.
        """
        count, file = len(self.probabilities), self.clip.file
        output_files.check_output(path, file.path if file else None, count)
        paths = output_files.written_paths(path, count)
        suffix = Path(path).suffix.lower()
        if suffix in output_files.PICTURES:
            output_files.PICTURES[suffix](self.scene(), path)
            return
        parts = [self] if paths == [path] else self.apart()
        for part, each in zip(parts, paths, strict=True):
            writers.WRITERS[suffix](part._output(include_past), each)
            if each != path:
                output_files.record(each)

    def _output(self, include_past: bool) -> writers.Output:
        motions = [each.future for each in self.apart()]
        if include_past:
            motions = [self.past.followed_by(each) for each in motions]
        frames = np.arange(len(motions[0])) + (0 if include_past else len(self.past))
        return writers.Output(
            self.clip, self.past, self.humanoid, self.up, self.probabilities, motions,
            frames, self.radius if self.hindsight else None, self.shown_coverage,
            is_radius_wanted=self.coverage is not None,
        )  # fmt: skip

    def apart(self) -> list["Forecast"]:
        """Returns one `Forecast` for each of many futures, or itself if it has only one."""
        return [
            dataclasses.replace(
                self, futures={name: self.futures[name]}, probabilities={name: chance}
            )
            for name, chance in self.probabilities.items()
        ] or [self]

    def scene(self) -> viz.Scene:
        """What the pictures draw: the end of the past, the truth and the forecasts."""
        rate = self.past.frame_rate
        step = max(round(rate / _SHOWN_RATE), 1)
        step = min(step, len(self.future))
        skeleton, humanoid = self.past.skeleton, self.humanoid
        joints = humanoid.anatomy if humanoid else list(range(len(skeleton)))
        parents = [-1, *(joints.index(skeleton.parents[j]) for j in joints[1:])]
        weights = np.eye(len(skeleton))[joints]
        roles = (
            {k: joints.index(j) for k, j in humanoid.joints.items()} if humanoid else {}
        )
        # Bare points and loose bones have no tree that looks like a body.
        if humanoid and (
            self.clip.origin.capture or whole_rig(self.past, humanoid) is not humanoid
        ):
            weights, parents = (
                humanoid.points(np.eye(len(skeleton))),
                list(BODY.parents),
            )
            roles = {name: BODY.joint_names.index(name) for name in _CIRCLED}

        def shown(motion: Motion) -> np.ndarray:
            return weights @ motion.positions() @ upright(self.up)

        past = self.past[::-1][: round(_SHOWN_SECONDS * rate) : step][::-1]
        later = slice(step - 1, None, step)
        has_truth = self.truth is not None and len(self.truth) >= step
        first = len(self.past) - 1 - (len(past) - 1) * step
        return viz.Scene(
            self.clip.name,
            parents,
            rate / step,
            shown(past),
            {name: shown(motion[later]) for name, motion in self.futures.items()},
            shown(self.truth[later]) if self.truth and has_truth else None,
            {name: labels[later] for name, labels in self.labels.items()},
            self.probabilities,
            self.radius()[later] @ weights.T if self.hindsight else None,
            self.shown_coverage,
            [roles[name] for name in _CIRCLED if name in roles],
            range(first, len(self.past) + len(self.future), step),
        )
