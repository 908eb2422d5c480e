"""What several test modules need."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def python(*arguments, **kwargs):
    """Runs Python in a new process, as a user's shell would."""
    environment = {k: v for k, v in os.environ.items() if k != "TF_CPP_MIN_LOG_LEVEL"}
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        **{"cwd": ROOT, "env": environment, "timeout": 600} | kwargs,
        capture_output=True,
        text=True,
    )


def reference(name):
    """Check values that were computed independently of this package."""
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def refusal(cli, *words, **flags):
    """The one-line message with which a command exits."""
    with pytest.raises(SystemExit) as stop:
        cli(*words, **flags)
    assert isinstance(stop.value.code, str)
    return stop.value.code
