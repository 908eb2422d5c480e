"""Whatever is done to a file, reading it gives a result or an `InputError`."""

import contextlib
import io
import json
import os
import pickle
import random
import re

import numpy as np
import pytest

from tests import sources, users
from zoo_core import InputError, forecast_file
from zoo_core.forecasting import read_clip
from zoo_core.formats import write_bvh

# FUZZ_ROUNDS=2000 makes it a run of some minutes.
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 25))
_FRAMES = 16
_WORDS = [
    *b'nan inf -1 0 1e308 1e-320 99999999999 x , ; " : [ {'.split(),
    b"",
    b"\n",
    b"\t",
    b"\0",
]
_VALUES = [
    None,
    True,
    -1,
    0,
    1,
    3,
    2**40,
    0.5,
    1e308,
    "x",
    "",
    [],
    {},
    [0],
    [[]],
    [0.0] * 16,
]


def sample(kind, folder):
    points, names = users.markers()
    points, body = points[:_FRAMES], users.POINTS[:_FRAMES]
    poses = np.zeros((_FRAMES, 72))
    if kind == "c3d":
        return users.write_c3d(folder / "a.c3d", points, names).read_bytes()
    if kind == "bvh":
        write_bvh(users.WALK[:_FRAMES], folder / "a.bvh")
        return (folder / "a.bvh").read_bytes()
    if kind == "npy":
        np.save(file := io.BytesIO(), np.array({"motion": body, "fps": 30}))
        return file.getvalue()
    if kind in ("glb", "gltf"):
        return users.Gltf().save(folder / f"a.{kind}").read_bytes()
    if kind == "npz":
        np.savez(file := io.BytesIO(), poses=poses, trans=poses[:, :3], fps=30)
        return file.getvalue()
    if kind == "pkl":
        return pickle.dumps(
            {"smpl_poses": poses, "smpl_trans": poses[:, :3], "fps": 30}
        )
    rows = (
        [t / 50, n, *p.round(2)]
        for t, row in enumerate(body)
        for n, p in zip(users.NAMES, row, strict=True)
    )
    return {
        "trc": lambda: users.trc(points, names, "mm"),
        "wide.csv": lambda: users.wide(body, clock=("time", users.TIMES[:_FRAMES])),
        "long.csv": lambda: users.table([["time", "joint", *"xyz"]], rows),
        "qualisys.tsv": lambda: users.qualisys(points, names),
        "vicon.csv": lambda: users.vicon(points, names),
        "motive.csv": lambda: users.motive(body, users.NAMES),
    }[kind]().encode()


def mangled(data, draw):
    # Headers hold most of the decisions.
    start = draw.randrange(min(len(data), draw.choice([60, 700, 2000, len(data)])) or 1)
    words = [*re.finditer(rb"[\w.+-]+|\n.*", data[start : start + 600])]
    way = draw.randrange(5)
    if way == 0:
        return data[:start]
    if way == 1 or not words:
        return data[:start] + draw.randbytes(draw.choice([1, 2])) + data[start + 1 :]
    if way == 2:
        return (
            data[:start]
            + bytes([draw.choice([0, 1, 127, 128, 255])])
            + data[start + 1 :]
        )
    word = draw.choice(words)
    new = draw.choice(_WORDS) if way == 3 else draw.choice(words)[0]
    return data[: start + word.start()] + new + data[start + word.end() :]


def mangled_json(data, draw):
    content = inner = json.loads(data)
    while True:
        key = draw.choice(list(inner) if isinstance(inner, dict) else range(len(inner)))
        if not (
            isinstance(inner[key], dict | list) and inner[key] and draw.random() < 0.9
        ):
            break
        inner = inner[key]
    inner[key] = draw.choice(_VALUES)
    return json.dumps(content).encode()


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:No analog data")
@pytest.mark.parametrize(
    "kind",
    [
        "bvh",
        "trc",
        "wide.csv",
        "long.csv",
        "vicon.csv",
        "motive.csv",
        "qualisys.tsv",
        "c3d",
        "glb",
        "gltf",
        "npy",
        "npz",
        "pkl",
    ],
)
def test_a_mangled_file_gives_a_result_or_an_input_error(kind, tmp_path):
    clean, path = sample(kind, tmp_path), tmp_path / f"take.{kind}"
    outputs = [tmp_path / f"out.{suffix}" for suffix in ("glb", "trc", "npz")]
    for seed in range(ROUNDS):
        draw, data = random.Random(seed), clean
        for _ in range(draw.choice([1, 1, 3]) if seed else 0):
            data = (mangled_json if kind == "gltf" else mangled)(data, draw)
        path.write_bytes(data)
        with contextlib.suppress(*[InputError] * bool(seed)):
            future = forecast_file(path, draw.choice(outputs), 0.1).future
            assert np.isfinite(future.positions()).all(), seed


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("victim", ["asf", "amc"])
def test_a_mangled_asf_or_amc_gives_a_motion_or_an_input_error(victim, tmp_path):
    frames = np.random.default_rng(0).uniform(-90, 90, (_FRAMES, 10))
    clean = {"asf": sources.ASF.encode(), "amc": sources.amc(frames).encode()}
    for seed in range(4 * ROUNDS):
        draw, files = random.Random(seed), dict(clean)
        for _ in range(draw.choice([1, 1, 3]) if seed else 0):
            files[victim] = mangled(files[victim], draw)
        for suffix, data in files.items():
            (tmp_path / f"take.{suffix}").write_bytes(data)
        with contextlib.suppress(*[InputError] * bool(seed)):
            motion = read_clip(tmp_path / "take.amc").motion
            assert np.isfinite(motion.positions()).all(), seed
