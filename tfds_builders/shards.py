"""The record files of a prepared dataset, in either format."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tensorflow_datasets as tfds
from etils import epath
from tensorflow_datasets.core import file_adapters
from tensorflow_datasets.core.utils import lazy_imports_utils as lazy

from zoo_core.errors import InputError
from zoo_core.formats import Recording, examples
from zoo_core.geometry import Skeleton

FORMATS = ("tfrecord", "array_record")
INFO_FILE = "dataset_info.json"


def are_there(dataset: tfds.core.DatasetBuilder) -> bool:
    return all(shard.exists() for _, shard in _shards(dataset))


def recordings(dataset: tfds.core.DatasetBuilder) -> Iterator[tuple[str, Recording]]:
    """Those that can still be read, each with its split."""
    skeleton = Skeleton.from_config(dataset.info.metadata["skeleton"])
    rounded = np.array(skeleton.offsets, np.float32)
    for split, shard in _shards(dataset):
        with contextlib.suppress(InputError):
            for record in _records(shard, dataset.info.file_format):
                example = dataset.info.features.deserialize_example_np(record)
                # Rounded to float32, a built-in skeleton would no longer equal itself.
                if np.array_equal(example["offsets"], rounded):
                    example["offsets"] = skeleton.offsets
                yield split, examples.from_example(example, skeleton)


def convert(dataset: tfds.core.DatasetBuilder, file_format: str, target: Path) -> None:
    """Copies a dataset to `target`, with the same records in another format."""
    old_format = dataset.info.file_format
    adapter = file_adapters.ADAPTER_FOR_FORMAT[tfds.core.FileFormat(file_format)]
    shards = {shard.name: shard for _, shard in _shards(dataset)}
    target.mkdir(parents=True)
    for name, shard in shards.items():
        path = target / name.replace(f".{old_format.value}", f".{file_format}")
        adapter.write_examples(path, enumerate(_records(shard, old_format)))
    for path in dataset.data_path.iterdir():
        if path.name not in shards:
            path.copy(target / path.name)
    info = json.loads((target / INFO_FILE).read_bytes()) | {"fileFormat": file_format}
    (target / INFO_FILE).write_text(json.dumps(info, indent=2))


def _shards(dataset: tfds.core.DatasetBuilder) -> list[tuple[str, epath.Path]]:
    splits = dataset.info.splits
    return [(name, shard) for name in splits for shard in splits[name].filepaths]


def _records(shard: epath.Path, file_format: tfds.core.FileFormat) -> Iterator[bytes]:
    try:
        if file_format == tfds.core.FileFormat.ARRAY_RECORD:
            source = lazy.array_record_data_source.ArrayRecordDataSource([str(shard)])
            yield from (source[number] for number in range(len(source)))
        else:
            yield from lazy.tensorflow.data.TFRecordDataset(shard).as_numpy_iterator()
    except (RuntimeError, lazy.tensorflow.errors.OpError) as error:
        raise InputError(f"{shard} is damaged or missing.") from error
