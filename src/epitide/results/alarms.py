"""Alarms: the dates on which, judged at the time, the chance of an outbreak was high enough."""

from collections.abc import Sequence

import numpy as np

from epitide.arrays import Floats
from epitide.data import Series
from epitide.results.group import AT_THE_TIME, IN_HINDSIGHT, baseline_of
from epitide.results.precision import rounded
from epitide.results.rows import LAYOUTS, Rows, Table


def chances(estimates: Table, kinds: Sequence[str] = AT_THE_TIME) -> Rows:
    """`p_outbreak` as the tables show it, each date from the first of these kinds that has it."""
    found = filter(None, (estimates.get(("p_outbreak", kind)) for kind in kinds))
    return _first_for_each_date(
        [Rows(rows.dates, ("p_outbreak",), rounded(rows["mean"][:, None])) for rows in found]
    )


def alarm_rows(estimates: Table, threshold: float, series: Series, triggers: Rows) -> Rows:
    """Each date in alarm, with the figures from its outbreak's onset up to it."""
    # A count that arrived after the newest date must not wait for another date to raise its alarm.
    filtered = chances(estimates, ("filtered",))
    newest = filtered.since(filtered.dates[-1]) if filtered else filtered
    alarms = _first_for_each_date(
        [rows.where(rows["p_outbreak"] >= threshold) for rows in (chances(estimates), newest)]
    )
    stream, hindsight = series.streams[0], _in_hindsight(estimates, "p_outbreak")
    observed = Rows(series.dates(), ("value",), series.own_counts(stream)[:, None])
    expected = _in_hindsight(estimates, baseline_of(stream))
    parts = [np.empty((0, 4))]
    for dates in (alarms.dates[run] for run in unbroken_runs(alarms.dates, series.step_days)):
        onset = likely_onset(hindsight, dates[0], dates[-1])
        first = dates[0] if onset is None else min(onset, dates[0])
        span = np.arange(first, dates[-1] + 1, series.step_days)
        seen, usual = _accumulated(
            observed.on(span, "value"),
            expected.on(span, "mean") if expected else span.astype(float) * np.nan,
            series.measures[0].adds_up,
        )[:, -len(dates) :]
        parts.append(np.column_stack([seen, usual, seen - usual, [first.astype(int)] * len(dates)]))
    *sums, onsets = np.concatenate(parts).T
    columns = [alarms["p_outbreak"], *sums, triggers.on(alarms.dates, "trigger"), onsets]
    return Rows(alarms.dates, LAYOUTS["alarms"].numbers, np.column_stack(columns))


def unbroken_runs(dates: np.ndarray, step_days: int) -> list[np.ndarray]:
    """The positions of each run of consecutive dates."""
    breaks = np.flatnonzero(np.diff(dates).astype(int) > step_days) + 1
    return np.split(np.arange(len(dates)), breaks) if len(dates) else []


def likely_onset(
    hindsight: Rows | None, first: np.datetime64, last: np.datetime64
) -> np.datetime64 | None:
    """The date since which an outbreak was more likely than not, if it was between these two."""
    if not hindsight:
        return None
    dates, likely = hindsight["date"], hindsight["mean"] >= 0.5
    confirmed = np.flatnonzero(likely & (dates >= first) & (dates <= last))
    if not len(confirmed):
        return None
    quiet = np.flatnonzero(~likely[: confirmed[0]])
    return dates[quiet[-1] + 1 if len(quiet) else 0]


def _in_hindsight(estimates: Table, variable: str) -> Rows | None:
    return next(filter(None, (estimates.get((variable, kind)) for kind in IN_HINDSIGHT)), None)


def _accumulated(observed: Floats, expected: Floats, adds_up: bool) -> Floats:
    """Running totals, or else means, of both over the dates that have a figure."""
    known = np.isfinite(observed)
    totals = np.where(known, [observed, expected], 0).cumsum(axis=1)
    counted = np.where(known.cumsum() > 0, known.cumsum(), np.nan)
    return totals / (np.sign(counted) if adds_up else counted)


def _first_for_each_date(parts: Sequence[Rows]) -> Rows:
    dates = np.concatenate([np.empty(0, "M8[D]"), *(rows.dates for rows in parts)])
    values = np.concatenate([np.empty((0, 1)), *(rows.values for rows in parts)])
    dates, first = np.unique(dates, return_index=True)
    return Rows(dates, ("p_outbreak",), values[first])
