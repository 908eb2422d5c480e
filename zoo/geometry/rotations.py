"""`zoo_core.geometry.rotations`, giving tensors whatever they are given."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from keras import ops

from zoo.backend import Tensor
from zoo_core.geometry import arrays
from zoo_core.geometry import rotations as _core
from zoo_core.geometry.arrays import Array as Array


def on_tensors(function: Callable[..., Any], argument: int = 0) -> Callable[..., Any]:
    """The function with one argument made a tensor, which makes its result one."""
    signature = inspect.signature(function)
    name = list(signature.parameters)[argument]

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Tensor:
        given = signature.bind(*args, **kwargs).arguments
        if not arrays.is_tensor(given[name]):
            given[name] = ops.convert_to_tensor(given[name])
        for key, value in given.items():
            if isinstance(value, list | tuple):
                given[key] = ops.convert_to_tensor(value, given[name].dtype)
        return function(**given)

    return call


angle_between = on_tensors(_core.angle_between)
axis_angle_to_matrix = on_tensors(_core.axis_angle_to_matrix)
axis_angle_to_quaternion = on_tensors(_core.axis_angle_to_quaternion)
conjugate = on_tensors(_core.conjugate)
delayed = on_tensors(_core.delayed)
euler_to_matrix = on_tensors(_core.euler_to_matrix)
euler_to_quaternion = on_tensors(_core.euler_to_quaternion)
from_rows = on_tensors(_core.from_rows)
interpolate = on_tensors(_core.interpolate)
make_continuous = on_tensors(_core.make_continuous)
matrix_to_axis_angle = on_tensors(_core.matrix_to_axis_angle)
matrix_to_euler = on_tensors(_core.matrix_to_euler)
matrix_to_quaternion = on_tensors(_core.matrix_to_quaternion)
multiply = on_tensors(_core.multiply)
nearest_rotation = on_tensors(_core.nearest_rotation)
norm = on_tensors(_core.norm)
normalize = on_tensors(_core.normalize)
quaternion_to_axis_angle = on_tensors(_core.quaternion_to_axis_angle)
quaternion_to_matrix = on_tensors(_core.quaternion_to_matrix)
rotate = on_tensors(_core.rotate)
