import numpy as np
import pytest

import epitide
from examples.python_model import LogTrend


@pytest.fixture(scope="session")
def counts():
    return epitide.simulate(LogTrend(), 24, set={"nu": 0.015, "noise": 0.2}, seed=3)


@pytest.fixture(scope="session")
def quick():
    return {"seed": 1, "threads": 1, "theta_particles": 32, "state_particles": 32, "lag": 0}


@pytest.fixture(scope="session")
def kalman():
    """LogTrend's exact log-likelihood, and its last state's mean and covariance."""

    def kalman(values, nu, noise):
        move = np.array([[1, 0.97], [0, 0.97]])
        mean, covariance, total = np.array([np.log(101), 0]), np.diag([0.5**2, 0.05**2]), 0.0
        for count in values:
            mean, covariance = move @ mean, move @ covariance @ move.T + nu**2
            if np.isnan(count):
                continue
            error, variance = np.log1p(count) - mean[0], covariance[0, 0] + noise**2
            total -= (error**2 / variance + np.log(2 * np.pi * variance)) / 2 + np.log1p(count)
            gain = covariance[0] / variance
            mean, covariance = mean + gain * error, covariance - np.outer(gain, gain) * variance
        return total, mean, covariance

    return kalman
