"""What a reader of the results must know about the end of each series."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from epitide.arrays import Integers
from epitide.data.days import date_of
from epitide.data.grid import Grid
from epitide.data.limits import MAX_STRAY_DAYS
from epitide.data.measures import Measure
from epitide.data.messages import figure, quoted
from epitide.data.options import ReadOptions
from epitide.data.records import FLAGGED, IMPORTED, Records
from epitide.data.series import Series
from epitide.data.weekly import WEEK
from epitide.formatting import plural
from epitide.notes import Code, Note

# Agencies that call a whole year provisional do not mean that it is still filling up.
_LONGEST_FLAGGED_DAYS = 8 * WEEK
# Groups often run a week or two behind each other.
_MOST_DAYS_BEHIND = 2 * WEEK
_RECENT_WEEKS = 12
# A mistyped month moves a date by at least this much.
_SHORTEST_LEAP_DAYS = 4 * WEEK
# Days on which this many cases were due are not empty by chance.
_MANY_CASES = 20


def flagged_steps(grid: Grid, step_days: int) -> int:
    """How many steps at the end the file marks as incomplete, or 0 if too many to mean that."""
    steps = _marked_steps(grid)
    everything = grid.shown.stop - grid.shown.start
    return steps if steps < everything and steps * step_days <= _LONGEST_FLAGGED_DAYS else 0


def _marked_steps(grid: Grid) -> int:
    streams = [stream for stream in grid.streams if FLAGGED in stream.extras]
    if not streams:
        return 0
    marked = np.any([(each.extras[FLAGGED] > 0) & each.reported for each in streams], axis=0)
    complete = np.any([each.reported for each in streams], axis=0) & ~marked
    first = max(grid.shown.start, np.flatnonzero(complete).max(initial=-1) + 1)
    return grid.shown.stop - int(first) if marked[first : grid.shown.stop].any() else 0


def complete_steps(series: Series, incomplete: int) -> int:
    """Those before the last `incomplete` steps, or periods if each figure covers several steps."""
    finest = min(series.streams, key=series.usual_period)
    if series.usual_period(finest) == 1:
        return max(len(series) - incomplete, 0)
    return int(series.reports(finest)[0][:-incomplete].max(initial=-1)) + 1


def incomplete_notes(
    grids: Mapping[str, Grid], series: Sequence[Series], step_days: int, options: ReadOptions
) -> Iterator[Note]:
    unit = "week" if step_days == WEEK else "day"
    if options.incomplete:
        steps = max(len(one) - complete_steps(one, options.incomplete) for one in series)
        whose = " of each stream" * (len(series[0].streams) > 1)
        text = f"Taken as still filling up: the last {plural(steps, unit)}{whose}."
        yield Note(Code.INCOMPLETE_STEPS, text)
    if options.incomplete is not None or not options.flag_column:
        return
    marks = f"The column {quoted(options.flag_column)} marks"
    if steps := max(flagged_steps(grid, step_days) for grid in grids.values()):
        yield Note(
            Code.INCOMPLETE_STEPS,
            f"{marks} {'up to ' if len(grids) > 1 else ''}the last {plural(steps, unit)} as "
            "incomplete, so they are taken as still filling up.",
            advice="--incomplete K overrules that.",
        )
    if steps := max(_marked_steps(g) * (not flagged_steps(g, step_days)) for g in grids.values()):
        yield Note(
            Code.MAY_BE_INCOMPLETE,
            f"{marks} the last {plural(steps, unit)} as incomplete, too many to say which are "
            "still filling up, so all were taken as complete.",
            advice="Say how many with --incomplete K.",
        )


def early_endings(grids: Mapping[str, Grid], file_end: int, step_days: int) -> Iterator[Note]:
    """One note if all groups end alike, or else one for each group that ends early."""
    early = {}
    for group, whole in grids.items():
        grid = whole.daily or whole
        if (last := _last_figure(grid)) is None:
            continue
        day, own_end = int(grid.days[last]), int(grid.days[-1])
        # Rows after a total are waiting for the next one, until that is overdue.
        covered = last - max(_previous_report(grid, last), grid.shown.start - 1)
        if len(grid.days) - 1 - last >= covered:
            early[group] = day, max(own_end, file_end)
        elif file_end - day > max(_MOST_DAYS_BEHIND, covered * step_days):
            early[group] = day, file_end
    alike = len(early) == len(grids) and len(set(early.values())) == 1
    for group, (day, end) in list(early.items())[: 1 if alike else None]:
        whose = "" if alike else f" for {quoted(group)}"
        yield Note(
            Code.ENDS_EARLY,
            f"The last usable figure{whose} is dated {date_of(day)}, but the file runs to "
            f"{date_of(end)}, so the results describe the earlier date.",
            None if alike else group,
            advice="If the later cells mean zero, give --zero TEXT, or --gaps zero where rows "
            "are absent.",
        )


def detached_end(days: Integers) -> Iterator[Note]:
    """Query one or two last dates that come long after a steady run of these sorted dates."""
    gaps = np.diff(days)
    if len(gaps) < 8:
        return
    at = int(gaps.argmax())
    if at >= len(gaps) - 2 and gaps[at] >= max(_SHORTEST_LEAP_DAYS, 4 * np.sort(gaps)[-2]):
        yield Note(
            Code.DETACHED_DATES,
            f"The dates leap {gaps[at]} days, from {date_of(days[at])} to {date_of(days[at + 1])}, "
            f"so the latest results rest on only {plural(len(gaps) - at, 'date')}. If that date is "
            "mistyped, correct it and fit again.",
        )


def detached_cases(cases: Records, list_end: int) -> Iterator[Note]:
    """Query one or two last cases that stretch a busy line list with days of zeros."""
    days, at = np.unique(cases.arrived, return_inverse=True)
    counts = np.bincount(at, cases.value + cases.extra(IMPORTED))
    stragglers = int((counts[::-1].cumsum() <= 2).sum())
    if not 0 < stragglers < len(days) - 1 or days[-1] < list_end:
        return
    gaps = np.diff(days)
    last = len(gaps) - stragglers + int(gaps[-stragglers:].argmax())
    usual_gap = gaps[:last][days[1 : last + 1] > days[last] - _SHORTEST_LEAP_DAYS].max()
    daily = counts[: last + 1][days[: last + 1] > days[last] - WEEK].sum() / WEEK
    is_busy = gaps[last] > usual_gap + 1 and daily * (gaps[last] - usual_gap) >= _MANY_CASES
    if is_busy or gaps[last] > max(MAX_STRAY_DAYS, 3 * gaps[:last].max()):
        yield Note(
            Code.DETACHED_DATES,
            f"The line list leaps {gaps[last]} days, from {date_of(days[last])} to "
            f"{date_of(days[last + 1])}, and has only "
            f"{plural(int(counts[last + 1 :].sum()), 'case')} after that. The days between count "
            "as zero, which looks like a fall. If that date is mistyped, correct it and fit again.",
        )


def _last_figure(grid: Grid) -> int | None:
    known = np.flatnonzero(np.any([~np.isnan(each.values) for each in grid.streams], axis=0))
    return int(known[-1]) if len(known) else None


def _previous_report(grid: Grid, last: int) -> int:
    if not any(stream.carried[last - 1] for stream in grid.streams):
        return last - 1
    carried = np.any([stream.carried[:last] for stream in grid.streams], axis=0)
    return int(np.flatnonzero(~carried).max(initial=-1))


def weeks_left_out(grids: Mapping[str, Grid], options: ReadOptions) -> Iterator[Note]:
    """How `--aggregate` went."""
    pairs = [(grid, grid.daily) for grid in grids.values() if grid.daily]
    if not pairs:
        return
    weekday = "Saturday" if options.weeks == "mmwr" else "Sunday"
    text = f"Days were combined into weeks that end on {weekday}."
    if any(stream.carried.any() for _, daily in pairs for stream in daily.streams):
        text += " A report that covers several days was shared evenly among them."
    last_day = max(int(daily.days[daily.shown.stop - 1]) for _, daily in pairs)
    last_week = max(
        int(grid.days[grid.days <= last_day].max(initial=-(10**6))) for grid, _ in pairs
    )
    if 0 < last_day - last_week < WEEK:
        text += (
            f" Left out the {plural(last_day - last_week, 'day')} after {date_of(last_week)}, "
            "as only part of a week."
        )
    yield Note(Code.AGGREGATED, text)


def low_last_week(series: Sequence[Series]) -> Iterator[Note]:
    """Query a last week far below the trend, in the groups together, as a week cut short is."""
    end = max(one.dates(range(len(one) - 1, len(one)))[0] for one in series)
    current = [
        one.counts[-_RECENT_WEEKS:, 0]
        for one in series
        if one.dates(range(len(one) - 1, len(one)))[0] == end and one.measures[0].adds_up
    ]
    weeks = max(map(len, current), default=0)
    known = [
        counts for counts in current if len(counts) == weeks and not np.isnan(counts[-4:]).any()
    ]
    totals = np.sum(known, axis=0) if known else np.empty(0)
    totals = totals[np.flatnonzero(~(totals[:-1] > 0)).max(initial=-1) + 1 :]
    if len(totals) < 6:
        return
    changes = np.diff(np.log(totals[:-1]))
    # A rise may well level off, so only part of it is expected to go on.
    growth = changes[-3:].mean()
    expected = totals[-2] * np.exp(min(growth, growth / 2))
    noise = np.sqrt(np.mean(np.diff(changes) ** 2) / 2)
    is_chance = (
        series[0].measures[0] == Measure.COUNT and expected**0.5 - abs(totals[-1]) ** 0.5 < 2.2
    )
    if not is_chance and totals[-1] < expected * min(0.7, np.exp(-3 * noise)):
        yield Note(
            Code.MAY_BE_INCOMPLETE,
            f"The last week, dated {end}, has {figure(totals[-1])} after {figure(totals[-2])}, "
            "far below the trend.",
            advice="If it is only part of a week or is still filling up, give --incomplete 1 or "
            "leave it out with --until.",
        )
