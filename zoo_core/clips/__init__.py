"""From a file to one clean clip: its subject, gaps, mapping, up axis and glitches."""

from zoo_core.clips.clip import Clip
from zoo_core.clips.reading import read_clip

__all__ = ["Clip", "read_clip"]
