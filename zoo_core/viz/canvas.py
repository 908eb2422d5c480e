"""The class of our figures. Importing this imports Matplotlib."""

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure


class Canvas(Figure):
    """A figure that shows in a notebook without pyplot, and that publishers accept."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        # By default a PDF gets Type 3 fonts, which many conferences refuse.
        with matplotlib.rc_context({"pdf.fonttype": 42}):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png")
        return file.getvalue()
