"""File formats, each read into a `Motion`. A bad file raises `zoo.InputError`."""

from zoo_core.formats.amass import read_amass, read_dip
from zoo_core.formats.amc import read_amc
from zoo_core.formats.benchmark_text import read_cmu_benchmark, read_h36m
from zoo_core.formats.bvh import read_bvh
from zoo_core.formats.bvh_writer import write_bvh
from zoo_core.formats.examples import Recording
from zoo_core.formats.threedpw import read_3dpw

__all__ = [
    "Recording",
    "read_3dpw",
    "read_amass",
    "read_amc",
    "read_bvh",
    "read_cmu_benchmark",
    "read_dip",
    "read_h36m",
    "write_bvh",
]
