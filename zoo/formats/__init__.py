"""File formats, each read into a `Motion`. A bad file raises `zoo.InputError`."""

from zoo.formats.amass import read_amass, read_dip
from zoo.formats.amc import read_amc
from zoo.formats.benchmark_text import read_cmu_benchmark, read_h36m
from zoo.formats.bvh import read_bvh
from zoo.formats.bvh_writer import write_bvh
from zoo.formats.examples import Recording
from zoo.formats.threedpw import read_3dpw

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
