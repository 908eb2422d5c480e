"""From a finished run to a preset, with its card."""

from zoo.publishing.cards import publish

__all__ = ["publish"]
