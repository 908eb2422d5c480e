"""The same motion gives the same forecast, however it was saved, and nothing is lost."""

import csv
import functools
import os
import pickle
import tempfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tests import saving, users
from tests.saving import FRAMES, SAVERS, Way, saved
from tests.users import NAMES, POINTS, RATE, WALK
from zoo_core import InputError, forecast_file
from zoo_core.forecasting import Clip, forecast_clip
from zoo_core.formats.files import as_file
from zoo_core.formats.gltf.container import Document
from zoo_core.geometry import Motion
from zoo_core.retarget.humanoid import BODY, leg_lengths

pytestmark = pytest.mark.filterwarnings("ignore:No analog data")

ROUNDS = int(os.environ.get("INVARIANT_ROUNDS", 12))
SEEDS = [0, 1, 2, *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, ROUNDS))]
SECONDS = 0.4


def in_file_terms(result):
    """The last observed pose and the future, by joint name, in legs."""
    motion = result.clip.in_file_axes(result.past[-1:].followed_by(result.future))
    positions = motion.positions()
    leg = leg_lengths(result.humanoid.points(positions))[0]
    names = result.clip.joint_order or motion.skeleton.joint_names
    order = [motion.skeleton.joint_names.index(name) for name in sorted(names)]
    return positions[:, order] / leg


def moves(result):
    poses = in_file_terms(result)
    return poses[1:] - poses[0]


@functools.cache
def plain_moves(name):
    with tempfile.TemporaryDirectory() as folder:
        return moves(forecast_file(saved(Path(folder), name), seconds=SECONDS))


def shape(points):
    """The distances between the body's joints, in legs, whatever the axes and unit."""
    gaps = np.linalg.norm(points[:, :, None] - points[:, None], axis=-1)
    return gaps / leg_lengths(points)[0]


def body(result, motion=None):
    return result.humanoid.points((motion or result.future).positions())


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", SAVERS)
def test_axes_unit_place_order_and_clock_change_nothing(name, seed, tmp_path):
    way = saving.possible(name, Way.drawn(seed))
    found = moves(forecast_file(saved(tmp_path, name, way), seconds=SECONDS))
    assert_allclose(found, plain_moves(name) * way.flip @ way.turn.T, atol=3e-3)


# What is written.


@pytest.mark.parametrize("seed", SEEDS[:4])
@pytest.mark.parametrize("name", SAVERS)
def test_every_output_is_read_back_with_the_same_body(name, seed, tmp_path):
    path = saved(tmp_path, name, saving.possible(name, Way.drawn(seed)))
    result = forecast_file(path, seconds=SECONDS)
    for suffix in "bvh", "glb", "trc", "csv", "npz":
        result.save(output := tmp_path / f"out.{suffix}")
        animation = "forecast" if suffix == "glb" else None
        again = forecast_file(output, seconds=0.1, animation=animation)
        found = shape(body(again, again.past))
        # Joint centres are estimated anew from markers that have been carried along.
        is_estimated = result.clip.origin.capture and again.clip.origin.capture
        slack = (
            0.05
            if is_estimated and "(left_hip)" in again.humanoid.mapping.values()
            else 0.02
        )
        assert_allclose(found, shape(body(result)), atol=slack, err_msg=suffix)


@pytest.mark.parametrize("suffix", ["bvh", "glb"])
def test_a_rig_made_of_points_keeps_their_mapping(suffix, tmp_path):
    """Plug-in Gait's centres have names that no rig has."""
    points, names = users.markers()
    roles = {"FEP": "hip", "FEO": "knee", "TIO": "ankle", "HUO": "elbow"}
    centres = {
        side[0].upper() + label: users.point(f"{side}_{role}")
        for side in ("left", "right")
        for label, role in roles.items()
    }
    points = np.concatenate([points, np.stack([*centres.values()], 1)], 1)
    path = users.write_c3d(tmp_path / "a.c3d", points, [*names, *centres])
    output = tmp_path / f"out.{suffix}"
    result = forecast_file(path, output, SECONDS, mapping={"head": None})
    again = forecast_file(output, seconds=0.1)
    assert_allclose(shape(body(again, again.past)), shape(body(result)), atol=1e-3)


def played(path, number):
    """Each node's matrix in the world `[key, 4, 4]`, as the specification composes it."""
    document = Document.read(as_file(path))
    nodes, animation = document.json["nodes"], document.json["animations"][number]
    keys = {
        (each["target"]["node"], each["target"]["path"]): document.accessor(
            animation["samplers"][each["sampler"]]["output"]
        )
        for each in animation["channels"]
    }
    count = max(map(len, keys.values()))

    @functools.cache
    def world(node):
        def own(path, rest):
            return keys.get((node, path), np.array([nodes[node].get(path, rest)]))

        local = np.tile(np.eye(4), (count, 1, 1))
        turn = Rotation.from_quat(own("rotation", [0, 0, 0, 1])).as_matrix()
        local[:, :3, :3] = turn * own("scale", [1, 1, 1])[:, None]
        local[:, :3, 3] = own("translation", [0, 0, 0])
        if "matrix" in nodes[node]:
            local[:] = np.reshape(nodes[node]["matrix"], (4, 4)).T
        above = [n for n, each in enumerate(nodes) if node in each.get("children", [])]
        return world(above[0]) @ local if above else local

    return np.stack([world(node) for node in range(len(WALK.skeleton))], 1)


@pytest.mark.parametrize(
    "node, scale",
    [
        (None, [-1, 1, 1]),
        (None, [-1, -1, -1]),
        (None, [1.3, 1, 0.8]),
        ("Hips", [-1, 1, 1]),
        ("Hips", [1, 1.2, 1]),
        ("Spine", [1.1, 0.9, 1.2]),
    ],
)
def test_a_gltf_plays_as_forecast_under_any_scale(node, scale, tmp_path):
    gltf = users.Gltf()
    nodes = gltf.json["nodes"]
    if node is None:
        nodes.append({"children": [len(nodes) - 1], "scale": scale})
    else:
        nodes[WALK.skeleton.joint_names.index(node)]["scale"] = scale
    result = forecast_file(gltf.save(tmp_path / "a.glb"), tmp_path / "b.glb", SECONDS)
    matrices = played(tmp_path / "b.glb", -1)
    future = result.clip.in_file_axes(result.future).positions()
    assert_allclose(1000 * matrices[..., :3, 3], future, atol=0.1)
    # The skin follows rotations, so those must do the moving, not sliding bones.
    bones = np.linalg.solve(
        matrices[:, list(WALK.skeleton.parents[1:])], matrices[:, 1:]
    )
    slides = np.linalg.norm(bones[..., :3, 3] * 10 - WALK.skeleton.offsets[1:], axis=-1)
    assert slides.max() < (0.1 if np.ptp(np.abs(scale)) == 0 else 100)


def test_a_vrma_player_plays_the_forecast(tmp_path):
    gltf = users.Gltf()
    del gltf.json["animations"][0]
    gltf.json["extensions"] = {"VRMC_vrm_animation": {}}
    output = tmp_path / "out.vrma"
    result = forecast_file(gltf.save(tmp_path / "a.vrma"), output, SECONDS)
    future = result.future.positions()
    assert_allclose(1000 * played(output, 0)[..., :3, 3], future, atol=0.1)
    assert_allclose(forecast_file(output).past.positions(), future, atol=0.1)


@pytest.mark.parametrize("at", [None, 1.0])
@pytest.mark.parametrize("name", [name for name in SAVERS if "rig" not in name])
def test_outputs_go_on_from_the_inputs_clock(name, at, tmp_path):
    path = saved(tmp_path, name, Way(first_frame=600))
    outputs = [tmp_path / f"out.{suffix}" for suffix in ("trc", "csv", "npz")]
    forecast_file(path, outputs, SECONDS, at=at)
    following = 600 + (FRAMES if at is None else RATE + 1)
    number, time = outputs[0].read_text().splitlines()[6].split()[:2]
    row = next(csv.DictReader(outputs[1].open()))
    times = [time, row["time"], np.load(outputs[2])["times"][0]]
    assert_allclose(np.array(times, float), following / RATE, atol=1e-5)
    if name in ("motive.csv", "smpl.npz"):  # These count from 0.
        assert int(number) == int(row["frame"]) == following
    elif name not in ("wide.csv", "long.csv", "points.npz"):  # These do not count.
        assert int(number) == int(row["frame"]) == following + 1


# Nothing that moves is dropped without a word.


def said(path, **options):
    try:
        return " ".join(forecast_file(path, seconds=0.1, **options).notes)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("kind", ["smpl.npz", "smpl.pkl", "points.npz"])
def test_an_entry_with_a_row_per_frame_is_named(kind, tmp_path):
    entries = dict(np.load(saved(tmp_path, kind.replace("pkl", "npz"))))
    entries = {k: v.tolist() if v.dtype.kind == "U" else v for k, v in entries.items()}
    entries |= {"wobble": np.ones((FRAMES, 3)).cumsum(0), "weight": np.ones(7)}
    path = tmp_path / kind
    if kind.endswith("pkl"):
        path.write_bytes(pickle.dumps(entries))
    else:
        np.savez(path, **entries)
    assert "wobble" in said(path) and "weight" not in said(path)


@pytest.mark.parametrize("other", ["Bo:{}", "p2_{}", "{}"])
@pytest.mark.parametrize("kind", ["csv", "trc", "c3d"])
def test_a_second_person_is_named(kind, other, tmp_path):
    points, names = (POINTS, NAMES) if kind == "csv" else users.markers()
    both = np.concatenate([points, np.add(points[::-1], [1500, 0, 0])], 1)
    names = [*names, *map(other.format, names)]
    path = tmp_path / f"a.{kind}"
    if kind == "c3d":
        users.write_c3d(path, both, names)
    else:
        path.write_text((users.wide if kind == "csv" else users.trc)(both, names))
    words = said(path)
    assert "`subject`" in words or "p2_" in words or "two columns" in words


def test_a_second_body_on_one_rig_is_named(tmp_path):
    old, count = WALK.skeleton, len(WALK.skeleton)
    skeleton = type(old)(
        "pair",
        [*old.joint_names, *(f"Bo:{name}" for name in old.joint_names)],
        [*old.parents, 0, *(parent + count for parent in old.parents[1:])],
        [*old.offsets, (1500, 0, 0), *old.offsets[1:]],
    )
    pair = Motion(
        skeleton, np.tile(WALK.rotations, (1, 2, 1)), WALK.root_positions, RATE
    )
    assert "Bo:" in " ".join(forecast_clip(Clip("pair", pair), 0.1).notes)


def test_a_node_that_moves_beside_the_character_is_named(tmp_path):
    gltf = users.Gltf()
    gltf.json["nodes"].append({"name": "Dolly"})
    times = np.arange(20.0)
    track = [(len(gltf.json["nodes"]) - 1, "translation", np.outer(times, [1, 0, 0]))]
    extra, walk = gltf.animation("", track, times, "LINEAR"), gltf.json["animations"][1]
    walk["channels"].append(extra["channels"][0] | {"sampler": len(walk["samplers"])})
    walk["samplers"] += extra["samplers"]
    result = forecast_file(gltf.save(tmp_path / "a.glb"), seconds=0.1)
    assert len(result.past) == len(WALK) and "Dolly" in " ".join(result.notes)


# Glitches.


def glitched(kind, frames, draw):
    """The walk as a rig, with a fault in these frames."""
    rotations, places = WALK.rotations.copy(), WALK.root_positions.copy()
    if kind == "shift":
        places[frames] += [400, 0, 100]
    elif kind == "flip":
        rotations[frames, 0, 1] += 2.5
    elif kind == "limb":
        rotations[frames, WALK.skeleton.joint_names.index("LeftUpLeg"), 2] += 1.0
    elif kind == "rest":
        rotations[frames] = 0
    elif kind == "noise":
        rotations[frames] += draw.normal(0, 0.6, rotations[frames].shape)
    else:
        rotations[frames] = rotations[frames.start - 1]
        places[frames] = places[frames.start - 1]
    return Motion(WALK.skeleton, rotations, places, RATE)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", ["rig", "points"])
@pytest.mark.parametrize("kind", ["shift", "flip", "limb", "rest", "noise", "stall"])
def test_a_glitch_in_the_last_second_changes_little(kind, form, seed):
    def forecast(motion):
        if form == "points":
            points = motion.positions()
            motion = Motion.from_positions(BODY, humanoid.points(points), RATE)
        return forecast_clip(Clip("a", motion), SECONDS)

    humanoid = forecast_clip(Clip("a", WALK), 0.1).humanoid
    clean = body(forecast(WALK))
    still = np.linalg.norm(clean - POINTS[-1], axis=-1).mean()
    draw = np.random.default_rng(seed)
    for after in 0, draw.integers(1, 4), draw.integers(4, 40):
        stop = len(WALK) - after
        frames = slice(stop - draw.integers(1, 0.2 * RATE + 1), stop)
        result = forecast(glitched(kind, frames, draw))
        change = np.linalg.norm(body(result) - clean, axis=-1).mean()
        assert change < 0.2 * still and "glitch" in " ".join(result.notes), frames
