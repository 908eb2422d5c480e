"""The `motion-zoo` command. Each command imports only what it needs."""

import re
from typing import Any

from zoo_cli.flags import COMMANDS

NO_MEMORY = "There is not enough memory. Allow more, or use a shorter or smaller input."

_FLAGS = {flag for each in COMMANDS.values() for flag in each.required + each.optional}
_ARGUMENT = re.compile(rf"`((?:{'|'.join(_FLAGS)})(?:=[^`\s]+)?)`")


def as_flags(message: object) -> str:
    """The library names an argument as `up`, which on the command line is --up."""
    return _ARGUMENT.sub(r"--\1", str(message).replace("`level=False`", "--nolevel"))


def say(message: object = "", **options: Any) -> None:
    """Prints one of the library's messages at once. It takes `print`'s options."""
    print(as_flags(message), flush=True, **options)
