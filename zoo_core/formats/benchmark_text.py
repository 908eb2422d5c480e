"""The exponential-map tables of the Human3.6M and CMU benchmarks.

A row is the root's translation, then one 3-vector per joint. Each vector is the
inverse of the usual local rotation.
"""

import numpy as np

from zoo_core.formats.files import Source, as_file
from zoo_core.formats.parsing import arrays, text
from zoo_core.geometry import SKELETONS, Motion, Skeleton
from zoo_core.geometry import rotations as rot

H36M_FRAME_RATE = 50.0
CMU_FRAME_RATE = 120.0
CMU_UNIT_MM = 25.4 / 0.45

# Without the root's rotation, these takes are upside down: the second one for a part.
H36M_UPSIDE_DOWN = ("S7/discussion_1", "S7/phoning_1")

# In the order of the published tables, which is also the one-hot order.
H36M_ACTIONS = (
    *("walking", "eating", "smoking", "discussion", "directions", "greeting"),
    *("phoning", "posing", "purchases", "sitting", "sittingdown", "takingphoto"),
    *("waiting", "walkingdog", "walkingtogether"),
)
CMU_ACTIONS = (
    *("basketball", "basketball_signal", "directing_traffic", "jumping", "running"),
    *("soccer", "walking", "washwindow"),
)


def read_h36m(source: Source) -> Motion:
    """Reads a Human3.6M take, `.txt` or `.npy`, and integrates its root increments."""
    skeleton = SKELETONS["h36m"]
    steps, rotations = _read_table(source, skeleton)
    headings = _running_product(rot.axis_angle_to_quaternion(rotations[:, 0]))
    rotations[:, 0] = rot.quaternion_to_axis_angle(headings)
    # Each step is given in the body's axes of the frame before.
    steps[1:] = rot.rotate(headings[:-1], steps[1:])
    return Motion(skeleton, rotations, steps.cumsum(0), H36M_FRAME_RATE)


def read_cmu_benchmark(source: Source) -> Motion:
    """Reads a file of the eight-action CMU subset, at its true rate and size."""
    skeleton = SKELETONS["cmu"]
    places, rotations = _read_table(source, skeleton)
    return Motion(skeleton, rotations, places * CMU_UNIT_MM, CMU_FRAME_RATE)


def read_either(source: Source) -> Motion:
    """Reads a file of whichever benchmark has its number of columns."""
    try:
        return read_h36m(source)
    except text.ColumnCountError as error:
        if error.found != 3 + 3 * len(SKELETONS["cmu"]):
            raise
    return read_cmu_benchmark(source)


def _read_table(source: Source, skeleton: Skeleton) -> tuple[np.ndarray, np.ndarray]:
    file, columns = as_file(source), 3 + 3 * len(skeleton)
    if file.path.suffix.lower() == ".npy":
        table = arrays.as_table(file, "the array", arrays.read_npy(file), [columns])
    else:
        table = text.parse_table(file, text.read_lines(file), columns)
    return table[:, :3].copy(), -table[:, 3:].reshape(len(table), -1, 3)


def _running_product(quaternions: np.ndarray) -> np.ndarray:
    """q0, q0 q1, q0 q1 q2, ... in log(n) vectorised rounds."""
    product, reach = quaternions.copy(), 1
    while reach < len(product):
        product[reach:] = rot.multiply(product[:-reach], product[reach:])
        reach *= 2
    return product
