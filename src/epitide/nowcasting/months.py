"""Monthly figures are nowcast like weekly ones, on a clock that gives every month seven ticks.

Counted in days, a month's revision would come at a different age and on another weekday each time.
"""

from dataclasses import replace

import numpy as np

from epitide.arrays import Integers
from epitide.data import Series
from epitide.nowcasting.triangle import ReportHistory, Triangle

_TICKS, _LONGEST_MONTH = 7, 31


def is_monthly(series: Series, stream: str) -> bool:
    if series.step_days > 1 or series.usual_period(stream) < 28:
        return False
    return bool(_is_month_end(series.dates(series.reports(stream)[0][-3:]).astype(np.int64)).all())


def monthly_triangle(history: ReportHistory, today: int) -> tuple[Triangle, Integers] | None:
    """With the last day of the month that has each age."""
    kept = _is_month_end(history.date) & (history.arrived <= today)
    until = _ticks(np.array(int(min(history.until, today))))
    ticking = replace(
        history,
        date=_ticks(history.date[kept]),
        arrived=_ticks(history.arrived[kept]),
        value=history.value[kept],
        step_days=_TICKS,
        until=float(until),
    )
    now = int(_ticks(np.array(today)))
    triangle = ticking.triangle(now, 0)
    if triangle is None:
        return None
    return triangle, _day_before(now // _TICKS - np.arange(triangle.longest + 1))


def _ticks(days: Integers) -> Integers:
    """The last day of a month is a multiple of seven."""
    months = (days + 1).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return _TICKS * months + _TICKS * (days - _day_before(months)) // _LONGEST_MONTH


def _day_before(months: Integers) -> Integers:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) - 1


def _is_month_end(days: Integers) -> np.ndarray:
    return days == _day_before(_ticks(days) // _TICKS)
