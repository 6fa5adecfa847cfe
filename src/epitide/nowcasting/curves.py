"""How epidemic curves behave: a Gaussian prior on the logarithms of the eventual counts.

A curve has a growth rate that changes smoothly, a weekday pattern, and noise from date to date.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.nowcasting.weekends import day_kinds

COMPLETE_STEPS = {1: 21, 7: 20}
"""How many complete counts a curve has before the incomplete ones, by the days in a step."""
# The standard deviations that are tried. Growth is per day.
_GROWTH, _NOISE, _WEEKDAY = (0.01, 0.025, 0.06, 0.15, 0.3), (0.02, 0.06, 0.15, 0.4), (0.03, 0.3)
_USUAL_GROWTH, _USUAL_NOISE = 0.06, 0.1
_GROWTH_LASTS_DAYS, _NOISE_LASTS_DAYS, _PATTERN_LASTS_DAYS = 14, 5, 60
_LEVEL_SD = 2.5
"""Of the log of the newest count, about the mean of those that are known best."""
_HOLIDAY_SD = 0.3
"""What a holiday adds to the spread of its own step's log count."""


@dataclass(frozen=True)
class Curve:
    counts: Floats
    """By age, as they stand. NaN is unknown."""
    newest: int
    """The date of age 0, in days since 1970."""
    step_days: int
    holidays: Integers

    @property
    def holiday_variances(self) -> Floats:
        """By age: what holidays add to the variance of a log count about the curve."""
        ages = (self.newest - self.holidays) // self.step_days
        return np.isin(np.arange(len(self.counts)), ages) * _HOLIDAY_SD**2

    def covariance(self, logs: Floats, errors: Floats, ages: Integers) -> Floats:
        """Between all ages: the mean of the priors, weighted by how well they fit.

        `logs` are of the counts at `ages`, about their mean, and `errors` is their covariance.
        """
        parts = self._parts()
        sizes = np.array(list(product(_GROWTH, _NOISE, _WEEKDAY if self.step_days == 1 else [0])))
        priors = np.tensordot(sizes**2, parts[:, ages[:, None], ages], 1)
        evidence = log_densities(logs, priors + (errors + _LEVEL_SD**2))
        evidence -= (np.log(sizes[:, :2] / [_USUAL_GROWTH, _USUAL_NOISE]) ** 2).sum(axis=1) / 2
        variances = np.exp(evidence - np.logaddexp.reduce(evidence)) @ sizes**2
        return np.tensordot(variances, parts, 1) + np.diag(self.holiday_variances) + _LEVEL_SD**2

    def _parts(self) -> Floats:
        """The covariances of the trend, the noise and the pattern, each of size 1."""
        days = np.arange(len(self.counts)) * self.step_days
        gaps, kinds = abs(days[:, None] - days), day_kinds(self.newest - days, self.holidays)
        growth = np.exp(-gaps / _GROWTH_LASTS_DAYS) * self.step_days**2
        noise = (gaps == 0) + np.exp(-gaps / _NOISE_LASTS_DAYS)
        pattern = (kinds[:, None] == kinds) * np.exp(-gaps / _PATTERN_LASTS_DAYS)
        return np.array([growth.cumsum(axis=0).cumsum(axis=1), noise, pattern])


def log_densities(values: Floats, covariances: Floats) -> Floats:
    """Under a stack of normal distributions with mean 0, up to a constant."""
    size = values.shape[-1]
    # With the values as a further row, the last row of the factor holds them whitened.
    bordered = np.full((len(covariances), size + 1, size + 1), 1e30)
    bordered[:, :size, :size] = covariances
    bordered[:, size, :size] = bordered[:, :size, size] = values
    factors = np.linalg.cholesky(bordered)
    scales = np.log(np.diagonal(factors, axis1=1, axis2=2)[:, :size]).sum(axis=1)
    return -scales - (factors[:, size, :size] ** 2).sum(axis=1) / 2
