"""The yearly pattern of a series, learned for each date from the same time in earlier years.

Each year is divided by its own mean, so past seasons may be of another size, place or signal. No
step reaches further than 45 weeks on, so a date's pattern never uses the figures that it predicts.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from epitide.arrays import Floats
from epitide.model.yearly_epidemics import weekly_means

YEAR = 365.25
_OFFSET = 0.1
"""Of the year's mean. It keeps the noise of a trough out of the logarithms."""
_WIDTH, _REACH = 3, 9
"""In weeks: the SD of the smoothing kernel, and where it is cut."""
_HIGHEST = 6
_SHORTEST_DAYS = 46 * 7
# Rows of a `Seasons`.
GROWTH, LEVEL, BUMP = range(3)


@dataclass(frozen=True)
class Seasons:
    """What some series did in each week of their past."""

    days: Floats
    """The middle of each week, in days since 1970."""
    sums: Floats
    """Growth a day, the level over the year's mean less 1, and the log of any short-lived bump.

    Each is multiplied by its weight.
    """
    weights: Floats

    @classmethod
    def of(cls, first_day: float, weekly: Floats) -> "Seasons":
        """From series by weeks, NaN where unknown. Many series count for no more than one."""
        yearly = _mean_nearby(weekly, np.ones(53))
        relative = weekly / np.where(yearly > 0, yearly, np.nan)
        logs = np.log(relative + _OFFSET)
        kernel = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / _WIDTH) ** 2)
        changes = np.diff(logs, prepend=np.nan).clip(-1, 1) / 7
        bumps = (logs - _mean_nearby(logs, kernel)).clip(-1, 1)
        features = np.array([changes, relative.clip(max=_HIGHEST) - 1, bumps])
        known = np.isfinite(features).sum(1)
        sums, weights = np.nansum(features, 1) / np.maximum(known, 1), np.minimum(known, 1.0)
        for table in (sums, weights):
            table[:BUMP] = _convolved(table[:BUMP], kernel / kernel.sum())
        return cls(first_day + 7.0 * np.arange(weekly.shape[1]), sums, weights)

    def in_earlier_years(self, days: Floats) -> tuple[Floats, Floats]:
        """The sums and the weights at these days' times of year."""
        years = np.arange(1, (days.max() - self.days[0]) // YEAR + 1)
        then = days - YEAR * years[:, None]
        sums, weights = (
            np.array([np.interp(then, self.days, row, 0, 0).sum(0) for row in table])
            for table in (self.sums, self.weights)
        )
        return sums, weights


Source = tuple[Seasons, Floats]
"""Seasons, and what a year of them is worth for each row. The belief in no pattern is worth 1."""

# One place's bumps are mostly noise, while its timing and shape are its own.
OWN, OWN_HISTORY, ALL_HISTORY = np.array([(3, 3, 1), (1.5, 1.5, 0.7), (0.5, 0.5, 1)])


def own_seasons(dates: Floats, values: Floats) -> list[Source]:
    """From evenly spaced dates. Under most of a year has no mean to be compared with."""
    step_days = int(dates[1] - dates[0]) if len(dates) > 1 else 1
    if len(dates) * step_days < _SHORTEST_DAYS or 7 % step_days:
        return []
    weekly = weekly_means(values, step_days)
    return [(Seasons.of(dates[0] - step_days + 4, weekly[None]), OWN)]


def yearly_pattern(sources: Iterable[Source], days: Floats) -> Floats:
    """Rows by days."""
    sums, weights = np.zeros((3, len(days))), np.ones((3, len(days)))
    for seasons, worth in sources:
        own_sums, own_weights = seasons.in_earlier_years(days)
        sums += worth[:, None] * own_sums
        weights += worth[:, None] * own_weights
    # Rounded, so that the order of a sum cannot make an old row seem to have changed.
    return (sums / weights).round(5)


def _mean_nearby(values: Floats, kernel: Floats) -> Floats:
    weights = _convolved(np.isfinite(values).astype(float), kernel)
    return _convolved(np.nan_to_num(values), kernel) / np.where(weights > 0, weights, np.nan)


def _convolved(rows: Floats, kernel: Floats) -> Floats:
    reach = len(kernel) // 2
    return np.array([np.convolve(row, kernel)[reach:-reach] for row in rows])
