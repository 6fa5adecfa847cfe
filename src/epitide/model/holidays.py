"""How holidays change the reported figures: the dip, and the catch-up after it.

Each kind of day has an effect on the log scale. It is learned for each date from earlier days of
its kind, each compared with the ordinary days around it.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats, Integers
from epitide.data.series import Series

_DAYS = np.array(
    [
        (-0.3, 0.5),  # a holiday on a working day
        (-0.1, 0.3),  # a weekend day that is a holiday or follows one
        (-0.2, 0.5),  # the first working day after, which may still be short or may catch up
        (-0.05, 0.35),  # the second
        (0.03, 0.2),  # the third and fourth
    ]
)
_WEEKS = np.array([(-0.1, 0.15), (0.02, 0.1)])
"""As `_DAYS`, the prior mean and SD: for a week with a holiday, and for the week after."""
_STEPS_AHEAD = 1000
_OWN_PART = 0.6
"""The SD by which one holiday departs from its kind, relative to the prior's."""
_REMEMBERED = 0.95


@dataclass(frozen=True)
class HolidayEffects:
    step_days: int
    steps: int
    """Of the series."""
    kinds: Integers
    """By step, far into the future; -1 for an ordinary one."""
    sizes: Floats
    """The effect grows with the working days lost."""
    beliefs: Floats
    """By the steps known, by kind: the effect's mean, and the variance of its next instance."""

    @classmethod
    def around(cls, series: Series) -> "HolidayEffects | None":
        if series.holidays is None or series.step_days not in (1, 7):
            return None
        before = 14 // series.step_days
        dates = series.dates(range(-before, len(series) + _STEPS_AHEAD)) + 6 * series.week_starts
        kinds, lost = (_days if series.step_days == 1 else _weeks)(dates, series.holidays)
        sizes = np.sqrt(lost[before:].clip(1, 4))
        return cls(series.step_days, len(series), kinds[before:], sizes, np.empty(0))

    def is_ordinary(self) -> NDArray[np.bool_]:
        return self.kinds[: self.steps] < 0

    def learned_from(self, counts: Floats) -> "HolidayEffects":
        """From counts without their weekday pattern; NaN where they tell nothing."""
        priors, reach = (_DAYS, 7) if self.step_days == 1 else (_WEEKS, 3)
        ordinary = np.where(self.is_ordinary(), counts, np.nan)
        # For each kind: the weighted sums of 1, of the effects and of their squares.
        sums = np.zeros((3, len(priors)))
        beliefs = np.tile(_belief(priors, sums), (self.steps + 1, 1, 1))
        for step in np.flatnonzero(~self.is_ordinary() & np.isfinite(counts)):
            sides = ordinary[max(step - reach, 0) : step], ordinary[step + 1 : step + reach + 1]
            if step + reach >= self.steps or not all(np.isfinite(side).any() for side in sides):
                continue
            usual = np.sqrt(np.prod([np.nanmean(side) + 0.5 for side in sides]))
            kind, size = self.kinds[step], self.sizes[step]
            effect = np.log((counts[step] + 0.5) / usual).clip(-3, 3) / size
            weight = 1 / (1 + 1 / (usual * (_OWN_PART * priors[kind, 1]) ** 2))
            sums[:, kind] = _REMEMBERED * sums[:, kind] + weight * effect ** np.arange(3)
            beliefs[step + reach + 1 :] = _belief(priors, sums)
        return replace(self, beliefs=beliefs)

    def expected(self, steps: Integers, known: Integers | int) -> tuple[Floats, Floats]:
        """The factors for these steps and their relative variances, given the steps known."""
        steps = steps.clip(max=len(self.kinds) - 1)
        kinds = self.kinds[steps]
        sizes = self.sizes[steps] * (kinds >= 0)
        means, variances = self.beliefs[known, kinds].T
        variances = (variances * sizes**2).clip(max=0.7)
        return np.exp(means * sizes + variances / 2), np.expm1(variances)


def _belief(priors: Floats, sums: Floats) -> Floats:
    """The more alike a kind's holidays have been, the sooner they outweigh its prior."""
    (centre, spread), (count, total, squares) = priors.T, sums

    def given(prior_weight: Floats | float) -> tuple[Floats, Floats]:
        mean = (total + prior_weight * centre) / (count + prior_weight)
        scatter = squares - 2 * mean * total + count * mean**2
        return mean, (scatter + 2 * (_OWN_PART * spread) ** 2) / (count + 2)

    prior_weight = (given(_OWN_PART**2)[1] / spread**2).clip(max=_OWN_PART**2)
    mean, own = given(prior_weight)
    return np.column_stack([mean, own * (1 + 1 / (count + prior_weight))])


def _days(dates: np.ndarray, holidays: np.ndarray) -> tuple[Integers, Floats]:
    kinds, lost = np.full(len(dates), -1), np.ones(len(dates))
    is_holiday, is_weekday = np.isin(dates, holidays), np.is_busday(dates)
    for first in np.flatnonzero(is_holiday).tolist():
        following = np.arange(first, min(first + 14, len(dates)))
        worked = (is_weekday & ~is_holiday)[following].cumsum()
        off, back = following[worked == 0], following[(worked > 0) & is_weekday[following]][:4]
        is_first = not first or kinds[first - 1] not in (0, 1)
        kinds[off] = np.where(is_weekday[off], 0, 1)
        if is_first and is_weekday[off].any():
            kinds[back] = np.array([2, 3, 4, 4])[: len(back)]
            lost[back] = is_weekday[off].sum()
    return kinds, np.where(kinds < 2, 1, lost)


def _weeks(dates: np.ndarray, holidays: np.ndarray) -> tuple[Integers, Floats]:
    weekdays = np.sort(holidays[np.is_busday(holidays)])
    lost = np.diff(np.searchsorted(weekdays, np.append(dates[0] - 7, dates), side="right"))
    before = np.append(0, lost[:-1])
    kinds = np.select([lost > 0, before > 0], [0, 1], -1)
    return kinds, np.where(lost > 0, lost, before).astype(float)
