"""The rows within the dates that were asked for, and the dates that the file speaks of."""

import datetime as dt

import numpy as np
import pandas as pd

from epitide.data import periods
from epitide.data.days import date_of, day_of
from epitide.data.options import ReadOptions
from epitide.data.reading import vocabulary
from epitide.data.reading.figures import Figures
from epitide.data.records import Coverage
from epitide.data.step import stray_date
from epitide.data.weekly import WEEK
from epitide.errors import InputError
from epitide.formatting import plural
from epitide.notes import Code, Note
from epitide.options.declaring import flag

# Figures this long before --from are kept, since a total or a late report depends on them.
_LEAD_DAYS = 35
_LONGEST_LEAD_DAYS = 20 * 365


def date_by_period_ends(figures: Figures) -> None:
    """Move dates that open a fortnight or a month to its end, where a total is dated."""
    options, frame = figures.options, figures.frame
    period = options.dated_by_start
    if not (options.resolved or options.cumulative):
        days = np.unique(frame["date"])
        given = options.given_period("")
        period = given or periods.regular_period(np.diff(days))
        opens = vocabulary.mentions(options.date or "", vocabulary.START) and not options.line_list
        opens |= period == "month" and bool((periods.day_of_month(days) == 1).all())
        period = period if opens and period in periods.LONG else None
    if period is None:
        return
    ends = periods.last_days(frame["date"].to_numpy(np.int64), period)
    figures.frame = frame.assign(date=ends)
    if options.arrival == "none":
        figures.frame["arrived"] = ends
    figures.options = options.changed(dated_by_start=period)
    text = f"Each date opens a period ({period}), so its figure is dated by the period's last day."
    figures.table.notes.append(Note(Code.DATE_FORMAT, text))


def drop_remote_start(figures: Figures) -> None:
    """A `--from` that is decades before a line list only means "no limit"."""
    options = figures.options
    if not (options.line_list and options.from_):
        return
    first = int(figures.frame["date"].min())
    if first - day_of(options.from_) > _LONGEST_LEAD_DAYS and not options.resolved:
        text = f"{options.from_} is long before the first case, so the list starts at that case."
        figures.table.notes.append(Note(Code.LINE_LIST, text))
        figures.options = options.changed(from_=None)


def in_range(figures: Figures) -> pd.DataFrame:
    options, frame = figures.options, figures.frame
    if options.until:
        frame = frame[frame["date"] <= day_of(options.until)]
    if options.as_of:
        frame = frame[np.maximum(frame["arrived"], frame["date"]) <= day_of(options.as_of)]
    start = day_of(options.from_) if options.from_ else frame["date"].min()
    if not frame.loc[frame["date"] >= start, "value"].notna().any():
        dates = figures.frame.loc[figures.frame["value"].notna(), "date"]
        if dates.empty:
            raise InputError(f"{figures.table.name} has dates but no counts. Check --count.")
        limits = [
            f"{flag(n)} {v}" for n in ("from_", "until", "as_of") if (v := getattr(options, n))
        ]
        raise InputError(
            f"{figures.table.name} has no counts within {' '.join(limits)}. Its dates run from "
            f"{date_of(dates.min())} to {date_of(dates.max())}."
        )
    return _without_partial_week(figures, frame[frame["date"] >= start - _LEAD_DAYS])


def _without_partial_week(figures: Figures, frame: pd.DataFrame) -> pd.DataFrame:
    """Leave out a last date that comes only days after a run of whole weeks."""
    options = figures.options
    if options.line_list or options.period not in (None, "week"):
        return frame
    days = np.unique(frame.loc[frame["value"].notna(), "date"])
    gaps = np.diff(days)
    # Five or six days is a whole week's report that a holiday brought forward.
    if len(gaps) < 4 or not 1 < gaps[-1] < WEEK - 2 or (gaps[:-1] % WEEK).any():
        return frame
    figures.table.notes.append(
        Note(
            Code.PARTIAL_WEEK,
            f"Left out {date_of(days[-1])}: it is only {gaps[-1]} days after the last whole week, "
            "so its figure would look like a fall.",
        )
    )
    return frame[frame["date"] != days[-1]]


def coverage_of(figures: Figures, frame: pd.DataFrame) -> Coverage:
    """The file's dates. Those of rows that `--where` drops matter only if absent means zero."""
    options, table = figures.options, figures.table
    if options.gaps != "zero":
        frame = frame[frame["row"] >= 0]
    date = frame["date"].to_numpy(np.int64)
    arrived = np.maximum(frame["arrived"].to_numpy(np.int64), date)
    # The file goes on past a cut, so it was still being kept on the day of the cut.
    cuts = [options.as_of, options.until if options.arrival == "none" else None]
    last = int(max(figures.frame["arrived"].max(), arrived.max()))
    if options.line_list:
        last = _list_end(figures, last, int(figures.frame["date"].min()))
    coverage = Coverage.of(date, arrived, min([last, *(day_of(c) for c in cuts if c)]))
    stray = stray_date(coverage.date)
    # New rows are checked once they stand beside the earlier ones.
    if stray is not None and not (options.resolved or (options.from_ and options.until)):
        row = frame.loc[frame["date"] == stray, "row"].max()
        raise InputError(
            f"{table.place(row) if row >= 0 else table.name}: {date_of(stray)} is far from all the "
            "other dates, so its year may be mistyped. Correct it, or state the range to use with "
            "--from and --until."
        )
    return coverage


def _list_end(figures: Figures, last: int, first: int) -> int:
    """A line list has no rows for days without cases, so the options say how far it runs."""
    options, notes = figures.options, figures.table.notes
    if options.from_ and day_of(options.from_) < first and not options.resolved:
        text = (
            f"The line list has no case before {date_of(first)}, so the "
            f"{plural(first - day_of(options.from_), 'day')} from {options.from_} count as zero."
        )
        notes.append(Note(Code.ZEROS_BEFORE_CASES, text))
    end = _asked_end(options)
    if end is None or day_of(end) <= last:
        return last
    # A date to come only means "no limit": nobody knows yet that those days have no cases.
    if end > dt.date.today() >= date_of(last):
        text = f"{end} is in the future, so the line list ends at its last case, {date_of(last)}."
        notes.append(Note(Code.LINE_LIST, text))
        return last
    text = (
        f"The line list has no case after {date_of(last)}, so the "
        f"{plural(day_of(end) - last, 'day')} to {end} count as zero."
    )
    notes.append(Note(Code.LINE_LIST_EXTENDED, text))
    return day_of(end)


def _asked_end(options: ReadOptions) -> dt.date | None:
    if options.report_date:
        return options.as_of or options.until
    return min(filter(None, (options.as_of, options.until)), default=None)
