"""A day that shows no cases where many were due was a missed report, and the next may catch up.

What is owed on a date follows from earlier counts alone, so the likelihood stays a true one.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epitide.arrays import Floats

_FEWEST_DUE = 10
_LONGEST_SILENCE = 4
"""In days. After a longer one, the cases may really have stopped."""
_MADE_UP, _MADE_UP_VARIANCE = 0.7, 0.25
"""The share of the missed cases that the next report holds. It is often none, and often all."""


def owed_days(counts: Floats, factors: Floats) -> Floats:
    """Before each day and after the last: how many average days' reports have just been missed."""
    weeks = sliding_window_view(np.append(np.full(7, np.nan), counts / factors), 7)
    owed = np.zeros(len(counts) + 1)
    is_zero = counts == 0
    for first in np.flatnonzero(is_zero & ~np.append(False, is_zero[:-1])):
        earlier = weeks[first][np.isfinite(weeks[first])]
        if len(earlier) < 3:
            continue
        length = int(np.append(~is_zero[first : first + _LONGEST_SILENCE], True).argmax())
        missed = factors[first : first + length].cumsum()
        is_telling = missed * np.median(earlier) >= _FEWEST_DUE
        owed[first + 1 : first + 1 + length] = missed * is_telling
    return owed


def expect_catch_up(factors: Floats, variances: Floats, owed: Floats) -> None:
    """Add what is owed to these days' factors and relative variances."""
    days = np.flatnonzero(owed)
    spread = variances[days] * factors[days] ** 2 + _MADE_UP_VARIANCE * owed[days] ** 2
    factors[days] += _MADE_UP * owed[days]
    variances[days] = spread / factors[days] ** 2
