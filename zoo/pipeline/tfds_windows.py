"""From what `tfds.load` gives to the windows that a model takes."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import tensorflow as tf
import tensorflow_datasets as tfds

from zoo.pipeline.datasets import needs_mapping, recording_of
from zoo.pipeline.window_size import WindowSize
from zoo.pipeline.windows import action_index
from zoo_core.errors import InputError, some
from zoo_core.geometry import Skeleton
from zoo_core.runtime import matching
from zoo_core.runtime.model import Model, abilities, check_model

_CHUNK = 256  # Windows that are cut at once. It bounds the memory of a long recording.


def to_windows(
    recordings: tf.data.Dataset,
    info: tfds.core.DatasetInfo,
    model: Model,
    stride: int = 1,
) -> tf.data.Dataset:
    """Cuts recordings into the `(past, future)` pairs that a model takes.

    Args:
        recordings: One split from `tfds.load`, unbatched. It may be filtered or sharded.
        info: What `tfds.load(..., with_info=True)` returns beside it.
        model: Gives the pose space, the frame rate and both lengths. A model of the
            common body takes any humanoid dataset.
        stride: The model's frames from the start of one window to that of the next.

    Returns:
        A finite dataset of unbatched poses `[time, joint, channel]`, in the order of the
        recordings and then of time. A recording that is too short gives no window. For
        a model that is told the action, `past` is `{"poses", "action"}`.
    """
    if not isinstance(stride, numbers.Integral) or stride < 1:
        raise InputError(f"stride is a whole number of frames from 1, not {stride}.")
    check_model(model)
    rig = _skeleton_of(info)
    _check_form(recordings, info)
    space = model.space
    actions = abilities(model).actions
    on_body = needs_mapping(rig, space.skeleton)
    if not on_body:
        matching.check_skeleton(model, rig, info.full_name.rpartition("/")[0])
    size = WindowSize(space, model.input_frames, model.output_frames)
    features = list(info.features)

    def read(*values: Any) -> tuple[np.ndarray, np.int32]:
        """A recording's poses, or none if it is too short; and its action."""
        example = dict(zip(features, values, strict=True))
        recording = recording_of(example, rig, on_body)
        if not size.fits(recording.motion):
            return np.empty((0, *space.shape), np.float32), np.int32(0)
        action = action_index(actions, recording.action)
        return space.poses_of(recording.motion), np.int32(action)

    def values_of(example: Mapping[str, Any]) -> list[Any]:
        return [example[feature] for feature in features]

    # Inside the pipeline, TensorFlow would wrap these errors in its own.
    examples = recordings.as_numpy_iterator()
    if not any(len(read(*values_of(example))[0]) for example in examples):
        raise size.none_fit()

    def windows_of(poses: tf.Tensor, action: tf.Tensor) -> tf.data.Dataset:
        poses = tf.ensure_shape(poses, [None, *space.shape])
        stop = tf.shape(poses, tf.int64)[0] - size.length + 1

        def cut(first: tf.Tensor) -> tuple[Any, tf.Tensor]:
            starts = tf.range(first, tf.minimum(first + _CHUNK * stride, stop), stride)
            rows = starts[:, None] + np.arange(size.length)
            past, future = size.split(tf.gather(poses, rows))
            if actions:
                past = {"poses": past, "action": tf.fill(tf.shape(starts), action)}
            return past, future

        return tf.data.Dataset.range(0, stop, _CHUNK * stride).map(cut)

    types = tf.float32, tf.int32
    poses = recordings.map(
        lambda x: tuple(tf.numpy_function(read, values_of(x), types))
    )
    return poses.prefetch(1).flat_map(windows_of).unbatch()


def _skeleton_of(info: Any) -> Skeleton:
    metadata = getattr(info, "metadata", None) or {}
    if "skeleton" not in metadata:
        raise InputError(
            "info must be that of a motion dataset, as in: "
            "recordings, info = tfds.load(name, split=..., with_info=True)."
        )
    return Skeleton.from_config(metadata["skeleton"])


def _check_form(recordings: Any, info: tfds.core.DatasetInfo) -> None:
    if not isinstance(recordings, tf.data.Dataset):
        raise InputError(
            f"recordings must be a tf.data.Dataset, not a {type(recordings).__name__}. "
            'Load one split, as in tfds.load(name, split="test").'
        )
    specs = recordings.element_spec
    known = specs if isinstance(specs, Mapping) else {}
    if missing := [feature for feature in info.features if feature not in known]:
        raise InputError(f"The recordings lack the features {some(missing, 10)}.")
    if specs["frame_rate"].shape.rank:
        raise InputError(
            "The recordings are batched. Load them without batch_size, and batch the "
            "windows instead."
        )
    if not specs["offsets"].is_compatible_with(
        tf.TensorSpec([len(_skeleton_of(info)), 3])
    ):
        raise InputError(f"The recordings are not those of this info, {info.name}'s.")
    if recordings.cardinality() == tf.data.INFINITE_CARDINALITY:
        raise InputError("The recordings never end. Repeat the windows instead.")
