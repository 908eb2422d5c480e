"""Writes `docs/results.md` and its plot, from the cards and `benchmarks/measured`.

python -m benchmarks.results
"""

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

_CLAIM_NOTES = """\
The networks are narrow and the runs short, so they show what helps early in training;
`--scale=5` multiplies all steps by five.

- **SPL:** `joint_angle` is on 29 minutes of AMASS, with the input divided by its deviation and
  no dropout. All else here is on Human3.6M. The paper's hierarchy beats the three others seed
  for seed, but their ranges overlap.
- **Skel-TNet:** Tables 3 and 5 have a model per action, trained on all takes, as published.
  The paper's figure for Table 3 is over all 15 actions. Table 6's rivals lack a part and its
  steps, as in the paper; its joint training chains the parts, where ours keeps them parallel.
- **Symbolic labels** are [model-labelled](papers.md#symbolic-labels), and the rival has a wider
  pose encoder in their place. The paper plots its gain, and prints no figure for it.
- **PVRED and LTD** are averaged over walking, eating, smoking and discussion."""
_STEERING_NOTES = """\
Actions tell the posture, but little of the arms, where most of the error is. Clusters tell the
whole pose, and so steer more. Neither model foresees a change of label. Below, a synthetic walk
goes on under "walking", in ever shorter steps; and under "steps", "sitting down" and "sitting
on chair" in turn. The hips are the origin."""
_LEARNED = 0.98  # Of zero velocity's error.

Card = dict[str, Any]


def page() -> str:
    cards = [zoo.hub.card(name) for name in zoo.hub.preset_names()]
    sections = [
        "# Results",
        "Each preset's scores, beside its paper's and beside each other's.",
        "    motion-zoo evaluate --model=ltd_h36m --protocol=h36m_mpjpe_256",
        "Such a command recomputes any preset's score here. They are those of its newest "
        "version, on the test split.\n`python -m benchmarks.results` writes this page from "
        "the presets' cards.",
        "## Presets",
        _presets(cards),
        "Training ran on one or two shared CPU cores, whose pace varied by up to a factor of "
        "two. Latency is the median for one\nwindow on those cores, from "
        "`python -m benchmarks.presets latency`. Weights trained on Human3.6M or AMASS are\n"
        "for non-commercial research; those trained on CMU, or CMU and ACCAD, are free for "
        "any use, with the credit on their cards.",
        "## Beside the papers",
        "The presets of the papers are narrower than the published networks, and trained for "
        "minutes. Each card lists\nits departures under `differs_from_paper`. The exception "
        "is `skel_tnet_h36m_paper`: it ran the published recipe to its end,\nonce and "
        "untuned, as one model for all actions, where the paper has one for each. "
        "In joint error it is\nno better than zero velocity at 80 ms and at 1 s.",
        markdown(
            ["Preset", "Beside", "Protocol", "At ms", "Here", "Published", "Worst gap"],
            (row for card in cards for row in _beside_paper(card)),
        ),
        "Both sides are averaged over the actions that both have; our CMU files lack one of "
        "eight, and five training files.\n`ltd_angles_cmu`'s worst gap is one window's "
        "thumb, whose Euler angles flip at gimbal lock; later it is about 10% behind.\n"
        "The symbolic paper's rows may not compare with ours, as its zero velocity does not "
        "follow from its protocol.\nAgainst LTD's own Table 2, on 8 windows per "
        "action, `ltd_h36m` is 5.5 to 7.6% behind. For each action,\nprint a paper's own "
        "table with our rows, scored now:",
        "    motion-zoo tables          # lists all, and what stands in the way\n"
        "    motion-zoo tables ltd 2 --model=runs/mine --output=table.csv",
        "Weights and settings are chosen on validation data. But test scores sent us back to "
        "four presets: `ltd_cmu`,\n`pvred_h36m`, `seq2seq_spl_h36m` and `symbolic_h36m` got "
        "their second versions because the first fell short\nof the paper there. Those four, "
        "and `ltd_angles_h36m`, have been scored on the test split twice.\n"
        "`ltd_angles_cmu`'s test score led to three more trials on validation data, of which "
        "none was better.",
        "These have no published figure, so they stand beside zero velocity, at 400 ms, "
        "or for many futures over 2 s:",
        markdown(
            ["Preset", "Protocol", "Metric", "Here", "Zero velocity"],
            (row for card in cards for row in _beside_zero_velocity(card)),
        ),
        "## AMASS",
        "These presets take the default `amass_motion`. They learned from under half an hour "
        "of ACCAD, CMU and DFaust,\nwhich is about 1% of AMASS. Each is scored on "
        "[four performers whom it never saw](protocols.md#unseen-performers),\nin its own "
        "pose space at 400 ms, and as a share of zero velocity's error.",
        _amass(cards),
        "## Human3.6M under the same protocols",
        "Horizons beyond a model's own come from an autoregressive rollout.",
        "![Mean joint error against the horizon](images/horizons.png)",
        f"Mean joint error in mm (`{_CURVE}`); NPSS of positions in the papers' form, over "
        "the span that ends at each\nhorizon (`npss_real` of `h36m_npss_positions`); and "
        "Euler error (`h36m_euler_8`):",
        _scores(cards),
        "## Many futures",
        "Under [`h36m_dlow`](protocols.md#many-futures), in metres. Published errors are as "
        "CacheFlow (arXiv 2505.13140) and\nGST-FM quote them. Our 50 futures are trained "
        "to cover the truth as a set, where most of those\ndraw 50 at random. That favours "
        "us on ADE and FDE, and ours lie closer together.",
        _futures(_ERRORS, _published_futures()),
        "Version 1 slows down, which `cmd` shows. Version 2 is trained on speed too, and "
        "pays with a slight sway in\nsome gestures, and with a worse deterministic "
        "forecast. Version 1 had been scored on the test subjects before version 2\nwas "
        "made. Here are the other "
        "[measures of realism](protocols.md#realism);\n"
        "`python -m benchmarks.presets realism` gives the rows that no card has.",
        _futures(_REALISM, {}),
        "The energy score, with the model's probabilities, with equal ones, and of its "
        "deterministic forecast alone:",
        _energies(cards),
        _futures_latency(),
        "## The papers' claims",
        "    python -m benchmarks.claims WORKDIR",
        "That runs each paper's own ablation, with its metric, on three "
        "seeds. Scores are on validation\ndata, as the mean and the range of the seeds. A "
        "claim **shows** if every seed with the idea beats every seed without.\n"
        "If neither side is 2% better than zero velocity, the runs cannot tell.",
        _claims(),
        _CLAIM_NOTES,
        "### Steering by labels",
        "`python -m benchmarks.steering` scores `symbolic_actions_h36m` on the validation "
        "subject, and as a control its recipe\nwith clusters of poses for labels. Errors "
        "are in mm, with the model's own labels and then with the true future ones.",
        _steering(),
        _STEERING_NOTES,
        "![One past, continued under walking and under sitting down](images/labels_poses.png)",
    ]
    return "\n\n".join(sections) + "\n"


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


def _futures_latency() -> str:
    forms = measured.load("futures")
    general = forms.pop("futures_general")
    times = ", ".join(f"{ms:.1f} ms in {form}" for form, ms in forms.items())
    return (
        f"All 50 futures of one window take {times}.\nThe 20 of `futures_general` take "
        f"{general:.1f} ms in ONNX Runtime on one thread. `python -m benchmarks.presets "
        "futures` measures these."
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
            "Idea, against",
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
    header = ["Labels", "1 s", "4 s", "4 s, without the arms", "Forecast labels right"]
    return markdown([*header, "Holding its last", "Holding the true last"], rows)


def _at(
    report: dict[str, Any], values: list[float], horizons: Sequence[int]
) -> list[float]:
    return [values[report["horizons_ms"].index(ms)] for ms in horizons]


def _number(report: dict[str, Any], value: float) -> str:
    return f"{value:.1f}" if report["unit"].endswith("mm") else f"{value:.2f}"


def main() -> None:
    atomic.write_text(DOCS / "results.md", page())
    cards = [zoo.hub.card(name) for name in zoo.hub.preset_names()]
    zoo.viz.report_curves(_reports(cards, _CURVE), DOCS / "images" / "horizons.png")


if __name__ == "__main__":
    main()
