"""FluSight's categories of change in weekly admissions, as defined since its 2024-25 season."""

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.forecasting.season import chances_of

CATEGORIES = ("large_decrease", "decrease", "stable", "increase", "large_increase")
_THRESHOLDS = np.array([(0.3, 1.7), (0.5, 3), (0.7, 4), (1, 5)])
"""For 1 to 4 weeks on, per 100,000 people: the least change that counts, and that is large."""
WEEKS_AHEAD = len(_THRESHOLDS)
_SMALLEST_CHANGE = 10


def categories(paths: Floats, population: float) -> Integers:
    """From draws by weeks, the first of which is the baseline: places in `CATEGORIES`."""
    changes = paths[:, 1 : 1 + WEEKS_AHEAD] - paths[:, :1]
    rates = np.abs(changes) * 100_000 / population
    moving, large = _THRESHOLDS[: changes.shape[1]].T
    sizes = (np.abs(changes) >= _SMALLEST_CHANGE) * (rates >= moving) * (1 + (rates >= large))
    return (CATEGORIES.index("stable") + np.sign(changes) * sizes).astype(np.int64)


def category_chances(paths: Floats, population: float) -> Floats:
    """Weeks ahead by `CATEGORIES`."""
    return np.array([chances_of(week, len(CATEGORIES)) for week in categories(paths, population).T])
