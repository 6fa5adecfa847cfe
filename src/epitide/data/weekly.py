"""Find the weekly totals in a series that has daily counts too."""

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.data.measures import Measure
from epitide.data.records import Mask

WEEK = 7
# Smaller figures fall a week apart by chance too often.
_SMALLEST_PADDED_TOTAL = 5


def days_covered(
    values: Floats, measure: Measure, may_end_early: bool = True
) -> tuple[Integers, Integers]:
    """The positions of the figures on a daily grid, and how many days each is the total of.

    A figure is a total if it comes about a week after the last, and either a neighbour does too
    or its size is nearer a week's than a day's. A holiday may shift a report by a day or two.
    """
    at = np.flatnonzero(~np.isnan(values))
    covered = np.ones(len(at), dtype=np.int64)
    gap = np.diff(at, prepend=at[:1])
    spaced = (gap >= WEEK - 2) & ((gap <= WEEK + 2) | (gap % WEEK == 0))
    if not spaced.any():
        return at, covered
    exact = gap == WEEK
    weekly = spaced & (_beside(exact) | (exact & _beside(spaced)))
    for i in np.flatnonzero(gap > 1):
        days = gap[i] if gap[i] <= WEEK + 2 else WEEK
        opens_run = i + 1 < len(at) and weekly[i + 1]
        continues_run = covered[i - 1] >= WEEK - 2 and gap[i] >= WEEK - 2
        if weekly[i] or continues_run or (opens_run and gap[i] >= WEEK):
            covered[i] = days
        elif may_end_early and 1 < i == len(at) - 1 and covered[i - 2 : i].min() >= WEEK - 2:
            covered[i] = days  # Part of a week.
        elif (exact[i] or opens_run) and measure.adds_up:
            recent = slice(max(0, i - WEEK), i)
            daily = values[at[recent]].sum() / covered[recent].sum()
            if values[at[i]] > np.sqrt(days) * max(daily, measure is Measure.COUNT):
                covered[i] = days
    if spaced[1] and (covered[1] > 1 or (exact[1] and len(at) == 2)):
        covered[:2] = WEEK, max(covered[1], min(gap[1], WEEK))
    return at, covered


def padding_zeros(values: Floats) -> Mask:
    """The zeros of a publisher who reports weekly but still prints a row every day.

    It takes two weeks running of six zeros and a sizeable figure, and then lasts through shifted or
    skipped reports. Up to six zeros after the last figure are waiting for the next one.
    """
    padding = np.zeros(len(values), dtype=bool)
    at = np.flatnonzero(values != 0)
    if len(at) < 3:
        return padding
    gap, figure = np.diff(at), values[at[1:]]
    closes_week = (gap == WEEK) & (figure >= _SMALLEST_PADDED_TOTAL)
    weekly = closes_week & _beside(closes_week)
    if not weekly.any():
        return padding
    for i in np.flatnonzero((gap >= WEEK - 2) & (gap <= 2 * WEEK + 1) & (figure > 0)):
        weekly[i] |= i > 0 and weekly[i - 1]
        padding[at[i] + 1 : at[i + 1]] = weekly[i]
    if weekly[-1] and len(values) - at[-1] <= WEEK:
        padding[at[-1] + 1 :] = True
    return padding


def _beside(mask: Mask) -> Mask:
    return np.append(mask[1:], False) | np.append(False, mask[:-1])
