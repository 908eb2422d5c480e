"""The evaluate command."""

import sys

from absl.flags import FlagValues

import zoo
from zoo.evaluation import files, general, write_csv, write_json
from zoo.evaluation.comparison import Comparison, compare
from zoo.evaluation.latex import latex
from zoo.evaluation.report import Report, over_seeds
from zoo.evaluation.scoring import Benchmark, baseline, find_protocol
from zoo.evaluation.windows import ProtocolWindows
from zoo.models.baselines import BASELINES
from zoo.training import seeds
from zoo_cli import say
from zoo_cli.inputs import dataset_for, load_model, open_dataset
from zoo_core import atomic, viz
from zoo_core.runtime import Model, presets
from zoo_core.runtime.hugging_face import is_address
from zoo_core.runtime.onnx_model import OnnxModel
from zoo_core.viz.figures import check_picture


def run(flags: FlagValues) -> None:
    if not (flags.model or flags.predictions):
        raise zoo.InputError("evaluate needs --model or --predictions.")
    if flags.plot:
        check_picture(flags.plot)
    wanted = find_protocol(flags.protocol, flags.dataset, general.BASELINE_RATE)
    runs = {name: _load(name) for name in flags.model}

    # Under a general protocol, baselines take the rate and body of the models beside them.
    trained = (model for own in runs.values() for model in own.values() if model)
    peer = next((model.space for model in trained), None)
    baseline_rate = peer.frame_rate if peer else wanted.frame_rate
    skeleton = peer.skeleton if peer else None
    chosen = dataset_for(flags.dataset or wanted.dataset, skeleton, flags)
    dataset = open_dataset(chosen, flags).suited_to(skeleton)

    def benchmark(name: str, model: Model | None) -> Benchmark:
        rate = baseline_rate if model is None else model.space.frame_rate
        protocol = find_protocol(flags.protocol, dataset.name, rate)
        model = model or baseline(protocol, dataset.skeleton, name)
        model.name = name
        return Benchmark(model, protocol, dataset, flags.split, flags.action)

    # A model that does not fit is refused before any is scored.
    benchmarks = {
        name: {seed: benchmark(name, model) for seed, model in own.items()}
        for name, own in runs.items()
    }
    protocol = find_protocol(flags.protocol, dataset.name, wanted.frame_rate)
    reports = []
    for path in flags.predictions:
        # On the dataset's own joints, as `windows` wrote them.
        plain = open_dataset(flags.dataset or wanted.dataset, flags)
        windows = ProtocolWindows(protocol, plain, flags.split, flags.action)
        reports.append(files.score_predictions(windows, path))
        say(reports[-1], end="\n\n")
    for name, own in benchmarks.items():
        reports.append(_report(name, own))
        say(reports[-1], end="\n\n")
    table = compare(reports, bool(flags.per_action or flags.action), flags.published)
    if flags.predictions and plain.skeleton != dataset.skeleton:
        table.notes.append(
            "Files are scored on the dataset's joints, and models on the common body's."
        )
    if len(reports) > 1 or flags.published:
        say(table)
    _write(reports, table, flags)


def _load(name: str) -> dict[int | None, Model | None]:
    """The models of one --model by their seeds, or its only one. A baseline is None."""
    if name.lower().endswith(".onnx"):
        return {None: OnnxModel(name)}
    is_path = not (presets.is_preset(name) or name in BASELINES or is_address(name))
    if runs := is_path and seeds.finished_runs(name):
        return {seed: zoo.load(run.path) for seed, run in runs.items()}
    return {None: load_model(name)}


def _report(name: str, benchmarks: dict[int | None, Benchmark]) -> Report:
    def scored(seed: int | None) -> Report:
        return benchmarks[seed].report(progress=sys.stderr.isatty())

    by_seed = {seed: scored(seed) for seed in benchmarks if seed is not None}
    return over_seeds(by_seed, name) if by_seed else scored(None)


def _write(reports: list[Report], table: Comparison, flags: FlagValues) -> None:
    if flags.latex:
        notes = [f"{each.model}: {note}" for each in reports for note in each.notes]
        atomic.write_text(flags.latex, latex(table, notes))
    if flags.json:
        write_json(reports, flags.json)
    if flags.csv:
        write_csv(reports, flags.csv)
    if flags.plot:
        viz.report_curves([report.to_dict() for report in reports], flags.plot)
