"""What the results page needs beyond the cards: latencies, and the baselines' scores.

python -m benchmarks.presets latency
python -m benchmarks.presets baselines
python -m benchmarks.presets floors
python -m benchmarks.presets realism
"""

import argparse
import functools
import statistics
import tempfile
import timeit
from collections.abc import Callable
from typing import Any

import tensorflow as tf

import zoo
from benchmarks import measured
from zoo.evaluation import PROTOCOLS
from zoo.evaluation.scoring import baseline
from zoo.publishing.cards import COMMON_PROTOCOLS
from zoo_core.geometry import SKELETONS
from zoo_core.runtime.probes import probe


def latency() -> dict[str, dict[str, float]]:
    """Milliseconds for one window, through each endpoint of each SavedModel.

    It keeps the figures that it has. Delete `measured/latency.json` to measure all anew.
    """
    known = measured.load("latency") if measured.exists("latency") else {}
    results: dict[str, dict[str, float]] = {}
    for card in map(zoo.hub.card, zoo.hub.preset_names()):
        name = measured.versioned(card)
        if name in known:
            results[name] = known[name]
            continue
        # A large preset has no SavedModel of its own.
        with tempfile.TemporaryDirectory() as folder:
            zoo.export(zoo.load(name), folder)
            exported = tf.saved_model.load(folder)
        past, results[name] = tf.constant(probe(zoo.load(name))), {}
        for endpoint in "serve", "serve_xla":
            call = functools.partial(getattr(exported, endpoint), past)
            results[name][endpoint] = _milliseconds(call)
    return results


def _milliseconds(call: Callable[[], Any]) -> float:
    seconds = timeit.repeat(call, number=1, repeat=120)[20:]
    return round(1000 * statistics.median(seconds), 2)


def baselines() -> dict[str, dict[str, Any]]:
    results: dict[str, dict[str, Any]] = {}
    for name in "zero_velocity", "running_average":
        results[name] = {}
        for protocol in COMMON_PROTOCOLS:
            model = baseline(PROTOCOLS[protocol], SKELETONS["h36m"], name)
            report = zoo.evaluate(model, protocol).to_dict()
            metrics = {
                k: {"average": v["average"]} for k, v in report["metrics"].items()
            }
            results[name][protocol] = report | {"per_action": {}, "metrics": metrics}
    return results


def floors() -> dict[str, dict[str, dict[str, list[float]]]]:
    """Zero velocity's metrics by action, for each preset that has no published figure."""
    results = {}
    for card in map(zoo.hub.card, zoo.hub.preset_names()):
        if not card["published"]["figures"]:
            keys = "skeleton", "representation", "root", "frame_rate"
            model = zoo.models.create(
                "zero_velocity", **{k: card["contract"][k] for k in keys}
            )
            dataset = zoo.pipeline.MotionDataset(card["training_data"]["name"])
            tables = zoo.evaluate(model, card["headline"], dataset).tables
            results[card["name"]] = {
                t.measure.name: dict(t.rows) for t in tables if not t.measure.brief
            }
    return results


def realism() -> dict[str, dict[str, float]]:
    """`h36m_dlow`'s measures for zero velocity, and for a preset whose card lacks some."""
    still = baseline(PROTOCOLS["h36m_dlow"], SKELETONS["h36m"])
    models = {"futures_h36m/1": zoo.load("futures_h36m/1"), "zero_velocity": still}
    return {
        name: {
            t.measure.name: t.average[0]
            for t in zoo.evaluate(model, "h36m_dlow").tables
        }
        for name, model in models.items()
    }


def main() -> None:
    measurements = {
        each.__name__: each for each in (latency, baselines, floors, realism)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=measurements)
    what = parser.parse_args().what
    measured.save(what, measurements[what]())


if __name__ == "__main__":
    main()
