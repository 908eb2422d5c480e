"""Where a model's weights stand in the files that users keep.

A release records this script's output as `tests/reference/layouts.json`. Add a new
model's entries there, and never change those that exist.
"""

import hashlib
import json
import tempfile
from pathlib import Path

import h5py

import zoo
from tests.tiny_models import TINY, tiny
from zoo.training import Stage
from zoo.training.optimizers import create_optimizer
from zoo_core.runtime import presets


def layout(model):
    """Digests of a `.keras` file's weight keys, and of a checkpoint's two lists."""
    keys = []
    with tempfile.TemporaryDirectory() as folder:
        model.save_weights(path := Path(folder, "model.weights.h5"))
        with h5py.File(path) as file:
            file.visititems(
                lambda key, item: keys.append([key, getattr(item, "shape", 0)])
            )
    # Muon keeps one array for some weights and two for others, and tells them by name.
    muon = create_optimizer(
        Stage(steps=1, learning_rate=1, optimizer="muon"), "float32"
    )
    muon.build(model.trainable_variables)
    lists = {
        "keys": [entry for entry in keys if entry[1] != 0],
        "variables": [list(each.shape) for each in model.variables],
        "optimizer": [list(each.shape) for each in muon.variables],
    }
    return {
        name: hashlib.sha256(json.dumps(entries).encode()).hexdigest()[:10]
        for name, entries in lists.items()
    }


if __name__ == "__main__":
    found = {name: layout(zoo.load(name)) for name in presets.versioned_names()}
    found |= {name: layout(tiny(name)) for name in TINY}
    rows = (f"{json.dumps(name)}: {json.dumps(row)}" for name, row in found.items())
    print("{\n" + ",\n".join(rows) + "\n}")
