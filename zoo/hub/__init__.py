"""Trained models on disk: loading presets and runs, and exporting."""

from typing import TYPE_CHECKING, Any

from zoo.hub.storage import export, load
from zoo_core.presets import card, preset_names, preset_path

if TYPE_CHECKING:
    from zoo.publishing import publish

__all__ = ["card", "export", "load", "preset_names", "preset_path", "publish"]


def __getattr__(name: str) -> Any:
    """Publishing stands above training, which loading a model must not import."""
    if name != "publish":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from zoo.publishing import publish

    return publish
