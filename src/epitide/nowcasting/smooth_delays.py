"""The gamma distributions of delay that are plausible, before and after the reports so far.

They stand in for whatever the reports have not shown, such as delays longer than the record.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from epitide.arrays import Floats
from epitide.nowcasting.fading import fading_sums
from epitide.nowcasting.triangle import Triangle

_MEANS, _SHAPES = (
    each.ravel() for each in np.meshgrid(np.geomspace(0.2, 30, 24), [0.5, 1, 2, 4, 8])
)
_LOG_PRIOR = -((np.log(_MEANS / 5) / 0.9) ** 2 + (np.log(_SHAPES / 2) / 0.8) ** 2) / 2
_BATCH_WORTH = 3
"""A step's reports are sent together, so they say no more than this many independent ones."""
_STRAY_HAZARD = 1e-3


@dataclass(frozen=True)
class SmoothDelays:
    hazards: Floats
    """Snapshots by the ages from 1: the mean over the distributions, as then weighted."""
    weights: Floats
    """Today's, by distribution."""
    shares: Floats
    """Distributions by age."""

    def covariance(self) -> Floats:
        """Between ages, of the log odds that a report is still to come."""
        odds = np.log((1 - self.shares + 0.01) / (self.shares + 0.001))
        odds -= self.weights @ odds
        return (odds.T * self.weights) @ odds


def fit_smooth_delays(
    triangle: Triangle, new: Floats, so_far: Floats, half_life: float
) -> SmoothDelays:
    """`new` of the `so_far` reports came at that age. Both are snapshots by the ages from 1."""
    shares, hazards, log_new, log_old = _family(
        triangle.longest, triangle.step_days, triangle.phase
    )
    batch = np.nansum(triangle.arrived.clip(0), axis=1)
    # A day on which little came says no more than its neighbours do.
    batch = np.maximum(batch, fading_sums(batch, 3) / fading_sums(np.ones(len(batch)), 3))
    fit = (new @ log_new + (so_far - new) @ log_old) / (1 + batch / _BATCH_WORTH)[:, None]
    log_weights = _LOG_PRIOR + fading_sums(fit, half_life)
    weights = np.exp((log_weights - log_weights.max(axis=1, keepdims=True)).clip(-40))
    weights /= weights.sum(axis=1, keepdims=True)
    return SmoothDelays(weights @ hazards, weights[-1], shares)


@lru_cache(maxsize=64)
def _family(longest: int, step_days: int, phase: int) -> tuple[Floats, Floats, Floats, Floats]:
    days = phase + step_days * np.arange(longest + 1) + (step_days + 1) / 2
    shares = scipy.special.gammainc(_SHAPES[:, None], days * (_SHAPES / _MEANS)[:, None])
    hazards = 1 - shares[:, :-1] / shares[:, 1:]
    likely = hazards.clip(_STRAY_HAZARD, 1 - _STRAY_HAZARD).T
    return shares / shares[:, -1:], hazards, np.log(likely), np.log1p(-likely)
