"""Lines up the groups' sample paths, so that their total has the right spread.

Each group keeps its own paths. They are only put in an order that shares a common factor.
"""

from collections.abc import Sequence

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.data import Series
from epitide.forecasting.panel import CountSeries, weekly_panel
from epitide.forecasting.smoothing import lagged
from epitide.keys import Key

_PRIOR, _PRIOR_WEEKS = 0.5, 12
_SPAN, _WEEKS_KEPT = 3, 156


def correlation(groups: Sequence[Series]) -> float:
    """The one correlation between groups that gives their total's past surprises their spread.

    A surprise is a change over three weeks, beyond what the three before would have suggested.
    """
    counts = {
        str(at): CountSeries(each.dates()[-1], each.own_counts(each.streams[0]))
        for at, each in enumerate(groups)
    }
    roots = np.sqrt(weekly_panel(counts, groups[0].step_days).totals[:, -_WEEKS_KEPT:])
    changes = roots - lagged(roots, _SPAN)
    surprises = changes - 0.3 * lagged(changes, _SPAN)
    weeks = np.isfinite(surprises).any(0).sum()
    surprises = np.nan_to_num(surprises)
    apart, together = (surprises**2).sum(), (surprises.sum(0) ** 2).sum()
    in_step = np.sqrt((surprises**2).sum(1)).sum() ** 2
    if not in_step > 1.01 * apart:
        return _PRIOR
    found = np.clip((together - apart) / (in_step - apart), 0, 1)
    return float((weeks * found + _PRIOR_WEEKS * _PRIOR) / (weeks + _PRIOR_WEEKS))


def coupled_order(paths: Floats, strength: float, key: Key, group: str) -> Integers:
    """For paths that are draws by steps: which of them is each of the joint draws."""
    common, own = (k.generator().standard_normal(len(paths)) for k in (key, key.child(group)))
    wanted = np.sqrt(strength) * common + np.sqrt(1 - strength) * own
    return np.sqrt(paths).sum(1).argsort(kind="stable")[wanted.argsort().argsort()]
