import itertools

import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation, Slerp

from zoo.geometry import rotations as rot

ORDERS = ["".join(order) for order in itertools.permutations("xyz")]
vectors = st.tuples(*[st.floats(-4, 4)] * 3).map(np.array)
HARD = {
    "zero": [0, 0, 0],
    "tiny": [1e-20, 0, 0],
    "half turn": [np.pi, 0, 0],
    "oblique half turn": np.pi * np.array([1, 2, -2]) / 3,
    "gimbal lock": [0, np.pi / 2, 0],
}


def assert_same_rotation(vector, expected):
    assert (Rotation.from_rotvec(np.array(vector)) * expected.inv()).magnitude() < 1e-7


@given(vectors)
def test_conversions_agree_with_scipy(vector):
    expected = Rotation.from_rotvec(vector)
    quaternion, matrix = expected.as_quat(scalar_first=True), expected.as_matrix()
    assert_allclose(rot.axis_angle_to_quaternion(vector), quaternion, atol=1e-12)
    assert_allclose(rot.axis_angle_to_matrix(vector), matrix, atol=1e-12)
    assert_allclose(rot.quaternion_to_matrix(3 * quaternion), matrix, atol=1e-12)
    assert abs(np.dot(rot.matrix_to_quaternion(matrix), quaternion)) == pytest.approx(1)
    for found in (
        rot.matrix_to_axis_angle(matrix),
        rot.quaternion_to_axis_angle(quaternion),
    ):
        assert_same_rotation(found, expected)
        assert np.linalg.norm(found) <= np.pi + 1e-12


@pytest.mark.parametrize("order", ORDERS)
def test_euler_angles_agree_with_scipy(order):
    expected = Rotation.random(200, random_state=0)
    angles = expected.as_euler(order.upper())
    assert_allclose(rot.matrix_to_euler(expected.as_matrix(), order), angles, atol=1e-9)
    assert_allclose(
        rot.euler_to_matrix(angles, order), expected.as_matrix(), atol=1e-12
    )


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("sign", [1, -1])
def test_gimbal_lock_keeps_the_rotation(order, sign):
    matrix = rot.euler_to_matrix(np.array([0.4, sign * np.pi / 2, -1.1]), order)
    again = rot.euler_to_matrix(rot.matrix_to_euler(matrix, order), order)
    assert_allclose(again, matrix, atol=1e-7)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("case", HARD)
def test_values_and_gradients_are_finite_at_the_hard_places(case, dtype):
    vector = tf.constant(HARD[case], dtype)
    with tf.GradientTape(persistent=True) as tape:
        tape.watch(vector)
        quaternion = rot.axis_angle_to_quaternion(vector)
        matrix = rot.axis_angle_to_matrix(vector)
        results = [
            rot.quaternion_to_axis_angle(quaternion),
            rot.matrix_to_axis_angle(matrix),
            rot.angle_between(quaternion, quaternion),
            rot.norm(vector),
            *(rot.matrix_to_euler(matrix, order) for order in ORDERS),
        ]
    for result in results:
        assert np.isfinite(result).all()
        assert np.isfinite(tape.gradient(result, vector)).all()


@pytest.mark.parametrize("vector", [[0.0, 0, 0], [0.3, -1.2, 2.0]])
def test_a_round_trip_has_the_identity_as_its_jacobian(vector):
    (jacobian,), _ = tf.test.compute_gradient(
        lambda v: rot.matrix_to_axis_angle(rot.axis_angle_to_matrix(v)),
        [tf.constant(vector, "float64")],
    )
    assert_allclose(jacobian, np.eye(3), atol=1e-9)


@given(vectors, vectors, st.floats(0, 1))
def test_products_distances_and_arcs_agree_with_scipy(first, second, fraction):
    a, b = Rotation.from_rotvec(first), Rotation.from_rotvec(second)
    p, q = map(rot.axis_angle_to_quaternion, (first, second))
    assert_same_rotation(rot.quaternion_to_axis_angle(rot.multiply(p, q)), a * b)
    distance = (a * b.inv()).magnitude()
    assert rot.angle_between(p, q).numpy() == pytest.approx(distance, abs=1e-7)
    if distance < 3.1:  # At a half turn there are two shortest arcs.
        between = Slerp([0, 1], Rotation.concatenate([a, b]))(fraction)
        assert_same_rotation(
            rot.interpolate(first, second, np.array([fraction])), between
        )


def test_continuous_quaternions_follow_a_full_spin():
    angles = np.linspace(0, 3 * np.pi, 40)[:, None, None] * [0, 1, 0]
    smooth = rot.axis_angle_to_quaternion(angles).numpy()
    signs = np.random.default_rng(0).choice([-1, 1], (40, 1, 1))
    assert_allclose(rot.make_continuous(smooth * signs), smooth)


def test_nearest_rotation_is_never_a_reflection():
    assert_allclose(rot.nearest_rotation(np.diag([3.0, 2, -1])), np.eye(3), atol=1e-12)
