"""A prepared TFDS dataset, seen as recordings."""

import copy
import dataclasses
import os
import re
from collections.abc import Collection, Iterator

import tensorflow as tf
import tensorflow_datasets as tfds

from zoo.errors import InputError, check_name
from zoo.formats import examples
from zoo.geometry import Skeleton
from zoo.retarget import find_humanoid
from zoo.retarget.humanoid import BODY


class MotionDataset:
    """Reads a dataset that `motion-zoo prepare` or a TFDS builder has prepared.

    Attributes:
        name: The TFDS name with its config, such as "cmu_motion/raw".
        skeleton: The joint tree. Recordings may have bone lengths of their own.
        splits: The names of the splits that hold recordings.
        notes: What preparation found missing or left out.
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
        if not builder.is_prepared():
            raise _not_prepared(self.name)
        self._builder = builder
        metadata = builder.info.metadata
        self.skeleton = self._rig = Skeleton.from_config(metadata["skeleton"])
        self.splits: list[str] = list(builder.info.splits)
        self.notes: list[str] = list(metadata["notes"])
        if skipped := metadata["skipped"]:
            self.notes.append(
                f"{len(skipped)} bad file(s) were skipped in preparation."
            )
        self.digest: str = metadata["digest"]
        self.synthetic: bool = metadata["synthetic"]
        self.terms: str = builder.info.redistribution_info.license
        self.citation: str = builder.info.citation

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
        """Itself; or for the common body, its recordings mapped to that."""
        if skeleton != BODY or self.skeleton.has_joints_of(BODY):
            return self
        view = copy.copy(self)
        view.skeleton = BODY
        return view

    def recordings(
        self, split: str, actions: Collection[str] = ()
    ) -> Iterator[examples.Recording]:
        """Streams a split, such as "test" or "train+validation", or some of its actions."""
        seen = set()
        for recording in self._stream(split):
            seen.add(recording.action)
            if not actions or recording.action in actions:
                yield recording
        for action in actions:
            check_name(
                f"action in split '{split}' of {self.name}:", action, sorted(seen)
            )

    def _stream(self, split: str) -> Iterator[examples.Recording]:
        for part in split.split("+"):
            name = re.sub(r"\[.*", "", part.strip())
            check_name(f"split of {self.name}:", name, self.splits)
        # One shard at a time and no cache: memory must not follow the dataset's size.
        config = tfds.ReadConfig(
            try_autocache=False,
            interleave_cycle_length=1,
            skip_prefetch=True,
            num_parallel_calls_for_decode=None,
        )
        try:
            stream = self._builder.as_dataset(split=split, read_config=config)
        except (AssertionError, ValueError) as error:
            raise InputError(f"Split '{split}' of {self.name}: {error}") from error
        try:
            for example in stream.as_numpy_iterator():
                recording = examples.from_example(example, self._rig)
                yield recording if self.skeleton is self._rig else _on_body(recording)
        except (tf.errors.DataLossError, tf.errors.NotFoundError) as error:
            raise InputError(
                f"The prepared dataset in {self._builder.data_dir} is damaged. "
                "Delete that folder and prepare it again."
            ) from error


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
