"""glTF in and out."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.users import RATE, WALK, Gltf
from zoo_core import InputError, forecast_file
from zoo_core.forecasting import read_clip
from zoo_core.formats import write_bvh
from zoo_core.formats.files import as_file
from zoo_core.formats.gltf.container import Document
from zoo_core.formats.gltf.tracks import Track


@pytest.mark.parametrize("suffix", [".glb", ".gltf"])
@pytest.mark.parametrize("interpolation", ["LINEAR", "STEP", "CUBICSPLINE"])
def test_the_longest_animation_is_read_in_mm_with_y_up(tmp_path, suffix, interpolation):
    clip = read_clip(Gltf(interpolation).save(tmp_path / f"walk{suffix}"))
    assert (clip.motion.frame_rate, clip.unit) == (
        RATE,
        "mm",
    ) and "1 (Walk)" in clip.notes[0]
    assert_allclose(clip.motion.positions(), WALK.positions(), atol=0.01)


def test_keys_are_interpolated_as_the_format_says():
    keys, times = np.array([1.0, 3]), np.array([0, 1.5, 2, 4])
    values = np.array([[0.0], [8]])
    assert Track(keys, values, "STEP", False).at(times)[:, 0].tolist() == [0, 0, 0, 8]
    assert Track(keys, values, "LINEAR", False).at(times)[:, 0].tolist() == [0, 2, 4, 8]
    cube = np.array([[0.0], [0], [0], [12], [8], [12]])  # (t - 1)^3, with its slopes.
    assert_allclose(
        Track(keys, cube, "CUBICSPLINE", False).at(times)[:, 0], [0, 0.125, 1, 8]
    )
    half_turn = np.array([[0, 0, 0, 1.0], [0, -(0.5**0.5), 0, -(0.5**0.5)]])
    quarter = Track(keys, half_turn, "LINEAR", True).at(times)[1]
    assert_allclose(quarter, [0, np.sin(np.pi / 16), 0, np.cos(np.pi / 16)], atol=1e-9)


@pytest.mark.parametrize("suffix", [".glb", ".gltf"])
@pytest.mark.parametrize("include_past", [False, True])
def test_the_forecast_is_one_more_animation_of_the_users_file(
    tmp_path, suffix, include_past
):
    gltf, output = Gltf(), tmp_path / f"elsewhere/out{suffix}"
    (tmp_path / "my data.bin").write_bytes(gltf.data)
    source = gltf.save(tmp_path / "walk.gltf", "my%20data.bin")
    result = forecast_file(source, output, at=2, include_past=include_past)
    expected = result.past.followed_by(result.future) if include_past else result.future
    found = read_clip(output, animation="forecast").motion
    assert_allclose(found.positions(), expected.positions(), atol=0.02)
    assert_allclose(
        read_clip(output, animation=1).motion.positions(), WALK.positions(), atol=0.01
    )
    written = Document.read(as_file(output)).json
    assert written["buffers"][0]["name"] == "mine" and len(written["animations"]) == 3
    for key, before in gltf.json.items():
        assert (
            written[key][: len(before)] if isinstance(before, list) else written[key]
        ) == before


def test_a_vrm_table_maps_nodes_whose_names_mislead(tmp_path):
    gltf, names = Gltf(), WALK.skeleton.joint_names
    bones = {"hips": "Hips", "head": "Neck"}
    for side in "Left", "Right":
        roles = {"UpperLeg": "UpLeg", "LowerLeg": "Leg", "Foot": "Foot"}
        roles |= {"UpperArm": "Arm", "LowerArm": "ForeArm", "Hand": "Hand"}
        bones |= {side.lower() + vrm: side + ours for vrm, ours in roles.items()}
    table = {bone: {"node": names.index(name)} for bone, name in bones.items()}
    gltf.json["extensions"] = {
        "VRMC_vrm_animation": {"humanoid": {"humanBones": table}}
    }
    del gltf.json["animations"][0]
    for node in gltf.json["nodes"]:
        node["name"] = "bone"
    result = forecast_file(gltf.save(tmp_path / "walk.vrma"), tmp_path / "out.vrma")
    assert result.humanoid.joints["head"] == names.index("Neck")
    assert result.humanoid.mapping["left_toe"] is None
    with pytest.raises(InputError, match=r"only a \.vrma input"):
        forecast_file(Gltf().save(tmp_path / "walk.glb"), tmp_path / "out.vrma")


def test_one_of_two_characters_is_chosen(tmp_path):
    gltf = Gltf()
    nodes, count = gltf.json["nodes"], len(gltf.json["nodes"])
    nodes += [
        n | {"children": [c + count for c in n.get("children", [])]} for n in nodes
    ]
    nodes[count - 1]["name"], nodes[-1] = "Ann", {"name": "Giant", "children": [count]}
    channels = gltf.json["animations"][1]["channels"]
    channels += [
        c | {"target": c["target"] | {"node": c["target"]["node"] + count}}
        for c in channels
    ]
    path = gltf.save(tmp_path / "two.glb")
    with pytest.raises(InputError, match=r"`subject`: 0 \(Ann\), 1 \(Giant\)"):
        read_clip(path)
    ann, giant = (
        read_clip(path, subject=n).motion.skeleton.offsets for n in ("Ann", "1")
    )
    assert_allclose(giant, np.multiply(ann, 100), atol=0.1)


@pytest.mark.parametrize("unit_mm", [1, 10, 1000])
def test_any_rig_is_written_in_metres(tmp_path, unit_mm):
    write_bvh(WALK, tmp_path / "walk.bvh", unit_mm)
    future = forecast_file(tmp_path / "walk.bvh", tmp_path / "out.glb").future
    found = read_clip(tmp_path / "out.glb").motion
    assert_allclose(found.positions(), unit_mm * future.positions(), atol=0.05)


@pytest.mark.parametrize(
    "uri",
    [
        "../secret.bin",
        "..%2Fsecret.bin",
        "link.bin",
        "{root}/secret.bin",
        "file:///secret.bin",
        "https://example.invalid/a.bin",
    ],
)
def test_a_buffer_stays_in_the_files_folder(tmp_path, uri):
    gltf = Gltf()
    (tmp_path / "secret.bin").write_bytes(gltf.data)
    (tmp_path / "in").mkdir()
    (tmp_path / "in/link.bin").symlink_to(tmp_path / "secret.bin")
    with pytest.raises(InputError, match="outside its own folder"):
        read_clip(gltf.save(tmp_path / "in/walk.gltf", uri.format(root=tmp_path)))


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda j: j["accessors"][4].update(count=10**10), "claims 10,000,000,000"),
        (lambda j: j["accessors"][4].update(count=10**6), "beyond its buffer"),
        (lambda j: j["nodes"][5].update(children=[len(j["nodes"]) - 1]), "nest deeper"),
        (lambda j: j["nodes"][5].update(children=[-1]), r"nodes\[-1\]"),
        (lambda j: j.update(extras=json.loads("[" * 200 + "]" * 200)), "nests deeper"),
        (lambda j: j.update(animations=[]), "holds no animation"),
        (lambda j: j["asset"].update(version="1.0"), "only glTF 2"),
        (lambda j: j.update(nodes=7), "damaged"),
    ],
)
def test_bad_files_are_named(tmp_path, change, message):
    gltf = Gltf()
    change(gltf.json)
    with pytest.raises(InputError, match=message):
        read_clip(gltf.save(tmp_path / "walk.glb"))


def test_an_unknown_animation_is_answered_with_the_list(tmp_path):
    with pytest.raises(
        InputError, match=r"no animation 'Run', but 0 \(Blink\), 1 \(Walk\)"
    ):
        read_clip(Gltf().save(tmp_path / "walk.glb"), animation="Run")


def test_real_files_agree_with_three_js(real_data):
    folder = real_data / "users_files/gltf"
    checks = json.loads((folder / "check_values.json").read_text())
    for name in set(checks) - {"about"}:
        clip, check = (
            read_clip(folder / name, animation=checks[name]["animation"]),
            checks[name],
        )
        frames = np.round(np.array(check["times"]) * clip.motion.frame_rate).astype(int)
        positions = clip.motion.positions()[frames]
        height = np.ptp(positions[0], axis=0).max()
        for joint in check["joints"].values():
            found = positions[:, clip.origin.original.nodes.index(joint["node_index"])]
            assert_allclose(
                found, 1000 * np.array(joint["world"]), atol=1e-3 * height, err_msg=name
            )
