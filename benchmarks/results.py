"""Fills in the tables of the README and `docs/results.md`, and draws that page's plot.

python -m benchmarks.results

The figures come from the presets' cards and from `benchmarks/measured`. A table stands
between the comments `<!-- table: NAME -->` and `<!-- end -->`, and all else is left alone.
"""

import re
from collections.abc import Iterator, Sequence
from statistics import mean
from typing import Any

import numpy as np

import zoo
from benchmarks import DOCS, measured
from zoo.evaluation.published import TABLES
from zoo.evaluation.tables import markdown
from zoo_core import atomic
from zoo_core.runtime import matching

_CURVE = "h36m_mpjpe_4s"
_COLUMNS = {
    (_CURVE, "mpjpe"): ("Joint error", [80, 400, 1000, 2000, 4000], ".1f"),
    ("h36m_npss_positions", "npss_real"): ("NPSS", [1000, 2000, 4000], ".3f"),
    ("h36m_euler_8", "euler"): ("Euler", [80, 400, 1000], ".2f"),
}
_ERRORS = {
    "apd": ".1f",
    "ade": ".3f",
    "fde": ".3f",
    "mmade": ".3f",
    "mmfde": ".3f",
    "cmd": ".2f",
}
_REALISM = dict.fromkeys(
    ("apde", "stretch", "jitter", "median_speed", "limb_speed", "acceleration"), ".2f"
)

PAGES = DOCS / "results.md", DOCS.parent / "README.md"
_MARKED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.S)
_HORIZONS_MS = 80, 400, 1000
# Each model's preset, and its row in the published table of baselines.
_BASELINES = {
    "Tempo, our own": ("tempo_h36m", None),
    "GGMotion, short model": (None, "GGMotion, short model"),
    "siMLPe": ("simlpe_h36m", "siMLPe"),
    "PGBIG": ("pgbig_h36m", "PGBIG"),
    "HisRepItself": ("hisrepitself_h36m", "HisRepItself"),
    "LTD, short-term": ("ltd_short_h36m", "LTD, 10 in, 10 out"),
    "LTD, long-term": ("ltd_h36m", "LTD, 10 in, 25 out"),
    "STS-GCN": ("stsgcn_h36m", "STS-GCN"),
    "Symbolic labels": ("symbolic_h36m", None),
    "PVRED": ("pvred_h36m", None),
    "Seq2seq with SPL": ("seq2seq_spl_h36m", None),
    "Skel-TNet": ("skel_tnet_h36m", None),
    "SkelNet": ("skelnet_h36m", None),
    "Zero velocity": ("zero_velocity", None),
}
_LEARNED = 0.98  # Of zero velocity's error.

Card = dict[str, Any]


def filled(page: str) -> str:
    """The page, with each of its tables as the cards now give it."""
    cards = [zoo.hub.card(name) for name in zoo.hub.preset_names()]
    tables = {
        "models": lambda: _models(cards),
        "presets": lambda: _presets(cards),
        "papers": lambda: markdown(
            [
                "Preset",
                "Paper",
                "Protocol",
                "Horizons, ms",
                "Ours",
                "Published",
                "Worst gap",
            ],
            (row for card in cards for row in _beside_paper(card)),
        ),
        "unpublished": lambda: markdown(
            ["Preset", "Protocol", "Metric", "Ours", "Zero velocity"],
            (row for card in cards for row in _beside_zero_velocity(card)),
        ),
        "amass": lambda: _amass(cards),
        "h36m": lambda: _scores(cards),
        "futures": lambda: _futures(_ERRORS, _published_futures()),
        "realism": lambda: _futures(_REALISM, {}),
        "energies": lambda: _energies(cards),
        "claims": _claims,
        "steering": _steering,
    }
    return _MARKED.sub(lambda m: f"{m[1]}\n{tables[m[2]]()}\n\n{m[3]}", page)


def _models(cards: list[Card]) -> str:
    scores = {c["name"]: c["scores"] for c in cards} | measured.load("baselines")
    (part,) = TABLES["baselines"]["1"].parts
    rows = []
    for title, (preset, row) in _BASELINES.items():
        ours = theirs = ["", ""]
        if preset in scores:
            report = scores[preset][_CURVE]
            ours = [
                f"`{preset}`",
                _listed(_at(report, report["average"], _HORIZONS_MS)),
            ]
        if row:
            at = dict(zip(part.horizons_ms, part.published[row][0], strict=True))
            theirs = [_listed([at[ms] for ms in _HORIZONS_MS]), part.sources[row]]
        rows.append([title, *ours, *theirs])
    return markdown(
        ["Model", "Our preset", "Ours, mm", "Published, mm", "Source"], rows
    )


def _listed(values: Sequence[float]) -> str:
    return ", ".join("-" if np.isnan(value) else f"{value:.1f}" for value in values)


def _presets(cards: list[Card]) -> str:
    latency = measured.load("latency")
    return markdown(
        [
            "Preset",
            "What it is",
            "Takes",
            "Parameters",
            "MB",
            "Training, min",
            "`serve`, ms",
            "`serve_xla`, ms",
        ],
        (
            [
                f"`{measured.versioned(card)}`",
                card["about"].rstrip("."),
                matching.datasets_for(card["contract"]["skeleton"]),
                f"{card['parameters']:,}",
                f"{card['files']['model.keras']['bytes'] / 1e6:.1f}",
                f"{card['training_seconds'] / 60:.0f}",
                *(f"{ms:.1f}" for ms in latency[measured.versioned(card)].values()),
            ]
            for card in cards
        ),
    )


def _beside_paper(card: Card) -> Iterator[list[str]]:
    report, published = card["scores"][card["headline"]], card["published"]
    rows = report["per_action"] | {"average": report["average"]}
    if actions := [action for action in published["figures"] if action in rows]:
        ours = np.mean(
            [_at(report, rows[a], published["horizons_ms"]) for a in actions], 0
        )
        theirs = np.mean([published["figures"][action] for action in actions], 0)
        yield [
            f"`{card['name']}`",
            published["source"],
            f"`{card['headline']}`",
            ", ".join(map(str, published["horizons_ms"])),
            *(", ".join(_number(report, v) for v in row) for row in (ours, theirs)),
            f"{max(ours / theirs) - 1:+.1%}",
        ]


def _beside_zero_velocity(card: Card) -> Iterator[list[str]]:
    report = card["scores"][card["headline"]]
    if card["headline"].startswith("amass_unseen"):
        return  # It has a table of its own.
    for name, floor in measured.load("floors").get(card["name"], {}).items():
        metric = report["metrics"][name]
        horizon = 400 if 400 in report["horizons_ms"] else report["horizons_ms"][0]
        values = (
            _at(report, each, [horizon])[0]
            for each in (metric["average"], floor["average"])
        )
        yield [
            f"`{card['name']}`",
            f"`{card['headline']}`",
            f"{name}, {metric['unit']}",
            *(_number(metric, value) for value in values),
        ]


def _amass(cards: list[Card]) -> str:
    parts = "ACCAD", "CMU", "DFaust", "average"
    rows = []
    for card in cards:
        if not card["headline"].startswith("amass_unseen"):
            continue
        report = card["scores"][card["headline"]]
        floor = measured.load("floors")[card["name"]][report["metric"]]
        own = report["per_action"] | {"average": report["average"]}
        cells = []
        for part in parts:
            error, still = (_at(report, each[part], [400])[0] for each in (own, floor))
            cells.append(f"{_number(report, error)} ({error / still:.2f})")
        rows.append([f"`{card['name']}`", report["unit"], *cells])
    return markdown(["Preset", "Unit", *parts[:-1], "All windows"], rows)


def _reports(cards: list[Card], protocol: str) -> list[dict[str, Any]]:
    scores = [card["scores"] for card in cards] + [*measured.load("baselines").values()]
    reports = [each[protocol] for each in scores if protocol in each]
    return sorted(reports, key=lambda report: sum(report["average"][:8]))


def _scores(cards: list[Card]) -> str:
    scores = {c["name"]: c["scores"] for c in cards} | measured.load("baselines")
    rows = []
    for model in (report["model"] for report in _reports(cards, _CURVE)):
        rows.append([f"`{model}`"])
        for (protocol, measure), (_, horizons, form) in _COLUMNS.items():
            if report := scores[model].get(protocol):
                values = _at(report, report["metrics"][measure]["average"], horizons)
            rows[-1].append(
                ", ".join(format(v, form) for v in values) if report else ""
            )
    titles = (
        f"{title} at {', '.join(map(str, ms))} ms" for title, ms, _ in _COLUMNS.values()
    )
    return markdown(["Model", *titles], rows)


def _published_futures() -> dict[str, list[float | None]]:
    """Each method's figures, in the order of `_ERRORS`, the best ADE first."""
    parts = {
        part.measure or "ade": part.published for part in TABLES["futures"]["1"].parts
    }
    return {
        method: [
            float(parts[name][method][0, 0]) if method in parts[name] else None
            for name in _ERRORS
        ]
        for method in sorted(parts["ade"], key=lambda each: parts["ade"][each][0, 0])
    }


def _futures(columns: dict[str, str], published: dict[str, list[float | None]]) -> str:
    """`columns` are measures of `h36m_dlow`, each with its format."""
    card = zoo.hub.card("futures_h36m")
    own = {
        k: v["average"][0] for k, v in card["scores"]["h36m_dlow"]["metrics"].items()
    }
    models = {measured.versioned(card): own} | measured.load("realism")
    rows = {
        f"`{model}`": [scores[name] for name in columns]
        for model, scores in models.items()
    }
    return markdown(
        ["Model", *(f"`{name}`" for name in columns)],
        (
            [model]
            + [
                "" if value is None else format(value, form)
                for value, form in zip(values, columns.values(), strict=True)
            ]
            for model, values in (rows | published).items()
        ),
    )


def _energies(cards: list[Card]) -> str:
    names = "energy", "energy_equal", "energy_guess"
    reports = [card["scores"][card["headline"]] for card in cards]
    return markdown(
        ["Preset", "Protocol", "With probabilities", "Equal", "Deterministic"],
        (
            [
                f"`{r['model']}`",
                f"`{r['protocol']}`",
                *(f"{r['metrics'][name]['average'][0]:.3f}" for name in names),
            ]
            for r in reports
            if "energy" in r["metrics"]
        ),
    )


def _claims() -> str:
    return markdown(
        [
            "Paper",
            "Proposal, alternative",
            "Measure",
            "With",
            "Without",
            "Zero velocity",
            "Change",
            "In the paper",
            "Shows",
            "Steps, minutes a run",
        ],
        (
            [
                study["paper"],
                *_claim(claim),
                f"{study['steps']:,}, {study['median_seconds'] / 60:.1f}",
            ]
            for study in measured.load("claims").values()
            for claim in study["claims"]
        ),
    )


def _claim(claim: dict[str, Any]) -> list[str]:
    ours, rival = claim["scores"], claim["rival_scores"]
    form = ".1f" if claim["measure"] == "mpjpe" else ".3f"

    def spread(scores: list[float]) -> str:
        return f"{mean(scores):{form}} ({min(scores):{form}} to {max(scores):{form}})"

    def change(ours: float, rival: float) -> str:
        return f"{ours / rival - 1:+.1%}"

    actions = claim["actions"] if len(claim["actions"]) < 4 else []
    action = "".join(f", {each}" for each in actions)
    return [
        f"{claim['variant']}, {claim['rival']}",
        f"{claim['measure']}, {claim['ms']} ms{action}",
        spread(ours),
        spread(rival),
        f"{claim['zero_velocity']:{form}}",
        change(mean(ours), mean(rival)),
        change(*claim["published"]) if claim["published"] else "",
        _verdict(claim),
    ]


def _verdict(claim: dict[str, Any]) -> str:
    ours, rival = claim["scores"], claim["rival_scores"]
    if min(mean(ours), mean(rival)) > _LEARNED * claim["zero_velocity"]:
        return "Cannot tell"
    if max(ours) < min(rival):
        return "**Yes**"
    return "The reverse" if max(rival) < min(ours) else "No"


def _steering() -> str:
    found = measured.load("steering")
    rows = []
    for kind in "actions", "clusters":
        errors, accuracy = found[kind]["errors"], found[kind]["accuracy"]
        pairs = zip(errors["own"], errors["true"], strict=True)
        rows.append(
            [
                f"Eleven {kind}",
                *(
                    f"{own:.1f}, {true:.1f} ({true / own - 1:+.0%})"
                    for own, true in pairs
                ),
                *(
                    f"{accuracy[key]:.1%}"
                    for key in ("forecast", "own_held", "true_held")
                ),
            ]
        )
    still = found["actions"]["errors"]["zero_velocity"]
    rows.append(["Zero velocity", *(f"{error:.1f}" for error in still), "", "", ""])
    header = ["Labels", "1 s", "4 s", "4 s, without the arms", "Labels right: forecast"]
    return markdown([*header, "Own last label", "True last label"], rows)


def _at(
    report: dict[str, Any], values: list[float], horizons: Sequence[int]
) -> list[float]:
    return [values[report["horizons_ms"].index(ms)] for ms in horizons]


def _number(report: dict[str, Any], value: float) -> str:
    return f"{value:.1f}" if report["unit"].endswith("mm") else f"{value:.2f}"


def main() -> None:
    for path in PAGES:
        atomic.write_text(path, filled(path.read_text("utf-8")))
    cards = [zoo.hub.card(name) for name in zoo.hub.preset_names()]
    zoo.viz.report_curves(_reports(cards, _CURVE), DOCS / "images" / "horizons.png")


if __name__ == "__main__":
    main()
