"""File formats, each read into a `Motion`."""

from zoo.formats.benchmark_text import read_cmu_benchmark, read_h36m
from zoo.formats.examples import Recording

__all__ = ["Recording", "read_cmu_benchmark", "read_h36m"]
