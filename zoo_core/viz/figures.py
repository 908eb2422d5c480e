"""Matplotlib figures, without pyplot's global state."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zoo_core import atomic
from zoo_core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Users' names are never read as formulas.
_STYLE = {"text.parse_math": False, "font.size": 9, "legend.frameon": False}
_SUFFIXES = (".png", ".svg", ".pdf")


@contextlib.contextmanager
def figure(
    width: float, height: float, layout: Any = "constrained"
) -> Iterator["Figure"]:
    """A new figure, of a size in inches."""
    # Imported here, since that takes half a second and most commands draw nothing.
    import matplotlib

    from zoo_core.viz.canvas import Canvas

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Canvas((width, height), dpi=110, layout=layout)


@contextlib.contextmanager
def picture(
    path: str | os.PathLike[str], width: float, height: float
) -> Iterator["Figure"]:
    """A figure that is saved at the end of the block."""
    check_picture(path)
    with figure(width, height) as drawn:
        yield drawn
        save(drawn, path)


def save(drawn: "Figure", path: str | os.PathLike[str]) -> None:
    with atomic.replacing(path) as draft:
        drawn.savefig(draft)


def check_picture(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a picture must end in {', '.join(_SUFFIXES)}.")
