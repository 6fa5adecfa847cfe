"""Add a stream's days up into whole weeks."""

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.data.measures import Measure
from epitide.data.records import DENOMINATOR, FLAGGED, IMPORTED, SLACK
from epitide.data.series import shared_evenly
from epitide.data.stream_values import StreamValues, rounded
from epitide.data.weekly import WEEK

# Day 0, 1 January 1970, was a Thursday.
_LAST_WEEKDAY = {"iso": 3, "mmwr": 2}


def week_end(day: int, weeks: str | None) -> int:
    return day + (_LAST_WEEKDAY[weeks or "iso"] - day) % WEEK


def by_week(daily: StreamValues, index: Integers, measure: Measure, whole: bool) -> StreamValues:
    """`index` has a row of seven positions for each week."""

    def days_of(values: Floats, adds_up: bool = True) -> Floats:
        return shared_evenly(values, daily.carried, adds_up)[index]

    figures = days_of(daily.values, measure.adds_up)
    known = ~np.isnan(figures)
    parts = {
        name: days_of(values, name != SLACK or measure.adds_up)
        for name, values in daily.extras.items()
    }
    weights = np.ones(figures.shape)
    if not measure.adds_up:
        if DENOMINATOR in parts:
            parts[DENOMINATOR] = np.where(known, parts[DENOMINATOR], 0)
            complete = ~np.isnan(parts[DENOMINATOR]).any(axis=1)
            weights[complete] = parts[DENOMINATOR][complete]
        weights, figures = weights * known, np.nan_to_num(figures)
        with np.errstate(invalid="ignore"):
            weights /= weights.sum(axis=1, keepdims=True)
    values = (weights * figures).sum(axis=1)
    extras = {
        name: (weights * days if name == SLACK else days).sum(axis=1)
        for name, days in parts.items()
    }
    for name in extras.keys() & {IMPORTED, FLAGGED, SLACK}:
        extras[name] = np.nan_to_num(extras[name])
    if whole:
        exact = extras.get(SLACK, np.zeros(len(values))) == 0
        values[exact] = _whole(values[exact])
    if DENOMINATOR in extras:
        extras[DENOMINATOR] = _whole(extras[DENOMINATOR])
    return StreamValues(values, np.zeros(len(values), dtype=bool), ~np.isnan(values), extras)


def _whole(values: Floats) -> Floats:
    """Rounded so that a report that two weeks share still adds up."""
    steps = np.diff(rounded(np.nancumsum(values)), prepend=0)
    return np.where(np.isnan(values), np.nan, steps)
