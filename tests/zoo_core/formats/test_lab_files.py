"""Motion labs' files open whenever their markers can be read, in any marker set."""

import struct
import tomllib
from importlib import resources

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import users
from tests.users import POINTS
from zoo_core import InputError, forecast_file
from zoo_core.formats import registry
from zoo_core.formats.files import as_file

pytestmark = pytest.mark.filterwarnings("ignore:No analog data")

MARKERS, LABELS = users.markers()
BLOCK = 512


def read(path):
    return registry.read(as_file(path), registry.Hints()).motion


def parameter(group, name, kind, shape, data):
    body = struct.pack("bB", kind, len(shape)) + bytes(shape) + data + b"\0"
    head = struct.pack("bb", len(name), group) + name.encode()
    return head + struct.pack("<H", len(body) + 2) + body


def c3d(points, labels, stated=None, analog=0, rate=50.0, more=b""):
    """Floats from an Intel processor, by the specification alone."""
    frames, count = points.shape[:2]
    last = min(stated or frames, 0xFFFF)
    header = struct.pack(
        "<BBHHHHHfHHf", 2, 0x50, count, analog, 1, last, 0, -1, 4, 1, rate
    )
    text = "".join(label.ljust(8) for label in labels).encode()
    parameters = b"".join([
        bytes([1, 0x50, 2, 84]),
        struct.pack("bb", 5, -1) + b"POINT" + struct.pack("<HB", 3, 0),
        parameter(1, "LABELS", -1, [8, len(labels)], text),
        parameter(1, "UNITS", -1, [2], b"mm"),
        more,
    ])  # fmt: skip
    rows = np.pad(points, [(0, 0), (0, 0), (0, 1)]).reshape(frames, -1)
    data = np.pad(rows, [(0, 0), (0, analog)]).astype("<f4").tobytes()
    return header.ljust(BLOCK, b"\0") + parameters.ljust(2 * BLOCK, b"\0") + data


def number(name, value):
    return parameter(1, name, 4, [], struct.pack("<f", value))


@pytest.mark.parametrize(
    "options",
    [
        {"analog": 1, "rate": 59.94},
        {"more": number("SCALE", 0.07) + number("RATE", 120)},
        {"more": number("RATE", 50) * 2},
        {"more": parameter(9, "OFFSET", 3, [200, 200], b"")},
        {"stated": len(MARKERS) + 1},
    ],
    ids=["analog", "stale", "twice", "nonsense", "one frame short"],
)
def test_odd_metadata_does_not_hide_the_markers(options, tmp_path):
    (path := tmp_path / "a.c3d").write_bytes(c3d(MARKERS, LABELS, **options))
    found = read(path)
    assert_allclose(found.values, MARKERS, atol=1e-3)
    assert found.frame_rate == options.get("rate", 50) and list(found.names) == LABELS
    assert ("and holds 150" in str(found.notes)) == ("stated" in options)


def test_more_frames_than_16_bits_hold(tmp_path):
    points = np.arange(1, 66_001.0)[:, None, None] * np.ones((2, 3))
    (path := tmp_path / "a.c3d").write_bytes(c3d(points, ["A", "B"]))
    assert_allclose(read(path).values, points)


def test_a_marker_at_the_origin_throughout_is_missing(tmp_path):
    points = MARKERS.copy()
    points[:, LABELS.index("LTOE")] = 0
    (path := tmp_path / "a.c3d").write_bytes(c3d(points, LABELS))
    result = forecast_file(path, seconds=0.1)
    assert result.humanoid.mapping["left_toe"] is None
    assert "Never seen in the past, and left out: LTOE." in result.notes


def with_unnamed_marker(text):
    text = users.trc(np.concatenate([MARKERS, MARKERS[:, :1]], 1), [*LABELS, "?"], "mm")
    return text.replace("\t?\t\t", "")


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\t\t\t", "   ", len(LABELS)),
        lambda text: text.replace("X1\tY1\tZ1\t", "X0\tY0\tZ0\t"),
        lambda text: text.replace("X1\tY1\tZ1\t", "X5\tY5\tZ5\t"),
        lambda text: text.replace("\t-", " -"),
        with_unnamed_marker,
    ],
)
def test_trc_as_its_writers_write_it(change, tmp_path):
    text = users.trc(MARKERS, LABELS, "mm")
    assert change(text) != text
    (path := tmp_path / "a.trc").write_text(change(text))
    assert_allclose(read(path).values, MARKERS, atol=1e-6)
    assert list(read(path).names) == LABELS


@pytest.mark.parametrize("has_titles", [True, False])
def test_qualisys_with_and_without_column_titles(has_titles, tmp_path):
    path = tmp_path / "a.tsv"
    path.write_text(users.qualisys(MARKERS, LABELS, has_titles=has_titles))
    found = read(path)
    assert_allclose(found.values, MARKERS, atol=1e-3)
    assert found.frame_rate == users.RATE and list(found.names) == LABELS


def test_qualisys_with_decimal_commas_and_spaces_between_thousands(tmp_path):
    points = np.abs(MARKERS) + 1.5
    head = f"FREQUENCY\t50\nANALOG\t0.5\nMARKER_NAMES\t{chr(9).join(LABELS)}\n"
    rows = ["\t".join(f"{v:_.3f}" for v in row.ravel()) for row in points]
    body = "\n".join(rows).replace(".", ",").replace("_", "\N{NO-BREAK SPACE}")
    (path := tmp_path / "a.tsv").write_text(head + body, encoding="utf-8")
    assert_allclose(read(path).values, points, atol=1e-3)
    # A first frame that is damaged is no part of the header.
    path.write_text(head + "#" + body, encoding="utf-8")
    with pytest.raises(InputError, match="line 4"):
        read(path)


def test_trc_names_that_spaces_would_shift_are_refused(tmp_path):
    text = users.trc(MARKERS, ["Top head", *LABELS[1:]]).replace("\t\t\t", " ")
    (path := tmp_path / "a.trc").write_text(text)
    with pytest.raises(InputError, match="names stand over"):
        read(path)


def test_a_long_table_with_units_and_a_name_typed_otherwise(tmp_path):
    rows = "0,Hips,1,2,3\n0,Head,4,5,6\n1,hips.,1,2,3\n1,Head,4,5,6\n2,Hips,1,2,3\n"
    (path := tmp_path / "a.csv").write_text(f"frame,joint,x,y,z\n-,,m,m,m\n{rows}")
    assert list(read(path).names) == ["Hips", "Head"]
    assert_allclose(read(path).values[:, 0], [[1, 2, 3]] * 3)


SETS = tomllib.loads(
    (resources.files("zoo_core.retarget") / "marker_sets.toml").read_text()
)
ROLES = {
    "ASI": "pelvis_front", "PSI": "pelvis_back", "KNE": "knee", "ANK": "ankle",
    "TOE": "toe", "SHO": "shoulder", "ELB": "elbow", "WRA": "wrist", "WRB": "wrist_medial",
}  # fmt: skip


def centres(path):
    result = forecast_file(path, seconds=0.1)
    return result, result.humanoid.points(result.past.positions())


@pytest.mark.parametrize("form", ["{side}_{word}", "{side}.{word}", "{word}_{side}"])
@pytest.mark.parametrize("name", SETS)
def test_every_marker_set_gives_the_joint_centres(name, form, tmp_path):
    def label(old):
        words = SETS[name].get(ROLES.get(old[1:]))
        return form.format(side=old[0], word=words.split()[0]) if words else old

    labels = list(map(label, LABELS))
    (path := tmp_path / "a.trc").write_text(users.trc(MARKERS, labels, "mm"))
    assert np.linalg.norm(centres(path)[1] - POINTS, axis=-1).max() < 20


def test_a_label_that_repeats_is_the_medial_marker(tmp_path):
    twins = [n for n, label in enumerate(LABELS) if label[1:] == "KNE"]
    knees = np.stack([users.point("left_knee"), users.point("right_knee")], 1)
    # The inner markers are set further in than the rule for an outer one alone expects.
    inner = knees + 2 * (knees - MARKERS[:, twins])
    labels = [*LABELS, *(LABELS[n] for n in twins)]
    path = tmp_path / "a.c3d"
    path.write_bytes(c3d(np.concatenate([MARKERS, inner], 1), labels))
    assert_allclose(
        centres(path)[1][:, [2, 6]], (inner + MARKERS[:, twins]) / 2, atol=0.01
    )


def test_the_head_of_a_metatarsal_is_not_the_head(tmp_path):
    kept = [n for n, label in enumerate(LABELS) if not label.endswith("HD")]
    points = np.concatenate(
        [MARKERS[:, kept], users.point("left_toe")[:, None] + 20], 1
    )
    labels = [*(LABELS[n] for n in kept), "MT5_Head"]
    (path := tmp_path / "a.trc").write_text(users.trc(points, labels, "mm"))
    assert centres(path)[0].humanoid.mapping["head"] is None
