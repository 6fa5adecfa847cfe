"""The history of each date's count: its value on every day that it changed."""

from collections.abc import Sequence

import numpy as np

from epitide.data.aggregation import week_end
from epitide.data.days import day_of
from epitide.data.grid import build_grid
from epitide.data.options import ReadOptions
from epitide.data.records import Coverage, Records, joined, overlaid, run_starts
from epitide.data.stream_values import rounded
from epitide.data.weekly import WEEK


def history(
    records: Records, streams: Sequence[str], options: ReadOptions, coverage: Coverage
) -> Records:
    """Records whose values are whole counts, as they stood on each day of arrival."""
    if options.cumulative or options.aggregate or (options.gaps == "zero" and options.vintage):
        whole = _replayed(records, streams, options, coverage)
    else:
        whole = _accumulated(records, streams, options, coverage)
    if options.from_:
        whole = whole[whole.date >= day_of(options.from_)]
    if not len(whole):
        return whole
    before = np.roll(whole.value, 1)
    before[run_starts(whole.keys >> 20)] = np.nan
    return whole[(whole.value != before) & ~(np.isnan(whole.value) & np.isnan(before))]


def _accumulated(
    records: Records, streams: Sequence[str], options: ReadOptions, coverage: Coverage
) -> Records:
    """The quick way, for counts that do not depend on other dates."""
    if options.gaps == "zero":
        grid = build_grid(records, streams, options, coverage.span(options.arrival))
        stream, at = np.nonzero([~each.carried[grid.shown] for each in grid.streams])
        days = grid.days[grid.shown][at]
        heard = np.maximum(days, coverage.arrived.min())
        records = overlaid(Records(stream, days, heard, np.zeros(len(days))), records)
    values = records.value
    if options.report_date:
        dates = np.split(values, run_starts(records.keys >> 20)[1:])
        values = np.concatenate([parts.cumsum() for parts in dates])
    if options.fractions != "keep":
        whole = np.array([options.is_whole(name) for name in streams])[records.stream]
        values = np.where(whole, rounded(values), values)
        values[values < 0] = np.nan
    return Records(records.stream, records.date, records.arrived, values)


def _replayed(
    records: Records, streams: Sequence[str], options: ReadOptions, coverage: Coverage
) -> Records:
    """Derive the counts anew for each day on which anything arrived."""
    changes = []
    standing: list[dict[int, float]] = [{} for _ in streams]
    days = np.union1d(records.arrived, coverage.arrived if options.gaps == "zero" else [])
    if options.aggregate and options.gaps == "zero":
        # A week is whole on its last day, even if nothing arrives on it.
        first_end = week_end(int(days[0]), options.weeks)
        days = np.union1d(days, np.arange(first_end, coverage.last_arrival + 1, WEEK))
    first = records.arrived[~np.isnan(records.value)].min()
    for day in days[days >= first].astype(np.int64):
        span = coverage.known_by(day).span(options.arrival)
        grid = build_grid(records.known_by(day), streams, options, span)
        for stream, counts in enumerate(grid.streams):
            known = ~np.isnan(counts.values)
            now = dict(zip(grid.days[known].tolist(), counts.values[known].tolist(), strict=True))
            dates = sorted({date for date, _ in now.items() ^ standing[stream].items()})
            values = np.array([now.get(date, np.nan) for date in dates])
            same = np.ones(len(dates), dtype=np.int64)
            changes.append(Records(same * stream, np.array(dates, np.int64), same * day, values))
            standing[stream] = now
    whole = joined(changes)
    return whole[np.argsort(whole.keys)]
