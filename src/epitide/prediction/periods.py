"""Nowcasts of whole reports, and forecasts of whole fortnights and months."""

from collections.abc import Iterator
from itertools import count, pairwise

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data import Data, Series
from epitide.data.options import Period
from epitide.data.periods import DAYS, LONG
from epitide.plan.plan import Plan


def long_periods(data: Data, sum_steps: int) -> dict[str, Period]:
    """By stream. `--sum` asks for totals of its own instead."""
    found = {stream: data.options.period_of(stream) for stream in data.streams}
    return {s: period for s, period in found.items() if period in LONG and sum_steps == 1}


def steps_ahead(plan: Plan, data: Data, given: int | None = None) -> int:
    """The horizon. It reaches a whole period, unless it was chosen and suits some other stream."""
    given = plan.options.horizon if given is None else given
    steps = plan.horizon(data.step_days) if given is None else given
    periods = long_periods(data, plan.options.sum)
    if not steps or not periods or (given and len(periods) < len(data.streams)):
        return steps
    first_ends = (
        next(end for _, end in _periods_ahead(data.series(group), stream, period) if end > 0)
        for group in data.groups
        for stream, period in periods.items()
    )
    return max(steps, *first_ends)


def whole_reports(series: Series, stream: str, past: Floats) -> Floats:
    """From draws by the last steps: each report's figure at its own date, and NaN at the others."""
    (ends, periods), factors = series.reports(stream), np.full(len(series), np.nan)
    factors[ends] = periods if series.measures[series.streams.index(stream)].adds_up else 1
    return past * np.append(np.full(past.shape[1], np.nan), factors)[len(series) :]


def whole_periods(
    series: Series, stream: str, period: Period, past: Floats, ahead: Floats, expected: Floats
) -> Floats:
    """From draws by steps: each period's figure at its last step, and NaN at the others.

    A period may have begun before the forecast did. Those steps come to what was `expected` of
    them, with the scatter of as many steps ahead.
    """
    column = series.streams.index(stream)
    combined = np.sum if series.measures[column].adds_up else np.mean
    found = np.full(ahead.shape, np.nan)
    for start, end in _periods_ahead(series, stream, period):
        if end > ahead.shape[1]:
            break
        if end < 1:
            continue
        steps = ahead[:, max(start, 0) : end]
        if start < 0:
            gone = ahead.take(range(-start), axis=1, mode="wrap")
            usual = gone.clip(max=np.quantile(gone, 0.995)).mean()
            steps = np.hstack([gone * expected[start:].mean() / (usual or 1), steps])
        found[:, end - 1] = combined(steps, axis=1).clip(max=series.measures[column].ceiling)
    return np.hstack([whole_reports(series, stream, past), found])


def _periods_ahead(series: Series, stream: str, period: Period) -> Iterator[tuple[int, int]]:
    """The horizons of the last report and the next, then of the next two, and so on."""
    dates = series.dates()
    reported = dates[np.isfinite(series.counts[:, series.streams.index(stream)])]
    opening = pd.Timestamp((reported if len(reported) else dates)[-1] + 1)
    length = pd.DateOffset(months=1) if period == "month" else pd.DateOffset(days=DAYS[period])
    days = ((opening + length * n - pd.Timestamp(dates[-1] + 1)).days for n in count())
    return pairwise(each // series.step_days for each in days)
