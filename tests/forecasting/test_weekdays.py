"""Sharing a week's total among its days."""

import numpy as np
import pytest

from epitide.forecasting.weekdays import Pattern

ORIGINS = np.array([5, 11])
SHARES = np.array([0.2, 0.18, 0.17, 0.16, 0.15, 0.09, 0.05])


def split_both_ways(total, concentration=150):
    rng = np.random.default_rng(1)
    days = rng.multinomial(total, rng.dirichlet(concentration * SHARES, 12)).astype(float)
    pattern, weekly = Pattern.learn(days, days.sum(1)), np.full((2, 20_000, 3), float(total))
    return pattern.split(ORIGINS, weekly, rng), pattern.single_days(ORIGINS, weekly, rng)


def test_days_add_up_to_their_week_and_follow_the_pattern():
    days, _ = split_both_ways(1000, concentration=5000)
    assert (days.reshape(2, -1, 2, 7).sum(-1) == 1000).all()
    assert days[1, :, :7].mean(0) / 1000 == pytest.approx(SHARES, abs=0.025)


@pytest.mark.parametrize("total", [30, 1000, 100_000])
def test_the_quick_draws_of_single_days_match_the_exact_ones(total):
    exact, quick = split_both_ways(total)
    assert quick.mean(1) == pytest.approx(exact.mean(1), rel=0.02, abs=0.05)
    assert quick.std(1) == pytest.approx(exact.std(1), rel=0.06)
    levels = [0.025, 0.25, 0.5, 0.75, 0.975]
    gaps = abs(np.quantile(quick, levels, axis=1) - np.quantile(exact, levels, axis=1))
    assert (gaps <= np.maximum(1, 0.3 * exact.std(1))).all()
