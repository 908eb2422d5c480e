"""Tempo, our deterministic model."""

from zoo.models.tempo.model import Tempo as Tempo
from zoo.models.tempo.model import TempoOptions as TempoOptions
