"""A prepared TFDS dataset, seen as recordings."""

import contextlib
import copy
import dataclasses
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import tensorflow as tf
import tensorflow_datasets as tfds

from zoo.pipeline.subject_splits import SubjectSplit
from zoo_core.errors import InputError, check_name
from zoo_core.formats import examples, snapshots
from zoo_core.geometry import Motion, Skeleton
from zoo_core.retarget import find_humanoid
from zoo_core.retarget.humanoid import BODY

# Positions below the first rate are brought up to the second.
_LOW_RATE, _HIGH_RATE = 50.0, 60.0
# What a broken file raises. ArrayRecord has no error of its own.
_DAMAGE = (tf.errors.DataLossError, tf.errors.NotFoundError, RuntimeError)


class MotionDataset:
    """Reads a dataset that `motion-zoo prepare` or a TFDS builder has prepared.

    Attributes:
        name: The TFDS name with its config, such as "cmu_motion/raw".
        skeleton: The joint tree. Recordings may have bone lengths of their own.
        splits: The names of the splits that hold recordings.
        notes: What preparation found missing or left out.
        version: Its TFDS version.
        digest: A hash of all recordings and their splits.
        synthetic: Whether the motion is generated instead of captured.
        terms, citation: What its makers allow, and how to credit them.
    """

    def __init__(
        self,
        dataset: str | tfds.core.DatasetBuilder,
        data_dir: str | os.PathLike[str] | None = None,
    ) -> None:
        builder = _find(dataset, data_dir) if isinstance(dataset, str) else dataset
        config = builder.builder_config
        self.name: str = builder.name + (f"/{config.name}" if config else "")
        # `is_prepared` would take brackets in the path for a pattern.
        if not (builder.data_path / "dataset_info.json").exists():
            raise _not_prepared(self.name)
        self._builder = builder
        self._dataset_dir = builder.data_path.parent
        self._subject_split: SubjectSplit | None = None
        metadata = builder.info.metadata
        self.skeleton = self._rig = Skeleton.from_config(metadata["skeleton"])
        self.splits: list[str] = list(builder.info.splits)
        self.notes: list[str] = list(metadata["notes"])
        if skipped := metadata["skipped"]:
            self.notes.append(
                f"{len(skipped)} bad file(s) were skipped in preparation."
            )
        self.version = str(builder.version)
        if getattr(builder, "is_outdated", False):
            self.notes.append(
                f"This is version {self.version}. {builder.release_notes[self.version]} "
                "Prepare it again from its source to get the newest."
            )
        self.digest: str = metadata["digest"]
        self.synthetic: bool = metadata["synthetic"]
        self.terms: str = metadata.get(
            "terms", builder.info.redistribution_info.license
        )
        self.citation: str = metadata.get("citation", builder.info.citation)

    def __repr__(self) -> str:
        return f"<MotionDataset {self.name} {self.version}: {', '.join(self.splits)}>"

    def __str__(self) -> str:
        """What was prepared, and what was not."""
        info = self._builder.info
        lines = [f"{self.name} is prepared in {self._builder.data_dir}"]
        for name, split in info.splits.items():
            minutes = info.metadata["seconds"][name] / 60
            lines.append(
                f"  {name}: {split.num_examples:,} recordings, {minutes:.1f} min"
            )
        lines += info.metadata["notes"]
        return "\n".join(
            lines + [f"Skipped {text}" for text in info.metadata["skipped"]]
        )

    def suited_to(self, skeleton: Skeleton | None) -> "MotionDataset":
        """Returns the dataset for a model's skeleton. It is mapped for the common body."""
        if not needs_mapping(self.skeleton, skeleton):
            return self
        view = copy.copy(self)
        view.skeleton = BODY
        return view

    def split_by(self, subjects: SubjectSplit | None) -> "MotionDataset":
        """Returns the same recordings in a protocol's own splits, if the protocol has any."""
        if subjects is None:
            return self
        view = copy.copy(self)
        view._subject_split = subjects
        view.splits = list(subjects.splits)
        return view

    def with_cast(self, cast: SubjectSplit | None) -> "MotionDataset":
        """An older name of `split_by`."""
        return self.split_by(cast)

    def recordings(
        self, split: str, actions: Collection[str] = ()
    ) -> Iterator[examples.Recording]:
        """Streams a split, such as "test" or "train+validation", or some of its actions."""
        seen = set()
        for recording in self._of_split(split):
            seen.add(recording.action)
            if not actions or recording.action in actions:
                yield recording
        for action in actions:
            check_name(
                f"action in split '{split}' of {self.name}:", action, sorted(seen)
            )

    def _of_split(self, split: str) -> Iterator[examples.Recording]:
        parts = [part.strip() for part in split.split("+")]
        subjects = self._subject_split
        for part in parts:  # Only TFDS's own splits can be sliced.
            name = part if subjects else re.sub(r"\[.*", "", part)
            check_name(f"split of {self.name}:", name, self.splits)
        if subjects is None:
            return self._stream(split)
        return (
            subjects.on_own_bones(recording)
            for prepared in self._builder.info.splits
            for recording in self._stream(prepared)
            if subjects.split_of(recording, prepared) in parts
        )

    def _stream(self, split: str) -> Iterator[examples.Recording]:
        try:
            stream = self._examples(split)
        except (AssertionError, ValueError) as error:
            raise InputError(f"Split '{split}' of {self.name}: {error}") from error
        try:
            for example in stream:
                yield recording_of(example, self._rig, self.skeleton is not self._rig)
        except _DAMAGE as error:
            raise InputError(
                f"The prepared dataset in {self._builder.data_dir} is damaged. "
                "Delete that folder and prepare it again."
            ) from error

    def _examples(self, split: str) -> Iterable[Mapping[str, Any]]:
        builder = self._builder
        # Another process may have prepared the dataset again since it was opened.
        if snapshots.metadata(builder.data_path).get("digest") != self.digest:
            builder = _builder_of(self, self.digest) or builder
        if builder.info.file_format == tfds.core.FileFormat.ARRAY_RECORD:
            source = builder.as_data_source(split=split)
            return (source[number] for number in range(len(source)))
        # One shard at a time and no cache: memory must not follow the dataset's size.
        config = tfds.ReadConfig(
            try_autocache=False,
            interleave_cycle_length=1,
            skip_prefetch=True,
            num_parallel_calls_for_decode=None,
        )
        stream = builder.as_dataset(split=split, read_config=config)
        return stream.as_numpy_iterator()


def claim(dataset: MotionDataset, workdir: str) -> None:
    """Has its recordings kept for a run, should the dataset be prepared again."""
    with contextlib.suppress(OSError):  # Others' data may be read-only.
        snapshots.claim(dataset._dataset_dir, dataset.digest, workdir)


def as_of(dataset: MotionDataset, digest: str) -> MotionDataset | None:
    """The dataset as it was when it had this digest, if that was kept."""
    if digest == dataset.digest:
        return dataset
    if (builder := _builder_of(dataset, digest)) is None:
        return None
    earlier = MotionDataset(builder)
    earlier._dataset_dir = dataset._dataset_dir
    return earlier


def _builder_of(dataset: MotionDataset, digest: str) -> tfds.core.DatasetBuilder | None:
    folder = snapshots.find(dataset._dataset_dir, digest)
    return tfds.builder_from_directory(os.fspath(folder)) if folder else None


def needs_mapping(rig: Skeleton, wanted: Skeleton | None) -> bool:
    """Whether a dataset's rig must be mapped to the common body for a model's skeleton."""
    return wanted == BODY and not rig.has_joints_of(BODY)


def recording_of(
    example: Mapping[str, Any], rig: Skeleton, on_body: bool
) -> examples.Recording:
    """An example of NumPy values as models get it, on its `rig` or on the common body."""
    recording = examples.from_example(example, rig)
    if on_body:
        recording = _on_body(recording)
    return _at_a_high_rate(recording) if "positions" in example else recording


def _at_a_high_rate(recording: examples.Recording) -> examples.Recording:
    """Windows join frames by straight lines, whose corners a model would learn to read."""
    from scipy.interpolate import CubicSpline  # Slow to import.

    motion = recording.motion
    if motion.frame_rate >= _LOW_RATE or len(motion) < 2:
        return recording
    times = np.arange(len(motion)) / motion.frame_rate
    ticks = np.arange(int(times[-1] * _HIGH_RATE + 1e-6) + 1) / _HIGH_RATE
    positions = CubicSpline(times, motion.positions())(ticks).astype(np.float32)
    smooth = Motion.from_positions(motion.skeleton, positions, _HIGH_RATE)
    return dataclasses.replace(recording, motion=smooth)


def _on_body(recording: examples.Recording) -> examples.Recording:
    try:
        humanoid = find_humanoid(recording.motion)
    except InputError as error:
        raise InputError(f"{recording.name}: {error}") from error
    return dataclasses.replace(recording, motion=humanoid.on_body(recording.motion))


def _find(
    name: str, data_dir: str | os.PathLike[str] | None
) -> tfds.core.DatasetBuilder:
    try:
        return tfds.builder(name, data_dir=data_dir)
    except tfds.core.registered.DatasetNotFoundError:
        raise _not_prepared(name) from None


def _not_prepared(name: str) -> InputError:
    return InputError(
        f"Dataset '{name}' is not prepared. Run: motion-zoo prepare --dataset={name} "
        "--manual_dir=<the download>"
    )
