"""BVH, ASF/AMC and benchmark tables."""

import itertools
import re

import bvhio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from tests import sources
from zoo_core import InputError, gaits
from zoo_core.forecasting import read_clip
from zoo_core.formats import files, read_amc, read_bvh, read_h36m, write_bvh
from zoo_core.geometry import SKELETONS, Motion

FRAMES = sources.waves(3, (15,), seed=0, size=80).round(3)
BVH = sources.bvh(FRAMES)
AMC = sources.amc(FRAMES[:, :10])
TABLE = "".join(
    ",".join(map(str, row)) + "\n" for row in sources.benchmark_table("h36m", 3)
)


@pytest.fixture
def read(tmp_path):
    """Reads text, or bytes, as a file of the given kind."""

    def read(kind, content, asf=sources.ASF):
        path = tmp_path / f"my take.{kind}"
        for target, data in (path, content), (tmp_path / "rig.asf", asf):
            target.write_bytes(data if isinstance(data, bytes) else data.encode())
        readers = {"bvh": read_bvh, "txt": read_h36m, "amc": lambda p: read_amc(p, 120)}
        return readers[kind](path)

    return read


def by_name(motion):
    return dict(
        zip(motion.skeleton.joint_names, motion.positions().swapaxes(0, 1), strict=True)
    )


@pytest.mark.parametrize("order", ["".join(o) for o in itertools.permutations("XYZ")])
def test_bvh_channel_orders_and_sliding_joints(read, order):
    joints = by_name(read("bvh", sources.bvh(FRAMES, order)))
    body, head, tail = (
        Rotation.from_euler(order, FRAMES[:, c : c + 3], degrees=True)
        for c in (3, 6, 9)
    )
    top = FRAMES[:, :3] + body.apply(head.apply([0, 5, 2]) + np.array([0, 10, 0]))
    tip = FRAMES[:, :3] + body.apply(FRAMES[:, [13, 14, 12]] + tail.apply([0, 0, -3]))
    assert_allclose(joints["Tête haute_End"], 10 * top, atol=1e-8)
    assert_allclose(joints["Tail_End"], 10 * tip, atol=1e-8)


@pytest.mark.parametrize(
    "frame_time, rate",
    [
        (".03333", 30),
        ("0.0083", 120),
        ("0.016667", 60),
        ("0.0333667", 29.97),
        ("0.03", 33.333),
        ("0.033", 30),
        ("0.017", 60),
        ("0.042", 24),
        ("0.0125", 80),
        ("2", 0.5),
    ],
)
def test_bvh_frame_rates(read, frame_time, rate):
    assert read(
        "bvh", sources.bvh(FRAMES, frame_time=frame_time)
    ).frame_rate == pytest.approx(rate, 1e-4)


def test_amc_turns_each_bone_about_its_own_axes(read):
    # The thigh's axes are a quarter turn about z, so its rx is a turn about world y
    # and its ry one about world -x.
    motion = read(
        "amc",
        sources.amc(
            [[1, 2, 3, 0, 0, 0, 0, 90, 0, 0], [0, 0, 0, 0, 0, 0, 90, 0, 0, 90]]
        ),
    )
    assert_allclose(
        by_name(motion)["shin_End"] / 50.8, [[1, 2, 18], [-7, -8, 0]], atol=1e-9
    )
    assert motion.frame_rate == 120


HABITS = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.encode("utf-16"),
    "UTF-16 without a mark": lambda t: t.encode("utf-16-be"),
    "Windows code page": lambda t: t.encode("cp1252"),
    "decomposed accents": lambda t: t.replace("ê", "e\u0302"),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "tabs": lambda t: t.replace(" ", "\t").replace(",", "\t"),
    "blank lines and trailing spaces": lambda t: "\n" + t.replace("\n", "  \n \n"),
    "spaces after commas": lambda t: t.replace(",", ", "),
    "a hint for Excel": lambda t: "sep=,\n" * ("," in t[:20]) + t,
    "no final newline": lambda t: t.rstrip(),
    "long exponents": lambda t: re.sub(r"(\d\.\d+)(?![\de])", r"\1e-000", t),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "keyword case": lambda t: re.sub(
        r"\b([A-Z]{4,}|End Site|Frame\w*|[XYZ]\w{8}|begin|end|dof|axis|units|hierarchy)\b",
        lambda word: word[0].swapcase(), t,
    ),
    "braces on the joint's line": lambda t: re.sub(r"\n\s*{", " {", t),
}  # fmt: skip


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize(
    "kind, text",
    [("bvh", BVH), ("amc", AMC), ("txt", TABLE)],
    ids=["bvh", "amc", "txt"],
)
def test_files_as_people_save_them(read, kind, text, habit):
    clean, found = (
        read(kind, text),
        read(kind, HABITS[habit](text), HABITS[habit](sources.ASF)),
    )
    assert (found.skeleton, found.frame_rate) == (clean.skeleton, clean.frame_rate)
    assert_array_equal(found.positions(), clean.positions())


def nested(depth):
    return "HIERARCHY\nROOT a\n" + "{\nOFFSET 0 0 0\nJOINT a\n" * depth


@pytest.mark.parametrize(
    "kind, text, message",
    [
        ("bvh", "", "not a BVH file"),
        ("bvh", BVH[:-20], "line 30: expected 15 values"),
        ("bvh", BVH[:200], "line 9: the file ends"),
        (
            "bvh",
            BVH.replace("Frames: 3", "Frames: 1000000000"),
            "after 3 of 1,000,000,000",
        ),
        ("bvh", BVH.replace("0.033333", "0"), "line 27: the frame time"),
        ("bvh", BVH.replace("0 10 0", "0 nan 0"), "line 8: 'nan'"),
        (
            "bvh",
            BVH.replace("Zposition X", "Zscale X"),
            "line 18: unknown channel 'zscale'",
        ),
        ("bvh", BVH.replace("MOTION", "ROOT Other"), "second ROOT"),
        ("bvh", nested(100_000), "deeper than the limit"),
        (
            "bvh",
            "HIERARCHY ROOT a {" + "JOINT b { OFFSET 0 0 0 }" * 3000,
            "limit of 2,000 joints",
        ),
        ("amc", AMC.rsplit("shin", 1)[0], "line 13: frame 3 needs one line for 'shin'"),
        ("amc", AMC.replace("\n2\n", "\n7\n"), "line 7: frame 7 follows frame 1"),
        ("amc", AMC.replace("shin", "calf"), "line 6: .* not 'calf'"),
        ("amc", AMC.replace("shin", "shin 1"), "line 6: expected 1 values, found 2"),
        ("amc", ":DEGREES\n", "no frames"),
        ("txt", "\n", "no frames"),
        ("txt", TABLE + "x" + ",0" * 98, "line 4: 'x'"),
    ],
    ids=lambda value: re.sub(r"\W+", "_", value[-20:]),
)
def test_bad_files_are_named(read, kind, text, message):
    with pytest.raises(InputError, match=f"my take.{kind}.*{message}"):
        read(kind, text)


@pytest.mark.parametrize(
    "old, new, message",
    [
        (":hierarchy", "", "no :hierarchy"),
        ("thigh shin", "thigh shin tail", "second place"),
        ("thigh shin", "shin shin", "does not reach bone 'shin'"),
        ("length 7", "", "has no length"),
        ("dof rx\n", "dof l\n", "'l' is not supported"),
    ],
)
def test_bad_skeleton_files_are_named(read, old, new, message):
    with pytest.raises(InputError, match=f"rig.asf.*{message}"):
        read("amc", AMC, sources.ASF.replace(old, new))


@pytest.mark.parametrize("kind, text", [("bvh", BVH), ("amc", AMC)], ids=["bvh", "amc"])
def test_losing_any_line_is_refused_or_harmless(read, kind, text):
    lines, clean = text.splitlines(), read(kind, text).positions()
    for lost in range(len(lines)):
        try:
            found = read(kind, "\n".join(lines[:lost] + lines[lost + 1 :]))
        except InputError:
            continue
        assert_array_equal(found.positions(), clean)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.bvh").open("wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="beyond the limit"):
        read_bvh(tmp_path / "huge.bvh")


def test_written_bvh_keeps_a_files_channels(read, tmp_path):
    text = sources.bvh(FRAMES, "YZX")
    write_bvh(read("bvh", text), tmp_path / "out.bvh", like=tmp_path / "my take.bvh")
    written = (tmp_path / "out.bvh").read_text(encoding="utf-8")
    assert re.findall("CHANNELS.*", written) == re.findall("CHANNELS.*", text)
    assert_allclose(np.loadtxt(written.splitlines()[-3:]), FRAMES, atol=1e-5)


@pytest.mark.parametrize("name", ["h36m", "smpl"])
def test_written_bvh_opens_in_another_library(tmp_path, name):
    motion = gaits.generate("synthetic_run", 0.2, seed=0)
    if name == "smpl":  # Its joints are not in depth-first order.
        motion = Motion(
            SKELETONS[name],
            sources.waves(10, (24, 3), 0, 2),
            motion.root_positions,
            29.97,
        )
    write_bvh(motion, tmp_path / "out.bvh")
    expected, again = by_name(motion), read_bvh(tmp_path / "out.bvh")
    assert again.frame_rate == pytest.approx(motion.frame_rate)
    root = bvhio.readAsHierarchy(str(tmp_path / "out.bvh"))
    root.loadPose(7)
    for joint, *_ in root.layout():
        assert_allclose(
            10 * np.array(joint.PositionWorld), expected[joint.Name][7], atol=0.1
        )
        assert_allclose(by_name(again)[joint.Name], expected[joint.Name], atol=1e-3)


def test_written_angles_never_jump(read, tmp_path):
    somersaults = np.zeros((90, 15))
    somersaults[:, 3:6] = np.outer(np.arange(90), [1, 7, 5])
    write_bvh(read("bvh", sources.bvh(somersaults)), tmp_path / "out.bvh")
    written = np.loadtxt((tmp_path / "out.bvh").read_text("utf-8").splitlines()[-90:])
    assert_allclose(written[:, 3:6], somersaults[:, 3:6], atol=1e-4)


def height(motion):
    return np.ptp(motion.positions()[0], axis=0).max()


def test_real_bvh_files_survive_a_round_trip(real_data, tmp_path):
    paths = sorted((real_data / "originals/bvh").glob("*.bvh"))
    assert len(paths) == 12
    for path, keep_channels in itertools.product(paths, (True, False)):
        motion = read_bvh(path)
        write_bvh(motion, tmp_path / "out.bvh", like=path if keep_channels else None)
        again = read_bvh(tmp_path / "out.bvh")
        assert again.skeleton.has_joints_of(motion.skeleton)
        assert again.frame_rate == motion.frame_rate
        assert np.abs(again.positions() - motion.positions()).max() < 1e-6 * height(
            motion
        )


def test_a_real_trial_agrees_with_its_bvh_twin(real_data):
    trial = read_amc(real_data / "originals/amc/05_20.amc", 120)
    twin = read_bvh(
        real_data / "originals/bvh/cmu_motionbuilder_05_20.bvh", 25.4 / 0.45
    )[1:]
    a, b = by_name(trial), by_name(twin)
    differences = []
    for s, side in ("l", "Left"), ("r", "Right"):
        legs = {
            "femur": "UpLeg",
            "tibia": "Leg",
            "foot": "Foot",
            "toes": "ToeBase",
            "toes_End": "ToeBase_End",
        }
        differences += [a[s + bone] - b[side + joint] for bone, joint in legs.items()]
        arm = [("humerus", "Arm"), ("radius", "ForeArm"), ("wrist", "Hand")]
        places = np.array([a[s + bone] - b[side + joint] for bone, joint in arm])
        differences += list(np.diff(places, axis=0))
    error = np.linalg.norm(differences, axis=-1).max() / height(trial)
    print(f"largest difference: {error:.6%} of body height")
    assert error < 1e-4


def test_the_roots_preset_moves_the_whole_motion(read):
    asf = sources.ASF.replace("position 0 0 0", "position 1 2 3")
    asf = asf.replace("orientation 0 0 0", "orientation 90 0 90")
    turn = Rotation.from_euler("xyz", [90, 0, 90], degrees=True).as_matrix()
    expected = read("amc", AMC).positions() @ turn.T + np.multiply([1, 2, 3], 50.8)
    assert_allclose(read("amc", AMC, asf).positions(), expected, atol=1e-9)


@pytest.mark.parametrize("gap", [",", ", ", " , ", ",\t"])
def test_acclaim_commas_are_white_space(read, gap):
    def with_commas(text):
        return re.sub(r"(?<=\S) +(?=\S)", gap, text)

    asf = sources.ASF.replace("direction 0 -1 0", "direction (0 -1 0)")
    found = read("amc", with_commas(AMC), with_commas(asf))
    assert_array_equal(found.positions(), read("amc", AMC).positions())


def test_an_amc_file_may_state_its_rate(read, tmp_path):
    path = tmp_path / "my take.amc"
    assert read("amc", f":SAMPLES-PER-SECOND 60\n{AMC}").frame_rate == 120  # As asked.
    assert read_amc(path).frame_rate == 60
    clip = read_clip(path)
    assert (clip.motion.frame_rate, list(clip.notes)) == (60, [])
    for header, message in (
        ("", "`frame_rate`"),
        (":samples-per-second 0\n", "positive"),
    ):
        path.write_text(header + AMC)
        with pytest.raises(InputError, match=message):
            read_amc(path)
