"""The table for a paper: seeds, published rows and LaTeX."""

import csv
import dataclasses

import numpy as np
import pytest

from zoo.evaluation import PROTOCOLS, Report, write_csv
from zoo.evaluation.comparison import compare
from zoo.evaluation.latex import latex
from zoo.evaluation.report import Table, over_seeds


def report(protocol, value, actions=None, model="mine", split="test"):
    protocol = PROTOCOLS[protocol]
    values = [value] * len(protocol.horizons_ms)
    rows = dict.fromkeys(actions or protocol.actions or ["walking"], values)
    tables = [Table(measure, values, rows) for measure in protocol.measures]
    return Report(model, protocol, split, 8, tables, [], 10, actions or ())


def quoted(*args, per_action=False, **kwargs):
    lines = compare([report(*args, **kwargs)], per_action, with_published=True).lines[
        :-1
    ]
    return {line.label: [cell and cell.value for cell in line.cells] for line in lines}


def test_seeds_give_the_mean_and_the_sample_deviation(tmp_path):
    mean = over_seeds(
        {seed: report("h36m_mpjpe_8", 10.0 + seed) for seed in (0, 2, 4)}, "runs"
    )
    assert mean.average == [12] * 8 and mean.tables[0].deviations["walking"] == [2] * 8
    assert "3 (0, 2, 4)" in str(mean) and "12.0 ± 2.0" in str(mean)
    assert (
        mean.to_dict()["seeds"] == [0, 2, 4]
        and mean.to_dict()["deviations"]["average"][0] == 2
    )
    assert r"runs & 10 & \textbf{12.0} $\pm$ 2.0 &" in latex(compare([mean]))
    write_csv([mean], tmp_path / "a.csv")
    first = next(
        csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    )
    assert (first["deviation"], first["seeds"]) == ("2.0", "3")


def test_published_rows_have_their_source_and_input_length():
    table = compare([report("h36m_mpjpe_256", 50.0)], with_published=True)
    (line,) = (each for each in table.lines if each.label == "siMLPe")
    assert (line.source, line.input_frames) == ("Guo et al. 2023", 50)
    assert [cell.value for cell in line.cells][::7] == [9.6, 109.4]
    assert all(each.source for each in table.lines[:-1])


def test_no_row_is_quoted_that_does_not_compare():
    assert not any(
        "Symbolic" in name or name == "TD" for name in quoted("h36m_mpjpe_256", 1.0)
    )
    assert quoted("h36m_mpjpe_256", 1.0, split="validation") == {}
    assert quoted("h36m_mpjpe_all", 1.0) == {}
    assert quoted("h36m_mpjpe_256", 1.0, ["walking"]) == {}  # They are averages alone.
    walking = quoted("h36m_euler_pvred", 1.0, ["walking"], per_action=True)
    assert list(walking) == ["PVRED"]  # Its rivals are in another Euler convention.
    # LTD's long-term average is of four actions, and ours of fifteen.
    assert quoted("h36m_mpjpe_8", 1.0)["LTD 3D"] == [
        12.1,
        25.0,
        51.0,
        61.3,
        *[None] * 4,
    ]
    assert quoted("h36m_dlow", 1.0)["CoMusion"] == [7.6, 0.35, 0.458, None, None, 3.202]


def test_a_published_average_covers_the_actions_that_were_scored():
    two = quoted("h36m_mpjpe_8", 1.0, ["walking", "eating"], per_action=True)["LTD 3D"]
    assert [two[0], two[8], two[16]] == [8.9, 8.8, pytest.approx(8.85)]


def test_the_best_of_each_column_is_bold_and_labels_stay_text():
    label = "[a]_b\n50% & $x^2$ #1 {~\\}"
    reports = [
        report("h36m_dlow", 0.5, model=label),
        report("h36m_dlow", 0.7, model="b"),
    ]
    first, second = latex(compare(reports)).splitlines()[-4:-2]
    assert first.startswith(
        r"{[}a{]}\_b 50\% \& \$x\textasciicircum{}2\$ \#1 "
        r"\{\textasciitilde{}\textbackslash{}\} & "
    )
    assert (
        first.count("textbf") == 5 and r"b & 10 & \textbf{0.700} & 0.700" in second
    )  # APD.


def test_every_row_of_a_table_by_action_has_the_same_cells():
    table = compare(
        [report("h36m_mpjpe_8", 50.0)], per_action=True, with_published=True
    )
    rows = [row for row in latex(table).splitlines() if row.endswith(r"\\")]
    cells = {row.count("&") for row in rows if "multicolumn" not in row}
    assert cells == {2 + 16} and sum("multicolumn" in row for row in rows) == 8
    assert "walkingtogether ms" in str(table)


def test_a_report_is_short_in_a_notebook():
    long = report("h36m_dlow", 0.5)
    long = dataclasses.replace(long, notes=["x"] * 1000)
    for each in long, long.protocol, long.tables[0]:
        assert len(repr(each)) < 150 and not np.char.count(repr(each), "\n")
    assert repr(long) == "<Report of mine on h36m_dlow (test): ade 0.500 m at 2000 ms>"
