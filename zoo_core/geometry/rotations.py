"""Conversions between forms of right-handed rotations.

Every function takes any leading axes and keeps its input's float type. Arrays give
arrays, and tensors give tensors with gradients.

| Form       | Shape         | Convention                                         |
|------------|---------------|----------------------------------------------------|
| axis-angle | `[..., 3]`    | the unit axis times the angle in radians           |
| quaternion | `[..., 4]`    | (w, x, y, z)                                       |
| matrix     | `[..., 3, 3]` | acts on column vectors                             |
| Euler      | `[..., 3]`    | order "zyx" is Rz(first) Ry(second) Rx(third)      |

Values and gradients are finite at zero, at a half turn and in gimbal lock.
"""

from zoo_core.geometry.arrays import Array, namespace

# Below this squared angle, two terms of a Taylor series are exact in float64.
_SMALL = 1e-8


def norm(vectors: Array, keepdims: bool = False) -> Array:
    """Length over the last axis, with a gradient of 0 instead of NaN at zero."""
    xp = namespace(vectors)
    squared = xp.sum(xp.square(vectors), axis=-1, keepdims=keepdims)
    is_zero = squared == 0
    root = xp.sqrt(xp.where(is_zero, xp.ones_like(squared), squared))
    return xp.where(is_zero, squared, root)


def normalize(vectors: Array) -> Array:
    xp = namespace(vectors)
    return vectors / xp.sqrt(xp.maximum(_squared_length(vectors), 1e-12))


def axis_angle_to_quaternion(vectors: Array) -> Array:
    xp = namespace(vectors)
    squared = _squared_length(vectors)
    small = squared < _SMALL
    angle = xp.sqrt(xp.where(small, xp.ones_like(squared), squared))
    w = xp.where(small, 1 - squared / 8, xp.cos(angle / 2))
    scale = xp.where(small, 0.5 - squared / 48, xp.sin(angle / 2) / angle)
    return xp.concat([w, scale * vectors], axis=-1)


def quaternion_to_axis_angle(quaternions: Array) -> Array:
    """The equivalent rotation of at most a half turn."""
    xp = namespace(quaternions)
    quaternions = _with_positive_w(normalize(quaternions))
    w, vector = quaternions[..., :1], quaternions[..., 1:]
    squared = _squared_length(vector)
    small = squared < _SMALL
    sine = xp.sqrt(xp.where(small, xp.ones_like(squared), squared))
    return vector * xp.where(small, 2 + squared / 3, 2 * xp.atan2(sine, w) / sine)


def quaternion_to_matrix(quaternions: Array) -> Array:
    w, x, y, z = _components(normalize(quaternions), 4)
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
    ]
    return _stack_rows(rows)


def matrix_to_quaternion(matrices: Array) -> Array:
    """The unit quaternion with w >= 0."""
    xp = namespace(matrices)
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = _entries(matrices)
    # This is 4 q q^T. Its row with the largest diagonal is the best conditioned.
    rows = [
        [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
        [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
        [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
        [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
    ]
    diagonal = xp.stack([row[n] for n, row in enumerate(rows)], axis=-1)
    largest = xp.argmax(diagonal, axis=-1)[..., None]
    best = largest == xp.asarray([0, 1, 2, 3], largest.dtype)
    chosen = _stack_rows(rows) * xp.asarray(best, diagonal.dtype)[..., None]
    return _with_positive_w(normalize(xp.sum(chosen, axis=-2)))


def axis_angle_to_matrix(vectors: Array) -> Array:
    return quaternion_to_matrix(axis_angle_to_quaternion(vectors))


def matrix_to_axis_angle(matrices: Array) -> Array:
    return quaternion_to_axis_angle(matrix_to_quaternion(matrices))


def euler_to_quaternion(angles: Array, order: str) -> Array:
    """Composes one turn per letter of `order`, which may name any number of axes."""
    xp = namespace(angles)
    axes = xp.asarray(
        [[axis == each for each in "xyz"] for axis in order], angles.dtype
    )
    turns = [
        axis_angle_to_quaternion(angle[..., None] * axes[n])
        for n, angle in enumerate(_components(angles, len(order)))
    ]
    product = turns[0]
    for turn in turns[1:]:
        product = multiply(product, turn)
    return product


def euler_to_matrix(angles: Array, order: str) -> Array:
    return quaternion_to_matrix(euler_to_quaternion(angles, order))


def matrix_to_euler(matrices: Array, order: str) -> Array:
    """Angles about three distinct axes; the second is within a quarter turn.

    In gimbal lock the third angle is 0.
    """
    if sorted(order) != ["x", "y", "z"]:
        raise ValueError(f"An Euler order names x, y and z once each, not '{order}'.")
    xp = namespace(matrices)
    i, j, k = ("xyz".index(axis) for axis in order)
    sign = 1 if (j - i) % 3 == 1 else -1
    m = _entries(matrices)
    cosine = norm(xp.stack([m[i][i], m[i][j]], axis=-1))
    locked = cosine < xp.finfo(cosine.dtype).eps ** 0.5
    first = xp.atan2(
        xp.where(locked, sign * m[k][j], -sign * m[j][k]),
        xp.where(locked, m[j][j], m[k][k]),
    )
    third = xp.atan2(
        xp.where(locked, xp.zeros_like(cosine), -sign * m[i][j]),
        xp.where(locked, xp.ones_like(cosine), m[i][i]),
    )
    return xp.stack([first, xp.atan2(sign * m[i][k], cosine), third], axis=-1)


def multiply(left: Array, right: Array) -> Array:
    """Hamilton product of quaternions: the rotation `right`, then `left`."""
    a, b, c, d = _components(left, 4)
    w, x, y, z = _components(right, 4)
    product = [
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    ]
    return namespace(left, right).stack(product, axis=-1)


def conjugate(quaternions: Array) -> Array:
    """The inverse of unit quaternions."""
    xp = namespace(quaternions)
    return quaternions * xp.asarray([1, -1, -1, -1], quaternions.dtype)


def transform(matrices: Array, vectors: Array) -> Array:
    """Applies matrices `[..., 3, 3]` to vectors `[..., 3]`."""
    xp = namespace(matrices, vectors)
    return xp.matmul(matrices, xp.asarray(vectors, matrices.dtype)[..., None])[..., 0]


def rotate(quaternions: Array, vectors: Array) -> Array:
    return transform(quaternion_to_matrix(quaternions), vectors)


def angle_between(first: Array, second: Array) -> Array:
    """Geodesic distance in radians between quaternions of any length: `[...]`."""
    difference = normalize(multiply(first, conjugate(second)))
    return norm(quaternion_to_axis_angle(difference))


def interpolate(start: Array, end: Array, fraction: Array, pairs: Array = ...) -> Array:
    """Axis-angle vectors a `fraction` `[..., 1]` along the shortest arc.

    `pairs` picks from the starts and ends, which is cheaper if it takes each many times.
    """
    origin = axis_angle_to_quaternion(start)
    arc = multiply(conjugate(origin), axis_angle_to_quaternion(end))
    part = axis_angle_to_quaternion(quaternion_to_axis_angle(arc)[pairs] * fraction)
    return quaternion_to_axis_angle(multiply(origin[pairs], part))


def delayed(poses: Array) -> Array:
    """`[..., time, joint, channel]` one frame late, with the first frame repeated."""
    xp = namespace(poses)
    return xp.concat([poses[..., :1, :, :], poses[..., :-1, :, :]], axis=-3)


def make_continuous(quaternions: Array) -> Array:
    """Picks signs so that `[..., time, joint, 4]` starts at w >= 0 and never flips."""
    xp = namespace(quaternions)
    positive = _with_positive_w(quaternions)
    flipped = xp.sum(positive * delayed(positive), axis=-1, keepdims=True) < 0
    flips = xp.cumsum(xp.asarray(flipped, xp.int32), axis=-3)
    return xp.where(flips % 2 == 1, -positive, positive)


def from_rows(entries: Array) -> Array:
    """Matrices from their nine entries `[..., 9]`, row by row."""
    rows = [entries[..., :3], entries[..., 3:6], entries[..., 6:]]
    return namespace(entries).stack(rows, axis=-2)


def nearest_rotation(matrices: Array) -> Array:
    """Projects any 3 x 3 matrices onto the rotations. For scoring: no gradient."""
    xp = namespace(matrices)
    u, _, v = xp.linalg.svd(matrices)
    sign = xp.sign(xp.linalg.det(xp.matmul(u, v)))
    ones = xp.ones_like(sign)
    flip = xp.stack([ones, ones, sign], axis=-1)[..., None, :]
    return xp.matmul(u * flip, v)


def _squared_length(vectors: Array) -> Array:
    return namespace(vectors).vecdot(vectors, vectors)[..., None]


def _with_positive_w(quaternions: Array) -> Array:
    xp = namespace(quaternions)
    return xp.where(quaternions[..., :1] < 0, -quaternions, quaternions)


def _components(vectors: Array, count: int) -> list[Array]:
    if vectors.shape[-1] != count:
        raise ValueError(f"Expected [..., {count}], not {list(vectors.shape)}.")
    return namespace(vectors).unstack(vectors, axis=-1)


def _entries(matrices: Array) -> list[list[Array]]:
    rows = namespace(matrices).unstack(matrices, axis=-2)
    return [_components(row, 3) for row in rows]


def _stack_rows(rows: list[list[Array]]) -> Array:
    xp = namespace(rows[0][0])
    return xp.stack([xp.stack(row, axis=-1) for row in rows], axis=-2)
