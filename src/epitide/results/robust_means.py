"""Means that a few extreme paths cannot rule, for adding up over the steps of a report."""

import numpy as np

from epitide.arrays import Floats
from epitide.posterior.summaries import LEVELS

# The trapezoid rule between the quantiles, with each tail held at the quantile that bounds it.
_WEIGHTS = np.diff([0, *(LEVELS[1:] + LEVELS[:-1]) / 2, 1])


def robust_means(summaries: Floats) -> Floats:
    """Of steps by summary columns: each mean, but no more than its quantiles account for.

    Medians would not do: with a few cases a month, every day's median is 0.
    """
    return np.fmin(summaries[:, 0], summaries[:, 1:] @ _WEIGHTS)
