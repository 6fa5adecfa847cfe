"""The compiled choice and copy of particles, against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import softmax

from epitide.kernel.runner import padded
from epitide.kernel.selection import gather, picked


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 5), st.integers(1, 70), st.integers(0, 300), st.integers(0, 2**32))
def test_picks_are_a_systematic_sample_of_the_joint_weights(filters, count, number, seed):
    rng = np.random.default_rng(seed)
    log_weights, shares = rng.normal(500, 3, (filters, padded(count))), rng.random(filters)
    log_weights[:, 1:][rng.random((filters, padded(count) - 1)) < 0.3] = -np.inf
    given_weights, offset = log_weights.copy(), rng.random()
    joint = np.zeros_like(log_weights)
    joint[:, :count] = softmax(log_weights[:, :count], axis=1) * shares[:, None]
    points = (np.arange(number) + offset) / number * joint.sum()
    found = picked(log_weights, count, shares, number, offset)
    np.testing.assert_array_equal(found, np.searchsorted(joint.cumsum(), points))
    np.testing.assert_array_equal(log_weights, given_weights)


def test_a_dead_filter_is_never_picked():
    log_weights = np.array([[-np.inf] * 16, [0.0] * 16, [-np.inf] * 16])
    assert picked(log_weights, 16, np.ones(3), 16, 0.5).tolist() == list(range(16, 32))


@pytest.mark.parametrize("wrong", [np.nan, np.inf, -np.inf, -5.0, 0.0])
def test_senseless_weights_still_give_places_within_the_filters(wrong):
    for log_weight, shares in ((wrong, [1, 1]), (0, [wrong, 1]), (0, [wrong, wrong])):
        found = picked(np.full((2, 16), log_weight), 10, shares, 50, 0.5)
        assert 0 <= found.min() <= found.max() < 32


def test_gathering_reaches_across_filters_and_leaves_other_rows():
    rng = np.random.default_rng(1)
    states, target = rng.random((3, 4, 32)), np.zeros((3, 48))
    owners, particles = rng.integers(3, size=48), rng.integers(32, size=48)
    gather(states, [3, 1], owners * states[0].size + particles, target, [0, 2])
    np.testing.assert_array_equal(target[::2], states[owners, :, particles].T[[3, 1]])
    assert not target[1].any()


@pytest.mark.parametrize(
    ("row", "place", "into"), [(1, 16, 0), (0, -1, 0), (2, 0, 0), (-1, 0, 0), (0, 0, 1), (0, 0, -1)]
)
def test_gathering_outside_an_array_is_refused(row, place, into):
    with pytest.raises(IndexError):
        gather(np.ones((2, 16)), [row], np.full(16, place), np.zeros((1, 16)), [into])
