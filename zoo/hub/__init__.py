"""Trained models on disk: presets, exports and their cards."""

from zoo.hub.presets import card, preset_names, preset_path
from zoo.hub.publishing import publish
from zoo.hub.storage import export, load

__all__ = ["card", "export", "load", "preset_names", "preset_path", "publish"]
