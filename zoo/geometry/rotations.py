"""Differentiable conversions between forms of right-handed rotations.

Every function takes any leading axes and keeps its input's float type.

| Form       | Shape         | Convention                                         |
|------------|---------------|----------------------------------------------------|
| axis-angle | `[..., 3]`    | the unit axis times the angle in radians           |
| quaternion | `[..., 4]`    | (w, x, y, z)                                       |
| matrix     | `[..., 3, 3]` | acts on column vectors                             |
| Euler      | `[..., 3]`    | order "zyx" is Rz(first) Ry(second) Rx(third)      |

Values and gradients are finite at zero, at a half turn and in gimbal lock.
"""

from typing import TypeAlias

import numpy as np
import tensorflow as tf

Array: TypeAlias = tf.Tensor | np.ndarray

# Below this squared angle, two terms of a Taylor series are exact in float64.
_SMALL = 1e-8


def norm(vectors: Array, keepdims: bool = False) -> tf.Tensor:
    """Length over the last axis, with a gradient of 0 instead of NaN at zero."""
    squared = tf.reduce_sum(tf.square(vectors), -1, keepdims=keepdims)
    is_zero = tf.equal(squared, 0)
    root = tf.sqrt(tf.where(is_zero, tf.ones_like(squared), squared))
    return tf.where(is_zero, squared, root)


def normalize(vectors: Array) -> tf.Tensor:
    return tf.math.l2_normalize(vectors, axis=-1)


def axis_angle_to_quaternion(vectors: Array) -> tf.Tensor:
    squared = tf.reduce_sum(tf.square(vectors), -1, keepdims=True)
    small = squared < _SMALL
    angle = tf.sqrt(tf.where(small, tf.ones_like(squared), squared))
    w = tf.where(small, 1 - squared / 8, tf.cos(angle / 2))
    scale = tf.where(small, 0.5 - squared / 48, tf.sin(angle / 2) / angle)
    return tf.concat([w, scale * vectors], -1)


def quaternion_to_axis_angle(quaternions: Array) -> tf.Tensor:
    """The equivalent rotation of at most a half turn."""
    w, vector = tf.split(_with_positive_w(normalize(quaternions)), [1, 3], -1)
    squared = tf.reduce_sum(tf.square(vector), -1, keepdims=True)
    small = squared < _SMALL
    sine = tf.sqrt(tf.where(small, tf.ones_like(squared), squared))
    return vector * tf.where(small, 2 + squared / 3, 2 * tf.atan2(sine, w) / sine)


def quaternion_to_matrix(quaternions: Array) -> tf.Tensor:
    w, x, y, z = tf.unstack(normalize(quaternions), 4, -1)
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
    ]
    return _stack_rows(rows)


def matrix_to_quaternion(matrices: Array) -> tf.Tensor:
    """The unit quaternion with w >= 0."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = _entries(matrices)
    # This is 4 q q^T. Its row with the largest diagonal is the best conditioned.
    outer = _stack_rows(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    best = tf.one_hot(tf.argmax(tf.linalg.diag_part(outer), -1), 4, dtype=outer.dtype)
    return _with_positive_w(normalize(tf.reduce_sum(outer * best[..., None], -2)))


def axis_angle_to_matrix(vectors: Array) -> tf.Tensor:
    return quaternion_to_matrix(axis_angle_to_quaternion(vectors))


def matrix_to_axis_angle(matrices: Array) -> tf.Tensor:
    return quaternion_to_axis_angle(matrix_to_quaternion(matrices))


def euler_to_quaternion(angles: Array, order: str) -> tf.Tensor:
    """Composes one turn per letter of `order`, which may name any number of axes."""
    turns = [
        axis_angle_to_quaternion(angle[..., None] * np.eye(3)["xyz".index(axis)])
        for angle, axis in zip(tf.unstack(angles, len(order), -1), order, strict=True)
    ]
    product = turns[0]
    for turn in turns[1:]:
        product = multiply(product, turn)
    return product


def euler_to_matrix(angles: Array, order: str) -> tf.Tensor:
    return quaternion_to_matrix(euler_to_quaternion(angles, order))


def matrix_to_euler(matrices: Array, order: str) -> tf.Tensor:
    """Angles about three distinct axes; the second is within a quarter turn.

    In gimbal lock the third angle is 0.
    """
    if sorted(order) != ["x", "y", "z"]:
        raise ValueError(f"An Euler order names x, y and z once each, not '{order}'.")
    i, j, k = ("xyz".index(axis) for axis in order)
    sign = 1 if (j - i) % 3 == 1 else -1
    m = _entries(matrices)
    cosine = norm(tf.stack([m[i][i], m[i][j]], -1))
    locked = cosine < np.finfo(cosine.dtype.as_numpy_dtype).eps ** 0.5
    first = tf.atan2(
        tf.where(locked, sign * m[k][j], -sign * m[j][k]),
        tf.where(locked, m[j][j], m[k][k]),
    )
    third = tf.atan2(
        tf.where(locked, tf.zeros_like(cosine), -sign * m[i][j]),
        tf.where(locked, tf.ones_like(cosine), m[i][i]),
    )
    return tf.stack([first, tf.atan2(sign * m[i][k], cosine), third], -1)


def multiply(left: Array, right: Array) -> tf.Tensor:
    """Hamilton product of quaternions: the rotation `right`, then `left`."""
    a, b, c, d = tf.unstack(left, 4, -1)
    w, x, y, z = tf.unstack(right, 4, -1)
    return tf.stack(
        [
            a * w - b * x - c * y - d * z,
            a * x + b * w + c * z - d * y,
            a * y - b * z + c * w + d * x,
            a * z + b * y - c * x + d * w,
        ],
        -1,
    )


def conjugate(quaternions: Array) -> tf.Tensor:
    """The inverse of unit quaternions."""
    return tf.convert_to_tensor(quaternions) * [1, -1, -1, -1]


def rotate(quaternions: Array, vectors: Array) -> tf.Tensor:
    return tf.linalg.matvec(quaternion_to_matrix(quaternions), vectors)


def angle_between(first: Array, second: Array) -> tf.Tensor:
    """Geodesic distance in radians between quaternions of any length: `[...]`."""
    difference = normalize(multiply(first, conjugate(second)))
    return norm(quaternion_to_axis_angle(difference))


def interpolate(start: Array, end: Array, fraction: Array) -> tf.Tensor:
    """Axis-angle vectors a `fraction` `[..., 1]` along the shortest arc."""
    origin = axis_angle_to_quaternion(start)
    arc = multiply(conjugate(origin), axis_angle_to_quaternion(end))
    part = axis_angle_to_quaternion(quaternion_to_axis_angle(arc) * fraction)
    return quaternion_to_axis_angle(multiply(origin, part))


def delayed(poses: Array) -> tf.Tensor:
    """`[..., time, joint, channel]` one frame late, with the first frame repeated."""
    return tf.concat([poses[..., :1, :, :], poses[..., :-1, :, :]], -3)


def make_continuous(quaternions: Array) -> tf.Tensor:
    """Picks signs so that `[..., time, joint, 4]` starts at w >= 0 and never flips."""
    positive = _with_positive_w(quaternions)
    flipped = tf.reduce_sum(positive * delayed(positive), -1, keepdims=True) < 0
    flips = tf.cumsum(tf.cast(flipped, tf.int32), axis=-3)
    return tf.where(flips % 2 == 1, -positive, positive)


def from_rows(entries: Array) -> tf.Tensor:
    """Matrices from their nine entries `[..., 9]`, row by row."""
    return tf.stack(tf.split(entries, 3, -1), -2)


def nearest_rotation(matrices: Array) -> tf.Tensor:
    """Projects any 3 x 3 matrices onto the rotations. For scoring: no gradient."""
    _, u, v = tf.linalg.svd(tf.stop_gradient(matrices))
    sign = tf.sign(tf.linalg.det(tf.matmul(u, v, transpose_b=True)))
    ones = tf.ones_like(sign)
    flip = tf.stack([ones, ones, sign], -1)[..., None, :]
    return tf.matmul(u * flip, v, transpose_b=True)


def _with_positive_w(quaternions: Array) -> tf.Tensor:
    return tf.where(quaternions[..., :1] < 0, -quaternions, quaternions)


def _entries(matrices: Array) -> list[list[tf.Tensor]]:
    return [tf.unstack(row, 3, -1) for row in tf.unstack(matrices, 3, -2)]


def _stack_rows(rows: list[list[tf.Tensor]]) -> tf.Tensor:
    return tf.stack([tf.stack(row, -1) for row in rows], -2)
