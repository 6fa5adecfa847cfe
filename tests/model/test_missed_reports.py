"""The catch-up that is expected after a day with no report."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epitide
from epitide.model.missed_reports import expect_catch_up, owed_days
from tests.helpers import frame


def owed(counts):
    return owed_days(np.array(counts, float), np.ones(len(counts))).tolist()


def test_missed_days_add_up_until_a_report_comes():
    assert owed([50, 50, 50, 0, 0, 150, 50]) == [0, 0, 0, 0, 1, 2, 0, 0]


def test_nothing_is_owed_where_zeros_are_ordinary_or_last():
    assert not any(owed([2, 3, 1, 0, 0, 4]))
    assert owed([50] * 3 + [0] * 6)[-4:] == [3, 4, 0, 0]
    quiet_sundays = np.resize([7 / 6] * 6 + [0.01], 21)
    assert not owed_days((100 * quiet_sundays // 2) * 2, quiet_sundays).any()


@given(st.lists(st.sampled_from([0, 0, 4, 60, np.nan]), max_size=30), st.integers(0, 30))
def test_later_counts_never_change_what_is_owed(counts, known):
    assert owed(counts[:known]) == owed(counts)[: known + 1]


def test_the_factor_and_variance_are_those_of_a_random_share_made_up():
    rng = np.random.default_rng(1)
    own = 0.8 * rng.gamma(25, 1 / 25, 400_000)
    both = own + 2 * rng.gamma(0.7**2 / 0.25, 0.25 / 0.7, len(own))
    factors, variances = np.array([0.8]), np.array([1 / 25])
    expect_catch_up(factors, variances, np.array([2.0]))
    assert factors[0] == pytest.approx(both.mean(), rel=0.01)
    assert variances[0] == pytest.approx(both.var() / both.mean() ** 2, rel=0.02)


@pytest.mark.parametrize("made_up", [0, 1])
def test_a_missed_report_is_not_taken_for_a_change_in_transmission(made_up):
    counts = np.random.default_rng(1).poisson(200, 50)
    counts[-2:] = 0, counts[-1] + made_up * counts[-2]
    run = epitide.fit(frame(counts), disease="covid-19", seed=1, horizon=0)
    last = run.estimates.query("variable == 'Rt' and kind == 'filtered'").iloc[-1]
    assert last["q0.5"] == pytest.approx(1, abs=0.15)
    assert last["q0.025"] < 1 < last["q0.975"]
