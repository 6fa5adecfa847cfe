"""The weekday pattern of daily counts, learned for each date from earlier dates alone.

Since it never uses the count that it helps to predict, the likelihood stays a true one.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epitide.arrays import Floats

_WEEKS = 12
_PRIOR_SPREAD = 0.3**2
_PRIOR_NOISE = 0.2**2
_FEWEST_A_DAY, _STEEPEST_GROWTH = 1.5, 0.18
_SMALLEST_FACTOR = 0.01


def weekday_pattern(counts: Floats) -> tuple[Floats, Floats]:
    """Factors that average 1, and their relative variances.

    Element `[t, k]` is for the days `t + k`, `t + k + 7`, ..., given the counts before day `t`.
    """
    ratios, levels = _past_ratios(counts)
    weights = _without_extremes(ratios, np.isfinite(ratios) / (_PRIOR_NOISE + 1 / levels))
    ratios = np.nan_to_num(ratios)
    totals = weights.sum(axis=1)
    seen = totals > 0
    means = _divide((weights * ratios).sum(axis=1), totals)

    # How noisy a day is, relative to what the weights assume. Trimming hides about a third.
    squares = (weights * (ratios - means[:, None]) ** 2).sum(axis=(1, 2))
    freedom = (weights > 0).sum(axis=(1, 2)) - seen.sum(axis=1)
    noise = (1.5 * squares + 3) / (freedom + 3)
    errors = np.where(seen, noise[:, None] / np.where(seen, totals, 1), 1e6)

    days = seen.sum(axis=1)
    means = _divide(means, _divide(means.sum(axis=1), days)[:, None])
    excess = _divide((seen * ((means - 1) ** 2 - errors)).sum(axis=1), days).clip(min=1e-4)
    # The spread between weekdays is itself learned, the more the longer the record.
    trust = freedom / (freedom + 3)
    spread = (trust * excess + (1 - trust) * np.maximum(excess, _PRIOR_SPREAD))[:, None]
    kept = spread / (spread + errors)
    factors = np.maximum(1 + kept * (means - 1), _SMALLEST_FACTOR)
    return factors / factors.mean(axis=1, keepdims=True), kept * errors / factors**2


def _past_ratios(counts: Floats) -> tuple[Floats, Floats]:
    """Counts over the mean of the week around them, and those means, as days by weeks by 7."""
    span = 7 * _WEEKS
    padded = np.concatenate([np.full(span + 6, np.nan), counts])
    weeks = sliding_window_view(padded, 7)
    known = np.isfinite(weeks).sum(axis=1)
    levels = _divide(np.nansum(weeks, axis=1), known)
    # A handful of cases come in clusters, and in a steep rise a week's mean is above its middle.
    logs = np.log(np.where(known >= 5, levels + 0.5, np.nan))
    is_steep = np.append(np.zeros(3), np.abs(logs[3:] - logs[:-3]) / 3) > _STEEPEST_GROWTH
    usable = (known >= 5) & (levels >= _FEWEST_A_DAY) & ~is_steep
    levels = np.where(usable, levels, 1.0)
    ratios = np.where(usable, weeks[:, 3] / levels, np.nan)

    def by_week(values: Floats) -> Floats:
        # The newest centred week ends on day t - 1, so column 3 holds the weekday of day t.
        return np.roll(sliding_window_view(values, span).reshape(-1, _WEEKS, 7), -3, axis=2)

    return by_week(ratios), by_week(levels)


def _without_extremes(ratios: Floats, weights: Floats) -> Floats:
    """Drop each weekday's highest and lowest ratio, which may be a backlog or a holiday."""
    known = np.isfinite(ratios)
    week = np.arange(_WEEKS)[:, None]
    highest = np.where(known, ratios, -np.inf).argmax(axis=1, keepdims=True)
    lowest = np.where(known, ratios, np.inf).argmin(axis=1, keepdims=True)
    enough = known.sum(axis=1, keepdims=True) >= 4
    return np.where(enough & ((week == highest) | (week == lowest)), 0.0, weights)


def _divide(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(denominator > 0, denominator, np.inf)
