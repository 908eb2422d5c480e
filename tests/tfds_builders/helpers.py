"""A prepared dataset, in forms that are easy to compare."""


def splits_of(dataset):
    return {
        r.name: split for split in dataset.splits for r in dataset.recordings(split)
    }


def motions_of(dataset):
    return {r.name: r.motion for r in dataset.recordings("+".join(dataset.splits))}


def shards_in(data_dir):
    """The bytes of each record file."""
    return {path.name: path.read_bytes() for path in data_dir.rglob("*.tfrecord-*")}
