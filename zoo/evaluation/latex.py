"""A comparison as a LaTeX table, for the package booktabs."""

import itertools
from collections.abc import Iterator, Sequence

from zoo.evaluation.comparison import Cell, Comparison

_MOST_COLUMNS = 16  # Further actions go into another block, as in the papers.
_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # After a line's end, they are options.
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def latex(comparison: Comparison, notes: Sequence[str] = ()) -> str:
    """A `tabular`, with the best of each column in bold. The notes become comments."""
    groups = list(comparison.by_action().items())
    count = max(_MOST_COLUMNS // len(groups[0][1]), 1)
    blocks = [dict(groups[n : n + count]) for n in range(0, len(groups), count)]
    width = sum(map(len, blocks[0].values()))
    comments = [f"{comparison.title}. It needs \\usepackage{{booktabs}}.", *notes]
    body = ("\n".join(_block(comparison, block, width)) for block in blocks)
    return "\n".join(
        [
            *(f"% {_one_line(each)}" for each in [*comments, *comparison.notes]),
            f"\\begin{{tabular}}{{lr{'r' * width}{'l' * comparison.has_sources}}}",
            r"\toprule",
            "\n\\midrule\n".join(body),
            r"\bottomrule",
            "\\end{tabular}\n",
        ]
    )


def _block(
    comparison: Comparison, actions: dict[str, list[int]], width: int
) -> Iterator[str]:
    numbers = list(itertools.chain(*actions.values()))

    def row(label: str, frames: object, cells: list[str], source: str) -> str:
        cells = [_escaped(label), str(frames), *cells, *[""] * (width - len(cells))]
        return " & ".join(cells + [_escaped(source)] * comparison.has_sources) + r" \\"

    if list(comparison.by_action()) != ["average"]:
        span = len(numbers) // len(actions)
        titles = (_escaped(action.replace("_", " ")) for action in actions)
        yield (
            " & & "
            + " & ".join(rf"\multicolumn{{{span}}}{{c}}{{{t}}}" for t in titles)
            + r" \\"
        )
        starts = range(3, 3 + len(numbers), span)
        yield " ".join(rf"\cmidrule(lr){{{n}-{n + span - 1}}}" for n in starts)
    unit = "" if comparison.is_by_measure else r"\,ms"
    headings = [comparison.heading(comparison.columns[n]) + unit for n in numbers]
    yield row("Method", "Input frames", headings, "Source")
    yield r"\midrule"
    best = {n: _best(comparison, n) for n in numbers}
    for line in comparison.lines:
        if any(line.cells[n] for n in numbers):
            cells = [_cell(line.cells[n], best[n]) for n in numbers]
            yield row(line.label, line.input_frames or "--", cells, line.source)


def _best(comparison: Comparison, column: int) -> float:
    """As printed, so that figures which look the same are both bold."""
    cells = (line.cells[column] for line in comparison.lines)
    values = [round(cell.value, cell.digits) for cell in cells if cell]
    return (
        max(values)
        if comparison.columns[column].measure.higher_is_better
        else min(values)
    )


def _cell(cell: Cell | None, best: float) -> str:
    if cell is None:
        return "--"
    text = f"{cell.value:.{cell.digits}f}"
    text = rf"\textbf{{{text}}}" if round(cell.value, cell.digits) == best else text
    if cell.deviation is None:
        return text
    return rf"{text} $\pm$ {cell.deviation:.{cell.digits}f}"


def _escaped(text: str) -> str:
    return _one_line(text).translate(_ESCAPES)


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
