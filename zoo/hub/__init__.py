"""Trained models on disk: loading presets and runs, and exporting."""

from zoo.hub.storage import export, load
from zoo_core.runtime.presets import card, preset_names, preset_path

__all__ = ["card", "export", "load", "preset_names", "preset_path"]
