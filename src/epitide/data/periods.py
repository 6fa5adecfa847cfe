"""Streams whose every figure covers a fortnight, four weeks or a month."""

import numpy as np

from epitide.arrays import Integers
from epitide.data.options import Period
from epitide.data.records import Mask

DAYS: dict[Period, int] = {"day": 1, "week": 7, "fortnight": 14, "four-weeks": 28, "month": 31}
LONG: tuple[Period, ...] = ("fortnight", "four-weeks", "month")

_REGULAR_SHARE = 0.6
# A report may come this much later than is due before one counts as missing.
_LATEST = 1.3


def regular_period(gaps: Integers, fewest: int = 2) -> Period | None:
    """The long period that these days between reports keep to, if any."""
    if len(gaps) < fewest:
        return None
    if (gaps == 28).mean() > 0.9:
        return "four-weeks"
    # Twice a month counts as fortnightly, and the first Monday of each month as monthly.
    if ((gaps >= 13) & (gaps <= 17)).mean() > _REGULAR_SHARE and gaps.min() > 9:
        return "fortnight"
    if ((gaps >= 27) & (gaps <= 35)).mean() > _REGULAR_SHARE and gaps.min() > 20:
        return "month"
    return None


def days_in_period(days: Integers, period: Period) -> Integers:
    """How many days each figure with these dates covers. A missing report is not made up for."""
    usual = np.full(len(days), DAYS[period])
    if period == "month":
        next_day = (days + 1).astype("datetime64[D]").astype("datetime64[M]")
        usual = _first_day(next_day) - _first_day(next_day - 1)
    gaps = np.diff(days, prepend=days[:1] - usual[:1])
    return np.where(gaps <= _LATEST * usual, gaps, usual)


def is_due(days: Integers, reported: int, period: Period) -> Mask:
    """Which days end a period, given one that does."""
    if period != "month":
        return (days - reported) % DAYS[period] == 0
    return day_of_month(days + 1) == day_of_month(np.array([reported + 1]))


def day_of_month(days: Integers) -> Integers:
    return days - _first_day(days.astype("datetime64[D]").astype("datetime64[M]")) + 1


def last_days(first_days: Integers, period: Period) -> Integers:
    """The ends of the periods that start on these days, or in their months."""
    if period != "month":
        return first_days + DAYS[period] - 1
    return _first_day(first_days.astype("datetime64[D]").astype("datetime64[M]") + 1) - 1


def _first_day(months: np.ndarray) -> Integers:
    return months.astype("datetime64[D]").astype(np.int64)


def in_words(period: Period) -> str:
    return period.replace("-", " ")
