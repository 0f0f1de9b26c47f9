"""The plain filter and its blocks, against answers known on paper."""

import numpy as np
import pytest

from gnss_mask.filtering.kalman.filter import Dynamics, KalmanFilter, Update
from gnss_mask.filtering.kalman.linear import Measurements
from gnss_mask.filtering.kalman.motion import Motion, MotionParameters
from gnss_mask.filtering.kalman.states import POSITION, STEP_POSITION, VELOCITY

DOUBLING = Dynamics((0,), np.array([[2.0]]), np.array([[1.0]]))


def test_a_block_moves_only_its_own_states():
    kalman = KalmanFilter(np.array([1.0, 5.0, 2.0]), np.ones(3))
    kalman.predict([Dynamics((2, 0), np.array([[1.0, 3], [0, 1]]), np.eye(2), np.array([10.0, 0]))])
    assert kalman.state.tolist() == [1, 5, 15]
    assert kalman.covariance.tolist() == [[2, 0, 3], [0, 1, 0], [3, 0, 11]]


def test_one_step_leaves_nothing_behind_in_the_next():
    kalman = KalmanFilter(np.ones(2), np.ones(2))
    kalman.predict([DOUBLING, Dynamics((1,), np.eye(1), np.eye(1), np.ones(1))])
    kalman.disturb(0, 3.0, 2.0)
    assert (kalman.control.tolist(), kalman.process_noise[0, 0]) == ([3, 1], 5)
    kalman.predict([DOUBLING, Dynamics((1,), np.eye(1), np.zeros((1, 1)))])
    assert (kalman.state.tolist(), kalman.covariance.diagonal().tolist()) == ([10, 2], [37, 2])


def test_an_estimate_that_was_read_stays_as_it_was():
    kalman = KalmanFilter(np.zeros(1), np.ones(1))
    state, covariance = kalman.estimate
    kalman.disturb(0, 1.0, 1.0)
    assert (state[0], covariance[0, 0]) == (0, 1)


def test_both_forms_of_the_update_give_the_weighted_mean():
    kalman = KalmanFilter(np.zeros(1), np.array([3.0]))
    measured = Measurements(np.array([4.0]), np.ones((1, 1)), np.ones(1))
    trial = Update.of(kalman.estimate, measured)
    kalman.update(measured)
    for state, covariance in (trial.estimate, kalman.estimate):
        assert (state[0], covariance[0, 0]) == pytest.approx((3, 0.75))


def test_the_step_is_the_change_of_position():
    state = np.zeros(12)
    state[POSITION], state[VELOCITY], state[STEP_POSITION] = 100, (3, -4, 0), 7
    kalman = KalmanFilter(state, np.zeros(12))
    kalman.predict([Motion(MotionParameters(horizontal_accel_mps2=3.0), with_step=True).dynamics(2.0)])
    assert kalman.state[STEP_POSITION].tolist() == (kalman.state[POSITION] - 100).tolist() == [6, -8, 0]
    assert kalman.covariance[0, [0, VELOCITY.start, STEP_POSITION.start]] == pytest.approx([24, 18, 24])
