"""From a group's records to figures on a grid of dates, by the documented rules."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epitide.arrays import Integers
from epitide.data import periods, stream_values
from epitide.data.aggregation import by_week, week_end
from epitide.data.days import day_of
from epitide.data.options import ReadOptions
from epitide.data.partial_sums import briefly_lacking, still_awaited
from epitide.data.records import BLANKS, DENOMINATOR, ROWS, SLACK, Records
from epitide.data.reports import mark_carried
from epitide.data.running_totals import difference
from epitide.data.stream_values import StreamValues, rounded
from epitide.data.weekly import WEEK

# A first figure that is a total needs room for the days before it.
_LEAD_DAYS = 35


@dataclass(frozen=True)
class Grid:
    """A group's streams on common days, of which `shown` are the series."""

    days: Integers
    streams: list[StreamValues]
    shown: slice
    first: int
    """The first position that `--from` admits."""
    daily: "Grid | None" = None
    """The days that `--aggregate` made these weeks of."""


def build_grid(
    records: Records, streams: Sequence[str], options: ReadOptions, span: tuple[int, int]
) -> Grid:
    """The figures in these records. With `--gaps zero`, absent dates within `span` are zero."""
    step = options.step_days or 1
    anchor = int(records.date[~np.isnan(records.value)].max())
    low, high = int(records.date.min()), int(records.date.max())
    if options.gaps == "zero":
        low, high = min(low, span[0]), max(high, span[1])
        if options.line_list and options.rules > 1:
            low = min(low, _list_start(low, options))
    lead = _LEAD_DAYS // step
    days = np.arange(low + (anchor - low) % step - lead * step, high + 1, step)
    first = int(np.searchsorted(days, day_of(options.from_))) if options.from_ else 0
    columns = []
    for number, name in enumerate(streams):
        latest = records.latest(number, options.arrival)
        if step > 1:
            latest = latest[(latest.date - anchor) % step == 0]
        columns.append(_by_the_rules(latest, days, lead, name, options))
        _cut_before(columns[-1], first)
    grid = Grid(days, columns, _used(columns, first), first)
    if options.aggregate and step == 1:
        grid = _in_weeks(grid, streams, options)
    for name, column in zip(streams, grid.streams, strict=True):
        column.close_intervals(options.measure_of(name).ceiling, options.is_whole(name))
    return grid


def _list_start(first_case: int, options: ReadOptions) -> int:
    """The day from which a line list has had no cases but those in it."""
    if options.from_:
        return day_of(options.from_)
    if options.aggregate and options.step_days != WEEK:
        return week_end(first_case, options.weeks) - WEEK + 1
    return first_case


def _used(columns: list[StreamValues], first: int) -> slice:
    used = np.logical_or.reduce([column.reported | column.carried for column in columns])
    at = first + np.flatnonzero(used[first:])
    return slice(int(at[0]), int(at[-1]) + 1) if len(at) else slice(0, 0)


def _by_the_rules(
    latest: Records, days: Integers, lead: int, name: str, options: ReadOptions
) -> StreamValues:
    at = (latest.date - days[0]) // (options.step_days or 1)
    values = np.full(len(days), np.nan)
    values[at] = latest.value
    stream = StreamValues(values, np.zeros(len(days), dtype=bool), ~np.isnan(values))
    for extra, figures in latest.extras.items():
        stream.extras[extra] = np.full(len(days), BLANKS[extra])
        stream.extras[extra][at] = figures
    if not stream.reported.any() and not options.line_list:
        return stream
    if ROWS in stream.extras and options.measure_of(name).adds_up:
        _drop_partial_sums(stream, days, name, options)
    if options.is_whole(name):
        exact = stream.extras.get(SLACK, 0) == 0
        fractional = np.flatnonzero((values > np.floor(values)) & exact)
        stream.adjust(fractional, rounded(values[fractional]), stream_values.ROUNDED)
    doubtful = difference(stream, days, options.rules > 1) if options.cumulative else {}
    if options.gaps == "zero":
        _fill_zeros(stream, days, lead, at, name, options)
    elif options.gaps == "carried" or options.cumulative:
        known = np.flatnonzero(stream.reported)
        stream.carried[known[0] : known[-1]] = ~stream.reported[known[0] : known[-1]]
    mark_carried(stream, days, name, options)
    for reason, positions in doubtful.items():
        stream.discard(positions, reason)
    _discard_impossible(stream, name, options)
    return stream


def _drop_partial_sums(
    stream: StreamValues, days: Integers, name: str, options: ReadOptions
) -> None:
    rows = stream.extras[ROWS] * stream.reported
    if options.cumulative:  # The row's whole total would come back as one day's count.
        lacking = np.union1d(still_awaited(days, rows), briefly_lacking(days, rows))
    elif options.incomplete is None and name not in dict(options.denominator):
        lacking = still_awaited(days, rows)
    else:  # The user has said what is to come, or the denominator lacks the same rows.
        return
    stream.adjust(lacking, np.nan, stream_values.LACKS_ROWS)
    stream.reported[lacking] = False


def _fill_zeros(
    stream: StreamValues,
    days: Integers,
    lead: int,
    listed: Integers,
    name: str,
    options: ReadOptions,
) -> None:
    absent = np.ones(len(days), dtype=bool)
    period = options.period_of(name)
    if period and len(listed):
        absent = periods.is_due(days, int(days[listed[-1]]), period)
    absent[: listed[0] if options.cumulative else lead] = False
    absent[listed] = False
    stream.reported |= absent
    if options.line_list:
        stream.values[absent] = 0
    else:
        stream.adjust(np.flatnonzero(absent), 0, stream_values.ZERO)


def _discard_impossible(stream: StreamValues, name: str, options: ReadOptions) -> None:
    values, slack = stream.values, stream.extras.get(SLACK, 0)
    if options.fractions != "keep":
        stream.discard(np.flatnonzero(values + slack < 0), stream_values.NEGATIVE)
    if DENOMINATOR not in stream.extras:
        return
    out_of = stream.extras[DENOMINATOR]
    if options.measure_of(name).is_share:
        empty = (out_of == 0) & ~np.isnan(values)
        stream.discard(np.flatnonzero(empty), stream_values.OUT_OF_NONE)
    else:
        # Rows were checked when read, but differences and sums of parts were not.
        stream.discard(np.flatnonzero(values - slack > out_of), stream_values.ABOVE_DENOMINATOR)


def _cut_before(stream: StreamValues, first: int) -> None:
    if 0 < first < len(stream.values) and stream.carried[first - 1]:
        end = first + np.flatnonzero(~stream.carried[first:])[:1]
        stream.discard(end, stream_values.STRADDLES)


def _in_weeks(daily: Grid, streams: Sequence[str], options: ReadOptions) -> Grid:
    """Only whole weeks, since part of one would look like a fall."""
    start = int(daily.days[0])
    ends = np.arange(week_end(start + WEEK - 1, options.weeks), daily.days[-1] + 1, WEEK)
    index = (ends - start)[:, None] + np.arange(1 - WEEK, 1)
    weeks = [
        by_week(column, index, options.measure_of(name), options.is_whole(name))
        for name, column in zip(streams, daily.streams, strict=True)
    ]
    first = int(np.searchsorted(index[:, 0], daily.first))
    return Grid(ends, weeks, _used(weeks, first), first, daily)
