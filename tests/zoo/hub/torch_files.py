"""Writes files as `torch.save` does, without PyTorch; and the authors' keys for a model."""

import collections
import contextlib
import io
import pickle
import sys
import types
import zipfile
from unittest import mock

import numpy as np

_MAGIC = 0x1950A86A20F9469CFC6C


class FloatStorage:
    __module__ = "torch"

    def __init__(self, values, key):
        self.values, self.key = values, key


def _rebuild_tensor_v2(*arguments):
    raise AssertionError("A pickle's function was run.")


_rebuild_tensor_v2.__module__ = "torch._utils"


class Tensor:
    """Stored transposed and after one spare value, so that strides and offset matter."""

    def __init__(self, array, key):
        self.array = np.array(array, "<f4", order="F")
        self.storage = FloatStorage(np.r_[0, self.array.ravel("F")].astype("<f4"), key)
        self.shape = self.array.shape

    def __reduce__(self):
        strides = tuple(step // 4 for step in self.array.strides)
        return _rebuild_tensor_v2, (self.storage, 1, self.shape, strides, False, {})


@contextlib.contextmanager
def _as_torch():
    modules = {name: types.ModuleType(name) for name in ("torch", "torch._utils")}
    modules["torch"].FloatStorage = FloatStorage
    modules["torch._utils"]._rebuild_tensor_v2 = _rebuild_tensor_v2
    with mock.patch.dict(sys.modules, modules):
        yield


def saved(weights, legacy=False, extra=None, change=lambda tensors: None):
    """The bytes of a checkpoint. A legacy one has the authors' other entries too."""
    tensors = collections.OrderedDict(
        (name, Tensor(array, str(n))) for n, (name, array) in enumerate(weights.items())
    )
    tensors._metadata = {"": {"version": 1}}
    change(tensors)
    storages = [tensor.storage for tensor in tensors.values()]
    content = tensors
    if legacy or extra:
        content = {
            "epoch": 3,
            "err": np.float64(1.5),
            "state_dict": tensors,
            "extra": extra,
        }

    class Pickler(pickle.Pickler):
        def persistent_id(self, value):
            if isinstance(value, FloatStorage):
                identity = (
                    "storage",
                    FloatStorage,
                    value.key,
                    "cuda:0",
                    value.values.size,
                )
                return (*identity, None) if legacy else identity

    with _as_torch():
        Pickler(pickled := io.BytesIO(), 2).dump(content)
    if legacy:
        head = b"".join(pickle.dumps(each, 2) for each in (_MAGIC, 1001, {}))
        keys = pickle.dumps([each.key for each in storages], 2)
        values = (
            s.values.size.to_bytes(8, "little") + s.values.tobytes() for s in storages
        )
        return head + pickled.getvalue() + keys + b"".join(values)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("any name/data.pkl", pickled.getvalue())
        for storage in storages:
            archive.writestr(f"any name/data/{storage.key}", storage.values.tobytes())
    return file.getvalue()


def ltd_weights(model):
    """One of our LTDs under the authors' keys."""
    weights = {}
    places = ["gc1 bn1"] + [
        f"gcbs.{block}.gc{n} gcbs.{block}.bn{n}"
        for block in range(model.options.blocks)
        for n in (1, 2)
    ]
    graphs = {"gc7": model.head}
    for hidden, (graph, norm) in zip(model.hidden, map(str.split, places), strict=True):
        graphs[graph] = hidden.linear
        names = "weight", "bias", "running_mean", "running_var"
        for name, values in zip(names, hidden.norm.get_weights(), strict=True):
            weights[f"{norm}.{name}"] = values.ravel()
        weights[f"{norm}.num_batches_tracked"] = np.array(7)
    for key, layer in graphs.items():
        for name, values in zip(
            ("weight", "bias", "att"), layer.get_weights(), strict=True
        ):
            weights[f"{key}.{name}"] = values
    return weights
