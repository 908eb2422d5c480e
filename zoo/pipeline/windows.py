"""Training windows, cut on the fly from whole recordings."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from zoo.errors import InputError, check_name
from zoo.formats import Recording
from zoo.geometry import Motion, PoseSpace
from zoo.geometry import rotations as rot
from zoo.geometry.motion import frame_stride
from zoo.pipeline.frames import FrameTable


@dataclasses.dataclass(frozen=True)
class Augmentation:
    """Random changes, drawn anew for each window.

    Attributes:
        mirror: The chance that left and right are exchanged.
        reverse: The chance that time runs backwards.
        speed: The largest change of pace: 1.25 plays at 0.8 to 1.25 times the speed.
    """

    mirror: float = 0.0
    reverse: float = 0.0
    speed: float = 1.0

    def __post_init__(self) -> None:
        if not (0 <= self.mirror <= 1 and 0 <= self.reverse <= 1 and self.speed >= 1):
            raise InputError(
                "mirror and reverse are chances from 0 to 1, and speed is at least 1; "
                f"got {self.mirror}, {self.reverse} and {self.speed}."
            )


class Windows:
    """An endless source of (past, future) batches.

    Batch number n depends on the seed and on n alone. So a run can resume anywhere,
    and workers can each cut their own share of a batch.

    Args:
        recordings: Read once. Those shorter than a window are named in `too_short`.
        space: The form and frame rate of the poses.
        input_frames: The length of `past`, `[batch, time, joint, channel]`.
        output_frames: The length of `future`.
        augmentation: See `Augmentation`.
        sampling: What is equally likely: all "windows", or all "recordings".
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
        check_name("sampling", sampling, ("windows", "recordings"))
        self._space = space
        self._augmentation = augmentation or Augmentation()
        # An increment needs the frame before it, which is cut too and then dropped.
        self._lead = int(space.has_increments)
        self._input_frames = input_frames
        self._length = self._lead + input_frames + output_frames
        rows_per_frame = len(space.skeleton) + space.is_rotational
        self._table = FrameTable(3 * rows_per_frame, scratch_dir)

        self.too_short: list[str] = []
        index, frame_labels = [], []
        for recording in recordings:
            stride = frame_stride(recording.motion.frame_rate, space.frame_rate)
            if len(recording.motion) - 1 < (self._length - 1) * stride:
                self.too_short.append(recording.name)
                continue
            if actions:
                check_name("action for this model", recording.action, actions)
            action = actions.index(recording.action) if actions else 0
            index.append((self._table.length, len(recording.motion), stride, action))
            for motion in self._versions(recording.motion):
                self._table.append(self._frames(motion))
                frame_labels += [labels(recording)] if labels else []
        if not index:
            seconds = self._length / space.frame_rate
            raise InputError(f"No recording is as long as one window, {seconds:.2f} s.")
        self._table.finish()

        first_rows, lengths, self._strides, action_indices = np.array(index, float).T
        self._first_rows = first_rows.astype(np.int32)
        self._last_frames = lengths - 1
        self._actions = action_indices.astype(np.int32) if actions else None
        self._labels = np.concatenate(frame_labels).astype(np.int32) if labels else None
        weights = lengths / self._strides - (self._length - 1)
        weights = weights if sampling == "windows" else np.ones_like(weights)
        self._bounds = (weights.cumsum() / weights.sum())[:-1]
        self._between_frames = self._augmentation.speed > 1 or any(self._strides % 1)
        self._cut = self._table.fused(self._poses)

    def batches(
        self,
        batch_size: int,
        seed: int = 0,
        start: int = 0,
        shard: tuple[int, int] = (0, 1),
    ) -> tf.data.Dataset:
        """Batches `start`, `start + 1`, ...; `shard=(i, n)` keeps every n-th window."""
        numbers = tf.data.Dataset.range(start, np.iinfo(np.int64).max)

        def batch(number: tf.Tensor) -> tuple[Any, Any]:
            key = tf.stack([tf.constant(seed, tf.int64), number])
            draws = tf.random.stateless_uniform([5, batch_size], key, dtype=tf.float64)
            return self._batch(*tf.unstack(draws[:, shard[0] :: shard[1]]))

        return numbers.map(tf.autograph.experimental.do_not_convert(batch)).prefetch(2)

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
        which: tf.Tensor,
        where: tf.Tensor,
        pace: tf.Tensor,
        mirror: tf.Tensor,
        reverse: tf.Tensor,
    ) -> tuple[Any, Any]:
        """Cuts one window for each entry of five uniform draws `[batch]`."""
        augmentation, steps = self._augmentation, self._length - 1
        recording = tf.searchsorted(self._bounds, which, side="right")
        last = tf.gather(self._last_frames, recording)
        speed = tf.exp((2 * pace - 1) * np.log(augmentation.speed))
        stride = tf.minimum(tf.gather(self._strides, recording) * speed, last / steps)
        start = tf.floor(where * (tf.floor(tf.maximum(last - stride * steps, 0)) + 1))
        ticks = np.arange(self._length, dtype=float)
        ticks = tf.where(reverse[:, None] < augmentation.reverse, steps - ticks, ticks)
        times = start[:, None] + stride[:, None] * ticks

        # The mirrored copy of a recording follows it in the table.
        copy = tf.cast(mirror < augmentation.mirror, tf.float64) * (last + 1)
        first_row = tf.gather(self._first_rows, recording) + tf.cast(copy, tf.int32)
        before = tf.floor(times)
        if self._between_frames:
            before = tf.minimum(before, last[:, None] - 1)
        rows = first_row[:, None] + tf.cast(before, tf.int32)
        fraction = tf.cast(times - before, tf.float32)

        past, future = self._cut(rows, fraction)
        if self._actions is not None:
            past = {"poses": past, "action": tf.gather(self._actions, recording)}
        if self._labels is not None:
            nearest = (rows + tf.cast(fraction > 0.5, tf.int32))[:, self._lead :]
            future = {"poses": future, "labels": tf.gather(self._labels, nearest)}
        return past, future

    def _poses(self, rows: tf.Tensor, fraction: tf.Tensor) -> list[tf.Tensor]:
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
            poses = self._space.encode(rotations, poses[:, :, -1])
        split = self._lead + self._input_frames
        return [poses[:, self._lead : split], poses[:, split:]]
