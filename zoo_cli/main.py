"""Parses the command line, then loads the library and runs one command."""

import contextlib
import difflib
import importlib
import io
import re
import sys
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from absl import flags

from zoo_cli import NO_MEMORY, as_flags, quiet
from zoo_cli.flags import COMMANDS, Command, define
from zoo_cli.outputs import check_outputs
from zoo_core import InputError, __version__

_HELP = {"--help", "-help", "-h", "--helpfull", "--helpshort", "help"}
_ONCE = {
    "input": "To forecast many files, give their folder.",
    "replay": "One file is played at a time.",
}
_RENAMED = r"\S+ is now "


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    values = define()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A Windows console or pipe may have no letters for a joint's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    if not words or words[0] in _HELP or (_HELP - {"help"}) & set(words):
        print(_usage(next((word for word in words if word in COMMANDS), None), values))
        return
    if "--version" in words:
        print(f"motion-zoo {__version__}")
        return
    try:
        command = _parse(words, values)
    except flags.Error as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    try:
        with _warnings_as_notes():
            _run(command, values)
    except KeyboardInterrupt as stop:
        print(str(stop) or "Stopped.", file=sys.stderr)
        sys.exit(128 + getattr(stop, "signal", 2))


def _run(command: str, values: flags.FlagValues) -> None:
    try:
        check_outputs(values)
        if COMMANDS[command].needs_tensorflow or values["import"].value:
            quiet.import_tensorflow(values.device if _takes_device(command) else "cpu")
        for source in values["import"].value or ():
            importlib.import_module("zoo.hub.own_code").import_code(source)
        importlib.import_module(f"zoo_cli.commands.{command}").run(values)
    except InputError as error:
        sys.exit(f"error: {as_flags(error)}")
    except MemoryError:
        sys.exit(f"error: {NO_MEMORY}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"error: {place}{error.strerror or error}.")
    except _tensorflow_errors() as error:
        sys.exit(f"error: {error.message.strip().splitlines()[-1]}")


@contextlib.contextmanager
def _warnings_as_notes() -> Iterator[None]:
    """Shows our own warnings without their lines of code, which a user does not need."""
    usual = warnings.showwarning

    def show(message: Any, category: type[Warning], *place: Any) -> None:
        is_ours = category.__module__.startswith("zoo") or re.match(
            _RENAMED, str(message)
        )
        if is_ours:
            print(f"Note: {message}", file=sys.stderr)
        else:
            usual(message, category, *place)

    warnings.filterwarnings("default", _RENAMED, DeprecationWarning)
    warnings.showwarning = show  # type: ignore[assignment]
    try:
        yield
    finally:
        warnings.showwarning = usual


def _takes_device(command: str) -> bool:
    return "device" in COMMANDS[command].optional


def _tensorflow_errors() -> tuple[Any, ...]:
    """Those that are the machine's doing, if TensorFlow is in use."""
    tf = sys.modules.get("tensorflow")
    if tf is None:
        return ()
    return tf.errors.ResourceExhaustedError, tf.errors.PermissionDeniedError


def _parse(words: list[str], values: flags.FlagValues) -> str:
    """Sets the flags, and returns the command."""
    try:
        _, *positional = values(["motion-zoo", *words])
    except flags.UnrecognizedFlagError as error:
        hint = _nearest(f"--{error.flagname}", [f"--{name}" for name in values])
        raise flags.Error(f"Unknown flag --{error.flagname}. {hint}") from None
    if not positional:
        raise flags.Error(f"Name a command: {', '.join(COMMANDS)}.")
    name, *extra = positional
    if name not in COMMANDS:
        raise flags.Error(f"Unknown command '{name}'. {_nearest(name, list(COMMANDS))}")
    for flag in COMMANDS[name].positional[: len(extra)]:
        values[flag].value = extra.pop(0)
    if extra:
        raise flags.Error(f"Unexpected '{extra[0]}'. Flags are written --name=value.")
    command = COMMANDS[name]
    for flag, way in _ONCE.items():
        if values[flag].present > 1:
            raise flags.Error(f"--{flag} is given more than once. {way}")
    for flag in values:
        if values[flag].present and flag not in command.required + command.optional:
            raise flags.Error(f"{name} does not take --{flag}. See: {name} --help")
        if flag in command.required and not values[flag].value:
            raise flags.Error(f"{name} needs --{flag}: {_help(command, flag, values)}")
    return name


def _nearest(word: str, known: list[str]) -> str:
    matches = difflib.get_close_matches(word, known, n=1)
    return f"Did you mean '{matches[0]}'?" if matches else "See --help."


def _help(command: Command, flag: str, values: flags.FlagValues) -> str:
    return command.helps.get(flag, values[flag].help)


def _usage(name: str | None, values: flags.FlagValues) -> str:
    if name is None:
        rows = [f"  {name:10}{command.about}" for name, command in COMMANDS.items()]
        ending = "motion-zoo COMMAND --help shows a command's flags, and --version the version."
        return "\n".join(["Usage: motion-zoo COMMAND --flags", "", *rows, "", ending])
    command = COMMANDS[name]
    required = "".join(f" --{flag}=..." for flag in command.required)
    wrapper = textwrap.TextWrapper(88, subsequent_indent=" " * 18)
    names = command.required + command.optional
    rows = [
        wrapper.fill(f"  --{flag:14}{_help(command, flag, values)}") for flag in names
    ]
    required += "".join(f" [{flag.upper()}]" for flag in command.positional)
    return "\n".join([f"Usage: motion-zoo {name}{required}", command.about, "", *rows])
