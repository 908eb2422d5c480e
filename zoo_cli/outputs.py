"""Keeps a command from writing over what it reads."""

import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from absl.flags import FlagValues

from zoo_core import InputError
from zoo_core.runtime import presets

_WRITTEN = ("output", "json", "csv", "latex", "plot")
_READ = ("predictions", "model", "import", "mapping", "joint_names", "manual_dir")
# What a run or an export is made of.
_OF_A_MODEL = (
    "model.*",
    "card.json",
    "checkpoint.npz",
    "progress.json",
    "run.json",
    "seeds.json",
)
_MOTION = (".npz", ".csv")  # Outputs that could also be among a dataset's files.


def check_outputs(flags: FlagValues) -> None:
    outputs = [(flag, path) for flag in _WRITTEN for path in _paths(flags, flag)]
    for flag, output in outputs:
        for source in _READ:
            if any(_holds(source, path, output) for path in _paths(flags, source)):
                raise InputError(
                    f"--{flag}={output} would replace an input, of --{source}. Name "
                    "another file."
                )
    for (flag, one), (other_flag, other) in itertools.combinations(outputs, 2):
        if flag != other_flag and one.resolve() == other.resolve():
            raise InputError(f"--{flag} and --{other_flag} name the same file, {one}.")


def _paths(flags: FlagValues, flag: str) -> Iterator[Path]:
    value = flags[flag].value
    for each in [value] if isinstance(value, str) else value or []:
        is_preset = flag == "model" and presets.is_preset(each)
        yield presets.FOLDER / each if is_preset else Path(each).expanduser()


def _holds(flag: str, source: Path, output: Path) -> bool:
    """Whether the output is the file that a flag names, or one that it reads in a folder."""
    # Unlike Path's, these take any text, such as a long list of names.
    if not (os.path.exists(source) and os.path.isfile(output)):  # noqa: PTH110, PTH113
        return False
    if source.is_file():
        return source.samefile(output)
    if not output.resolve().is_relative_to(source.resolve()):
        return False
    if flag == "manual_dir":
        return output.suffix.lower() in _MOTION
    return any(map(output.match, _OF_A_MODEL))
