"""From a rig's past, through a model of the common body, to futures on that rig."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from zoo_core.clips.occlusion import MIN_PAST_SECONDS
from zoo_core.forecasting import constraints, physics, timing
from zoo_core.forecasting.body import StandardPast, check_body_model
from zoo_core.geometry import Motion
from zoo_core.own_past import gate, joints
from zoo_core.own_past.cycles import Cycle
from zoo_core.own_past.matching import KEPT_SECONDS, RATE, Record
from zoo_core.own_past.sampling import Sampler
from zoo_core.retarget.humanoid import Humanoid, Up
from zoo_core.retarget.ik import joint_positions
from zoo_core.runtime.futures import branches
from zoo_core.runtime.model import abilities

_FRAMES_AT_ONCE = 3050  # Of all futures that are fitted together. It bounds the memory.
_CYCLE_SECONDS = 5  # A cycle is repeated to give a past of at least this length.


class Draw(NamedTuple):
    """Which futures are wanted, and what to call with the share that is done."""

    futures: int
    seed: int
    progress: Callable[[float], object] | None


def through_body(
    model: Any, past: Motion, frames: int, humanoid: Humanoid, up: str
) -> Motion:
    """The `frames` after `past`, from a model of the common body."""
    return RigForecaster(model, past, humanoid, up).future(frames)


class RigForecaster:
    """Continues one rig with a model of the common body.

    Args:
        model: The model.
        past: The rig's motion so far.
        humanoid, up: How that maps to the common body.
        cycle: The cycle that it repeats exactly, if any. That is then the first future.
    """

    def __init__(
        self,
        model: Any,
        past: Motion,
        humanoid: Humanoid,
        up: Up,
        cycle: Cycle | None = None,
    ) -> None:
        check_body_model(model)
        timing.check_length(past, MIN_PAST_SECONDS, model)
        self._model, self._past, self._humanoid = model, past, humanoid
        self._cycle = cycle
        self._rate = model.space.frame_rate
        uses_own_past = abilities(model).uses_own_past
        whole = cycle.past(_CYCLE_SECONDS) if cycle else past
        whole = timing.since_first_move(whole) if uses_own_past else whole
        self._recent = timing.recent(whole, model, uses_own_past * KEPT_SECONDS * RATE)
        points = humanoid.points_of(self._recent)
        last_second = slice(-model.input_frames, None)
        self._standard = humanoid.to_standard(points[last_second], up)
        self._read = StandardPast(model, points, self._standard)
        self._anchor, self._fixed = constraints.fixed_anchor(
            self._recent[last_second].positions(), humanoid, self._standard
        )
        self._record = None
        if uses_own_past:
            self._record = Record()
            self._record.extend(self._read.seen)

    def future(self, frames: int) -> Motion:
        """The `frames` after the past."""
        if self._cycle:
            return self._continuing(self._cycle.future(frames), frames)
        model = self._model
        if self._record is not None:
            model = gate.WithOwnPast(model, self._record)
        future = self._read.future(self._model_frames(frames), model)
        return self._fitted(future[:, None], frames)[0]

    def futures(self, frames: int, draw: Draw) -> tuple[list[Motion], list[float]]:
        """Many futures, the likeliest first, and their probabilities."""
        length = self._model_frames(frames)
        drawn = branches(self._model, draw.futures, draw.seed)
        sampler = None
        if self._record is not None:
            read = self._read
            sampler = Sampler(
                self._model, self._record, read.seen, draw.futures, draw.seed
            )

        def fitted(ranks: range) -> list[Motion]:
            if sampler:
                futures = sampler.futures(ranks, length)
            else:
                futures = np.array([self._read.future(length, drawn[n]) for n in ranks])
            return self._fitted(futures.swapaxes(0, 1), frames)

        size, motions = -(-_FRAMES_AT_ONCE // length), list[Motion]()
        groups = [
            range(draw.futures)[n : n + size] for n in range(0, draw.futures, size)
        ]
        # NumPy and ONNX Runtime release the interpreter, so a second thread helps.
        with ThreadPoolExecutor(2) as pool:
            for group in (pool.map if sampler else map)(fitted, groups):
                motions += group
                if draw.progress:
                    draw.progress(len(motions) / draw.futures)
        if self._cycle:
            motions[0] = self.future(frames)
        chances = [
            1 / draw.futures if sampler else each.probability or 0 for each in drawn
        ]
        return motions, chances

    def _fitted(self, futures: np.ndarray, frames: int) -> list[Motion]:
        """Standard poses `[1 + time, future, 17, 3]` on the rig, at its own rate."""
        humanoid, past, seen = self._humanoid, self._past, self._read.seen
        guides: list[Motion] = []
        if self._record is not None:
            guides = joints.guides(self._record, seen, futures, self._recent, humanoid)
            futures = physics.grounded(seen, futures, self._rate)

        def posed(poses: np.ndarray, which: Sequence[int]) -> list[Motion]:
            own = [guides[n] for n in which if guides]
            points = self._read.restored(poses)
            return humanoid.posed_together(past, points, self._rate, own)

        if abilities(self._model).plants_feet and not self._fixed.any():
            last_second = seen[-self._model.input_frames :]
            motions = constraints.on_the_floor(
                last_second, futures, past, humanoid, self._standard, posed, self._rate
            )
        else:
            motions = posed(futures, range(futures.shape[1]))
        if self._record is not None:
            motions = physics.without_flips(motions, self._recent)
        if self._fixed.any():
            motions = self._anchored(motions)
        return [self._continuing(motion, frames) for motion in motions]

    def _anchored(self, motions: list[Motion]) -> list[Motion]:
        """What never moved in the past stays where it is."""
        places = joint_positions(motions, self._anchor).mean(2) @ self._standard
        shifts = (places[0] - places) * self._fixed @ np.linalg.inv(self._standard)
        return [motion.moved(shifts[:, n]) for n, motion in enumerate(motions)]

    def _model_frames(self, frames: int) -> int:
        return timing.model_frames(self._model, self._past, frames)

    def _continuing(self, motion: Motion, frames: int) -> Motion:
        pelvis = self._humanoid.trunk.get("pelvis", 0)
        return timing.continuing(motion, self._past, frames, pelvis)
