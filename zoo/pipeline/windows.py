"""Training windows, cut on the fly from whole recordings."""

import dataclasses
import itertools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from zoo.pipeline.augmentation import Augmentation, Draw
from zoo.pipeline.frames import FrameTable
from zoo.pipeline.window_size import WindowSize
from zoo_core.errors import InputError, check_name
from zoo_core.formats import Recording
from zoo_core.geometry import Motion, PoseSpace
from zoo_core.geometry import rotations as rot
from zoo_core.geometry.motion import frame_stride

# A recording's chance is its number of windows to this power.
SAMPLINGS = {"windows": 1, "balanced": 0.5, "recordings": 0}


def action_index(actions: Sequence[str], action: str) -> int:
    """An action's place among those that a model can be told; 0 if it has none."""
    if not actions:
        return 0
    check_name("action for this model", action, actions)
    return actions.index(action)


class Windows:
    """An endless source of (past, future) batches.

    Batch number n depends on the seed and on n alone. So a run can resume anywhere,
    and workers can each cut their own share of a batch.

    Args:
        recordings: They are read once. The attribute `too_short` names those that are
            shorter than a window.
        space: The form and frame rate of the poses.
        input_frames: The length of `past`, `[batch, time, joint, channel]`.
        output_frames: The length of `future`.
        augmentation: See `Augmentation`.
        sampling: With "windows", all windows are equally likely. With "recordings", all
            recordings are. "balanced" lies between the two.
        actions: If given, `past` is `{"poses", "action"}`, with an index into these.
        labels: Gives a recording's class per frame. If given, `future` is
            `{"poses", "labels"}`, with labels for the past and future frames.
        scratch_dir: Where frames that do not fit in memory are kept.
    """

    def __init__(
        self,
        recordings: Iterable[Recording],
        space: PoseSpace,
        input_frames: int,
        output_frames: int,
        *,
        augmentation: Augmentation | None = None,
        sampling: str = "windows",
        actions: Sequence[str] = (),
        labels: Callable[[Recording], np.ndarray] | None = None,
        scratch_dir: str | os.PathLike[str] | None = None,
    ) -> None:
        check_name("sampling", sampling, SAMPLINGS)
        self._space = space
        self._augmentation = augmentation or Augmentation()
        if space.is_rotational and self._augmentation.needs_positions:
            raise InputError(
                "Rotations can be augmented only by mirror, reverse, speed and bend."
            )
        self._size = size = WindowSize(space, input_frames, output_frames)
        self._slack = self._augmentation.lost_frames(input_frames)
        self._span = size.length - 1 - self._slack  # The steps that must be recorded.
        rows_per_frame = len(space.skeleton) + space.is_rotational
        self._table = FrameTable(3 * rows_per_frame, scratch_dir)

        self.too_short: list[str] = []
        self._parts: list[str] = []
        index, frame_labels = [], []
        for recording in recordings:
            if not size.fits(recording.motion, self._slack):
                self.too_short.append(recording.name)
                continue
            stride = frame_stride(recording.motion.frame_rate, space.frame_rate)
            action = action_index(actions, recording.action)
            self._parts.append(recording.action)
            index.append((self._table.length, len(recording.motion), stride, action))
            for motion in self._versions(recording.motion):
                self._table.append(self._frames(motion))
                frame_labels += [labels(recording)] if labels else []
        if not index:
            raise size.none_fit()
        self._table.finish()

        first_rows, lengths, self._strides, action_indices = np.array(index, float).T
        self._first_rows = first_rows.astype(np.int32)
        self._last_frames = lengths - 1
        self._actions = action_indices.astype(np.int32) if actions else None
        self._labels = np.concatenate(frame_labels).astype(np.int32) if labels else None
        self._weights = (lengths / self._strides - self._span) ** SAMPLINGS[sampling]
        self._between_frames = self._augmentation.speed > 1 or any(self._strides % 1)
        self._cut = self._table.fused(self._poses)
        self._batchers: dict[Any, Callable[..., Any]] = {}

    def shares(self, mix: Mapping[str, float] | None = None) -> dict[str, float]:
        """The share of the windows that each action gets."""
        chances, parts = self._chances(mix), np.array(self._parts)
        return {str(part): chances[parts == part].sum() for part in np.unique(parts)}

    def _chances(self, mix: Mapping[str, float] | None) -> np.ndarray:
        weights = self._weights.copy()
        for name, factor in (mix or {}).items():
            weights[[f"{part}/".startswith(f"{name}/") for part in self._parts]] *= (
                factor
            )
        if not weights.any():
            raise InputError("The mix gives every recording a weight of 0.")
        return weights / weights.sum()

    def batches(
        self,
        batch_size: int,
        seed: int = 0,
        start: int = 0,
        shard: tuple[int, int] = (0, 1),
        mix: Mapping[str, float] | None = None,
    ) -> tf.data.Dataset:
        """Returns an endless dataset of the batches from number `start` on.

        `shard=(i, n)` keeps every n-th window of each batch. `mix` multiplies the chance of
        an action's recordings, or of a folder of actions.
        """
        key = batch_size, seed, shard, tuple((mix or {}).items())
        if key not in self._batchers:  # Tracing and compiling one takes a second.
            self._batchers[key] = self._batcher(batch_size, seed, shard, mix)
        numbers = tf.data.Dataset.range(start, np.iinfo(np.int64).max)
        return numbers.map(self._batchers[key]).prefetch(2)

    def _batcher(
        self,
        batch_size: int,
        seed: int,
        shard: tuple[int, int],
        mix: Mapping[str, float] | None,
    ) -> Callable[[tf.Tensor], tuple[Any, Any]]:
        """The function from a batch's number to its past and future."""
        bounds = self._chances(mix).cumsum()[:-1]

        def drawing(key: tf.Tensor) -> Draw:
            calls = itertools.count(1)

            def draw(*shape: int) -> tf.Tensor:
                own_key = key + tf.constant([next(calls) << 32, 0], tf.int64)
                draws = tf.random.stateless_uniform([batch_size, *shape], own_key)
                return draws[shard[0] :: shard[1]]

            return draw

        def batch(number: tf.Tensor) -> tuple[Any, Any]:
            key = tf.stack([tf.constant(seed, tf.int64), number])
            draws = tf.random.stateless_uniform([5, batch_size], key, dtype=tf.float64)
            which, *others = tf.unstack(draws[:, shard[0] :: shard[1]])
            recording = tf.searchsorted(bounds, which, side="right")
            poses, action, labels = self._batch(drawing(key), recording, *others)
            if self._augmentation.varies_poses and not self._space.is_rotational:
                poses = self._augmentation.varied(
                    self._space, poses[0], poses[1], drawing(key)
                )
            past, future = poses
            return (
                past if action is None else {"poses": past, "action": action},
                future if labels is None else {"poses": future, "labels": labels},
            )

        return tf.function(batch, autograph=False)

    def _versions(self, motion: Motion) -> list[Motion]:
        """What is stored: mirroring once here keeps it out of every step."""
        try:
            return (
                [motion, motion.mirrored()] if self._augmentation.mirror else [motion]
            )
        except ValueError as error:
            raise InputError(f"{error} Set mirror=0.") from error

    def _frames(self, motion: Motion) -> np.ndarray:
        if self._space.is_rotational:
            return np.concatenate([motion.rotations, motion.root_positions[:, None]], 1)
        every_frame = dataclasses.replace(self._space, frame_rate=motion.frame_rate)
        return every_frame.poses_of(motion)

    def _batch(
        self,
        draw: Draw,
        recording: tf.Tensor,
        where: tf.Tensor,
        pace: tf.Tensor,
        mirror: tf.Tensor,
        reverse: tf.Tensor,
    ) -> tuple[list[tf.Tensor], tf.Tensor | None, tf.Tensor | None]:
        """Past and future, actions and labels, for recordings and uniform draws `[batch]`."""
        augmentation, steps = self._augmentation, self._span
        last = tf.gather(self._last_frames, recording)
        speed = tf.exp((2 * pace - 1) * np.log(augmentation.speed))
        stride = tf.minimum(tf.gather(self._strides, recording) * speed, last / steps)
        start = tf.floor(where * (tf.floor(tf.maximum(last - stride * steps, 0)) + 1))
        ticks = np.arange(self._size.length, dtype=float) - self._slack
        ticks = tf.where(reverse[:, None] < augmentation.reverse, steps - ticks, ticks)
        times = start[:, None] + stride[:, None] * ticks
        times = tf.clip_by_value(times, 0, last[:, None])

        # The mirrored copy of a recording follows it in the table.
        copy = tf.cast(mirror < augmentation.mirror, tf.float64) * (last + 1)
        first_row = tf.gather(self._first_rows, recording) + tf.cast(copy, tf.int32)
        before = tf.floor(times)
        if self._between_frames:
            before = tf.minimum(before, last[:, None] - 1)
        rows = first_row[:, None] + tf.cast(before, tf.int32)
        fraction = tf.cast(times - before, tf.float32)

        action = labels = None
        if self._actions is not None:
            action = tf.gather(self._actions, recording)
        if self._labels is not None:
            nearest = (rows + tf.cast(fraction > 0.5, tf.int32))[:, self._size.lead :]
            labels = tf.gather(self._labels, nearest)
        bends = None
        if augmentation.bend and self._space.is_rotational:
            bends = draw(len(self._space.skeleton), 3)
        return self._cut(rows, fraction, bends), action, labels

    def _poses(
        self, rows: tf.Tensor, fraction: tf.Tensor, bends: tf.Tensor | None
    ) -> list[tf.Tensor]:
        def gather(rows: tf.Tensor) -> tf.Tensor:
            return tf.reshape(self._table.gather(rows), [*rows.shape, -1, 3])

        frames = poses = gather(rows)
        fraction = fraction[..., None, None]
        if self._between_frames:
            following = gather(rows + 1)
            poses = frames + fraction * (following - frames)
        if self._space.is_rotational:
            rotations = frames[:, :, :-1]
            if self._between_frames:
                rotations = rot.interpolate(rotations, following[:, :, :-1], fraction)
            if bends is not None:
                skeleton = self._space.skeleton
                rotations = self._augmentation.bent(skeleton, rotations, bends)
            poses = self._space.encode(rotations, poses[:, :, -1])
        return self._size.split(poses)
