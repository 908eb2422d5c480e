"""The forecast command."""

import collections
import contextlib
import functools
import json
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from absl.flags import FlagValues

import zoo_core
from zoo_cli import NO_MEMORY, progress, quiet, say
from zoo_cli.flags import COMMANDS
from zoo_core.clips.reading import SUFFIXES
from zoo_core.errors import check_name
from zoo_core.forecasting import output_files
from zoo_core.formats import files, registry
from zoo_core.runtime import loading
from zoo_core.runtime.onnx_model import OnnxModel

# The flags that the command acts on itself. All others are `forecast_file`'s arguments.
_OWN_FLAGS = ("output", "model", "format", "show_mapping", "import")
_SETTINGS = [name for name in COMMANDS["forecast"].optional if name not in _OWN_FLAGS]
_FILES_PER_WORKER = 25  # Fewer would not pay for starting a process.
_MOST_WORKERS = 61  # A pool on Windows takes no more.


def run(flags: FlagValues) -> None:
    source = Path(flags.input).expanduser()
    if not (flags.output or flags.show_mapping or flags.at is not None):
        raise zoo_core.InputError("forecast needs --output, --at or --show_mapping.")
    if flags["format"].present and not source.is_dir():
        raise zoo_core.InputError(
            "--format is for a folder. A file's --output names its own."
        )
    names = flags.model or [loading.default_for(flags.futures)]
    if any(map(loading.needs_tensorflow, names)):
        quiet.import_tensorflow("cpu")
    models = loading.load_models(names)
    settings = {name: flags[name].value for name in _SETTINGS}
    if flags.futures and not flags["seconds"].present:
        settings["seconds"] = models[0].output_frames / models[0].space.frame_rate
    if not source.is_dir():
        with progress.shown("Fitting futures") as settings["progress"]:
            text = _forecast(source, flags.output, models, flags.show_mapping, settings)
        say(text)
        return
    jobs, failures = _jobs(source, flags), 0
    with contextlib.ExitStack() as stack:
        workers = min(usable_cores(), _MOST_WORKERS, len(jobs) // _FILES_PER_WORKER)
        each: Callable[..., Iterable[Any]] = map
        if workers > 1 and all(isinstance(model, OnnxModel) for model in models):
            pool = ProcessPoolExecutor(workers, _worker_context())
            stack.callback(pool.shutdown, cancel_futures=True)
            each, models = pool.map, names  # A model cannot be sent to a worker.
        attempt = functools.partial(_attempt, models, flags.show_mapping, settings)
        for text, failed in each(attempt, jobs, jobs.values()):
            failures += failed
            say(text, file=sys.stderr if failed else sys.stdout)
    if failures:
        raise zoo_core.InputError(f"{failures} of {len(jobs)} files were not forecast.")


def usable_cores() -> int:
    """Those that this process was given, which in a cluster's job are not all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _worker_context() -> multiprocessing.context.BaseContext:
    """A fork has the model already. It is safe on Linux, without TensorFlow's threads."""
    can_fork = sys.platform == "linux" and "tensorflow" not in sys.modules
    return multiprocessing.get_context("fork" if can_fork else "spawn")


def _attempt(
    models: loading.Choice,
    show_mapping: bool,
    settings: dict[str, Any],
    path: Path,
    outputs: Sequence[Path],
) -> tuple[str, bool]:
    """What to print for one file of a folder, and whether it is an error."""
    try:
        return _forecast(path, outputs, models, show_mapping, settings), False
    except (zoo_core.InputError, OSError) as error:
        return f"error: {error}", True
    except MemoryError:
        return f"error: {path}: {NO_MEMORY}", True


def _forecast(
    path: Path,
    outputs: Sequence[Path],
    models: loading.Choice,
    show_mapping: bool,
    settings: dict[str, Any],
) -> str:
    forecast = zoo_core.forecast_file(path, outputs, model=models, **settings)
    lines = [str(forecast)]
    if show_mapping and forecast.humanoid:
        joints = forecast.past.skeleton.joint_names
        trunk = (f"{k}: {joints[j]}" for k, j in forecast.humanoid.trunk.items())
        lines += [
            f"Up is {forecast.clip.origin.up or forecast.up}. The trunk turns at "
            f"{', '.join(trunk)}. The mapping:",
            json.dumps(forecast.humanoid.mapping, indent=2, ensure_ascii=False),
        ]
    for output in outputs:
        written = output_files.written_paths(output, settings["futures"])
        lines += [f"Wrote {files.printable(each)}" for each in written]
    return "\n".join(lines)


def _jobs(folder: Path, flags: FlagValues) -> dict[Path, list[Path]]:
    """Each file below the folder, and where its forecast goes."""
    suffix = "." + flags.format.lower().lstrip(".")
    check_name("format", suffix, output_files.SUFFIXES)
    targets = [Path(output).expanduser() for output in flags.output]
    for target in targets:
        if target.suffix.lower() in output_files.SUFFIXES or target.is_file():
            raise zoo_core.InputError(
                f"The input is a folder, so --output is one too, not {target}. "
                "--format picks the kind of file."
            )
        if folder.resolve().is_relative_to(target.resolve()):
            raise zoo_core.InputError(
                f"{target} holds the input. Name a new --output folder."
            )
    paths = [
        path
        for path in files.find(folder, (*SUFFIXES, ".fbx"))  # Its refusal helps.
        if not registry.is_companion(path)
        and not any(path.resolve().is_relative_to(t.resolve()) for t in targets)
    ]
    if not paths:
        raise zoo_core.InputError(f"{folder}: found no {', '.join(SUFFIXES)} file.")
    # walk.bvh and walk.amc must not both become walk.bvh.
    stems = collections.Counter(str(path.with_suffix("")).lower() for path in paths)

    def name(path: Path) -> str:
        relative = path.relative_to(folder)
        alone = stems[str(path.with_suffix("")).lower()] == 1
        return f"{relative.with_suffix('') if alone else relative}{suffix}"

    return {path: [target / name(path) for target in targets] for path in paths}
