"""The forecast command."""

import collections
import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from absl.flags import FlagValues

import zoo
from zoo.errors import check_name
from zoo.forecasting import calls, clips, result
from zoo.formats import files
from zoo.models import Forecaster
from zoo_cli.inputs import say

_NOT_MOTION = re.compile(r"(readme|licen[cs]e).*\.txt|shape\.npz|.*stagei\.npz", re.I)


def run(flags: FlagValues) -> None:
    source = Path(flags.input).expanduser()
    if not (flags.output or flags.show_mapping or flags.at is not None):
        raise zoo.InputError("forecast needs --output, --at or --show_mapping.")
    if flags["format"].present and not source.is_dir():
        raise zoo.InputError(
            "--format is for a folder. A file's --output names its own."
        )
    models = calls.load_models(flags.model or calls.DEFAULT_MODEL)
    if not source.is_dir():
        _forecast(source, flags.output, models, flags)
        return
    jobs, failures = _jobs(source, flags), 0
    for path, outputs in jobs.items():
        try:
            _forecast(path, outputs, models, flags)
        except (zoo.InputError, OSError) as error:
            failures += 1
            print(f"error: {error}", file=sys.stderr, flush=True)
    if failures:
        raise zoo.InputError(f"{failures} of {len(jobs)} files were not forecast.")


def _forecast(
    path: Path, outputs: Sequence[Path], models: list[Forecaster], flags: FlagValues
) -> None:
    names = "at", "include_past", "mapping", "up", "frame_rate", "joint_names"
    settings: dict[str, Any] = {name: flags[name].value for name in names}
    forecast = zoo.forecast_file(path, outputs, flags.seconds, model=models, **settings)
    say(forecast)
    if flags.show_mapping and forecast.humanoid:
        joints = forecast.past.skeleton.joint_names
        trunk = (f"{k}: {joints[j]}" for k, j in forecast.humanoid.trunk.items())
        say(f"Up is {forecast.up}. The trunk turns at {', '.join(trunk)}. The mapping:")
        say(json.dumps(forecast.humanoid.mapping, indent=2, ensure_ascii=False))
    for output in outputs:
        say(f"Wrote {files.printable(output)}")


def _jobs(folder: Path, flags: FlagValues) -> dict[Path, list[Path]]:
    """Each file below the folder, and where its forecast goes."""
    suffix = "." + flags.format.lower().lstrip(".")
    check_name("format", suffix, result.SUFFIXES)
    targets = [Path(output).expanduser() for output in flags.output]
    for target in targets:
        if target.suffix.lower() in result.SUFFIXES or target.is_file():
            raise zoo.InputError(
                f"The input is a folder, so --output is one too, not {target}. "
                "--format picks the kind of file."
            )
        if folder.resolve().is_relative_to(target.resolve()):
            raise zoo.InputError(
                f"{target} holds the input. Name a new --output folder."
            )
    paths = [
        path
        for path in files.find(folder, clips.SUFFIXES)
        if not _NOT_MOTION.fullmatch(path.name)
        and not any(path.resolve().is_relative_to(t.resolve()) for t in targets)
    ]
    if not paths:
        raise zoo.InputError(f"{folder}: found no {', '.join(clips.SUFFIXES)} file.")
    # walk.bvh and walk.amc must not both become walk.bvh.
    stems = collections.Counter(str(path.with_suffix("")).lower() for path in paths)

    def name(path: Path) -> str:
        relative, alone = (
            path.relative_to(folder),
            stems[str(path.with_suffix("")).lower()] == 1,
        )
        return f"{relative.with_suffix('') if alone else relative}{suffix}"

    return {path: [target / name(path) for target in targets] for path in paths}
