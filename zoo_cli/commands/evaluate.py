"""The evaluate command."""

import sys

from absl.flags import FlagValues

import zoo
from zoo.evaluation import files, general, write_csv, write_json
from zoo.evaluation.report import side_by_side
from zoo.evaluation.scoring import Benchmark, baseline, find_protocol
from zoo.evaluation.windows import ProtocolWindows
from zoo_cli import say
from zoo_cli.inputs import dataset_for, load_model, open_dataset
from zoo_core import viz
from zoo_core.runtime import Model
from zoo_core.runtime.onnx_model import OnnxModel
from zoo_core.viz.figures import check_picture


def run(flags: FlagValues) -> None:
    if not (flags.model or flags.predictions):
        raise zoo.InputError("evaluate needs --model or --predictions.")
    if flags.plot:
        check_picture(flags.plot)
    wanted = find_protocol(flags.protocol, flags.dataset, general.BASELINE_RATE)
    trained: dict[str, Model | None] = {
        name: OnnxModel(name) if name.lower().endswith(".onnx") else load_model(name)
        for name in flags.model
    }

    # Under a general protocol, baselines take the rate and body of the models beside them.
    peer = next((model.space for model in trained.values() if model is not None), None)
    baseline_rate = peer.frame_rate if peer else wanted.frame_rate
    skeleton = peer.skeleton if peer else None
    chosen = dataset_for(flags.dataset or wanted.dataset, skeleton, flags)
    dataset = open_dataset(chosen, flags).suited_to(skeleton)
    benchmarks = {}
    for name, model in trained.items():
        rate = baseline_rate if model is None else model.space.frame_rate
        protocol = find_protocol(flags.protocol, dataset.name, rate)
        if model is None:
            model = baseline(protocol, dataset.skeleton, name)
        model.name = name
        benchmarks[name] = Benchmark(
            model, protocol, dataset, flags.split, flags.action
        )

    protocol = find_protocol(flags.protocol, dataset.name, wanted.frame_rate)
    reports = []
    for (
        path
    ) in flags.predictions:  # On the dataset's own joints, as `windows` wrote them.
        own = open_dataset(flags.dataset or wanted.dataset, flags)
        windows = ProtocolWindows(protocol, own, flags.split, flags.action)
        reports.append(files.score_predictions(windows, path))
        say(reports[-1], end="\n\n")
    for benchmark in benchmarks.values():
        reports.append(benchmark.report(progress=sys.stderr.isatty()))
        say(reports[-1], end="\n\n")
    if len(reports) > 1:
        say(side_by_side(reports))
        if flags.predictions and own.skeleton != dataset.skeleton:
            say(
                "Files are scored on the dataset's joints, and models on the common body's."
            )
    if flags.json:
        write_json(reports, flags.json)
    if flags.csv:
        write_csv(reports, flags.csv)
    if flags.plot:
        viz.report_curves([report.to_dict() for report in reports], flags.plot)
