"""The papers' tables: their layout, a user's rows, and zero velocity as published."""

import csv
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tfds_builders
import zoo
from benchmarks import tables
from tests.tiny_models import randomize, tiny
from zoo.evaluation import PROTOCOLS
from zoo.evaluation.measures import Forecasts
from zoo.evaluation.published import TABLES
from zoo.evaluation.tables import ZERO_VELOCITY, Scorer, grids
from zoo.publishing.published_scores import CLAIMS

PARTS = [
    (f"{paper} {number}", part)
    for paper, own in TABLES.items()
    for number, table in own.items()
    for part in table.parts
]


def test_every_table_is_listed_and_fits_its_protocol_and_presets(capsys):
    tables.main([])
    assert capsys.readouterr().out.count("\n") == 2 + sum(map(len, TABLES.values()))
    assert all(t.parts or t.obstacle for own in TABLES.values() for t in own.values())
    for _, part in PARTS:
        assert set(part.actions) <= {*PROTOCOLS[part.protocol].actions, "average"}
        assert set(part.presets) <= set(zoo.hub.preset_names())
        assert sum(part.blocks) in (0, len(part.actions))
        assert {row.shape[1] for row in part.published.values()} <= {
            len(part.horizons_ms)
        }


def test_a_cards_published_figures_are_those_of_the_table():
    angles, positions = TABLES["ltd"]["4"].parts
    for name, rows in (
        ("ltd_angles_cmu", angles.published["LTD"]),
        ("ltd_cmu", positions.published["LTD 3D"]),
    ):
        assert_allclose(list(CLAIMS[name].figures.values()), rows[:-1, [0, 3, 4]])


def test_an_average_covers_the_same_actions_in_every_row():
    part = TABLES["ltd"]["4"].parts[0]
    ours = np.ones((9, 5))
    ours[1] = np.nan
    _, (header, *rows) = grids(part, {ZERO_VELOCITY: ours})
    assert header[-1] == "average (7 actions) 1000"
    assert rows[2][0] == "LTD" and rows[2][-1] == f"{(8 * 1.33375 - 1.00) / 7:.2f}"


@pytest.mark.slow
def test_one_model_for_each_action_is_one_row(
    generated, data_dir, tmp_path, monkeypatch
):
    dataset, part = generated("h36m_motion"), TABLES["skelnet"]["2"].parts[0]
    monkeypatch.setattr(part, "presets", [])
    monkeypatch.chdir(tmp_path)
    wanted = []
    for scale, action in enumerate(part.actions, 1):
        model = randomize(tiny("skelnet"), 0.02 * scale)
        model.save(f"={action}.keras")
        wanted += zoo.evaluate(
            model, "h36m_euler_8", dataset, actions=[action]
        ).average[:1]
    tables.main(
        [
            "skelnet",
            "2",
            "--model=={action}.keras",
            "--output=t.csv",
            f"--data_dir={data_dir}",
        ]
    )
    rows = {
        r[0]: r[1:]
        for r in csv.reader(io.StringIO((tmp_path / "t.csv").read_text()))
        if r
    }
    assert rows["Skel-TNet"][:3] == ["0.21", "0.34", "0.43"]
    assert rows["motion-zoo: ={action}.keras"][::5] == [
        f"{each:.2f}" for each in wanted
    ]
    assert len(set(wanted)) == 3
    with pytest.raises(
        SystemExit, match="does not fit this table: it predicts positions"
    ):
        tables.main(["skelnet", "2", "--model=ltd_h36m", f"--data_dir={data_dir}"])


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ("spl 2", "DIP"),
        ("pvred viii", "ablation"),
        ("ltd 9", "table"),
        ("x 1", "paper"),
    ],
)
def test_refusals(words, error):
    with pytest.raises(SystemExit, match=error):
        tables.main(words.split())


def test_the_body_parts_errors_make_up_the_whole(generated):
    model, dataset = tiny("skelnet"), generated("h36m_motion")
    protocol = PROTOCOLS["h36m_euler_parts"]
    (recording, *_) = dataset.recordings("test", ["walking"])
    truth = model.space.poses_of(recording.motion)[None, :25]
    forecasts = Forecasts(truth[:, ::-1], truth, dataset.skeleton)
    whole, *parts = (
        each.score(forecasts, [2, 25]).values for each in protocol.measures
    )
    assert_allclose(np.linalg.norm(parts, axis=0), whole, rtol=1e-5)
    assert np.max(parts) < whole.max()


@pytest.mark.slow
def test_zero_velocity_is_as_published(real_data, real_data_dir):
    for name, folder in ("h36m_motion", "h36m"), ("cmu_motion", "cmu_benchmark"):
        tfds_builders.prepare(name, real_data / folder, real_data_dir)
    scorer, checked = Scorer(real_data_dir), []
    for name, part in PARTS:
        # The symbolic paper's row follows from no known protocol.
        if "Zero velocity" in part.rows and not name.startswith("symbolic"):
            printed = part.published["Zero velocity"]
            if name == "ltd 1":  # The misprint.
                printed[[9, 15], 1] -= 1, 1 / 15
            assert_allclose(
                scorer.row(ZERO_VELOCITY, part), printed, atol=0.0075, err_msg=name
            )
            checked.append(name)
    assert len(checked) == 10
