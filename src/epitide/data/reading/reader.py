"""Read a file of counts."""

import hashlib
from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd

from epitide.data.dataset import Data
from epitide.data.days import date_of, day_of
from epitide.data.options import ReadOptions, read_options
from epitide.data.reading import duplicates
from epitide.data.reading.holiday_table import read_calendar
from epitide.data.reading.layout import Figures, extract
from epitide.data.reading.queries import query_counts
from epitide.data.reading.sources import Source, read_table
from epitide.data.reading.table import Table
from epitide.data.records import Coverage, Records, run_starts
from epitide.data.step import check_size, find_step, stray_date
from epitide.errors import InputError
from epitide.formatting import plural
from epitide.notes import Code, Note
from epitide.options.data import DataOptions
from epitide.options.declaring import flag, option_group, with_signature_of

# Figures this long before --from are kept, since a total or a late report depends on them.
_LEAD_DAYS = 35


@option_group
class _ReadCall(DataOptions):
    source: Source = field(kw_only=False)


@with_signature_of(_ReadCall)
def read(source: Source, **options: Any) -> Data:
    """Read counts from a path, "-" for standard input, or a data frame.

    The keywords are the command's data options, with `from_` (or `**{"from": ...}`) for `--from`.
    `count` takes "COLUMN", "STREAM=COLUMN", a list of those or a dict; `where` likewise.
    Raises `InputError`, naming the option that settles it, for anything ambiguous.
    """
    return read_with(source, read_options(options))


def read_with(source: Source, options: ReadOptions) -> Data:
    """Read a file by given options, such as those that an earlier file settled."""
    table = read_table(source, sheet=options.sheet, encoding=options.encoding)
    gaps = options.gaps or ("zero" if options.line_list else "missing")
    figures = extract(table, options.changed(gaps=gaps, sheet=table.sheet or options.sheet))
    options = figures.options
    frame = _in_range(figures)
    coverage = _coverage(figures, frame)
    frame = duplicates.combine(figures, frame[frame["row"] >= 0])
    streams = tuple(frame["stream"].unique())
    streams = tuple(dict(options.count)) if set(streams) <= set(dict(options.count)) else streams
    records = _records(_without_early_arrivals(figures, frame), streams)
    step = find_step(records, options, table.name)
    check_size(coverage.date, len(records) * len(streams), step or 1, table.name)
    table.notes += query_counts(records, streams, options, table.name)
    if options.cumulative:
        table.notes.append(
            Note(Code.CUMULATIVE, "The figures are running totals; counts are their differences.")
        )
    calendar = read_calendar(options, records, table.notes)
    options = options.changed(step_days=step, cumulative=bool(options.cumulative), resolved=True)
    files = (_digest(figures.table, options),) if options.line_list else ()
    return Data(streams, options, records, coverage, tuple(table.notes), files, calendar)


def _in_range(figures: Figures) -> pd.DataFrame:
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
    return frame[frame["date"] >= start - _LEAD_DAYS]


def _coverage(figures: Figures, frame: pd.DataFrame) -> Coverage:
    """The file's dates. Those of rows that `--where` drops matter only if absent means zero."""
    options, table = figures.options, figures.table
    if options.gaps != "zero":
        frame = frame[frame["row"] >= 0]
    date = frame["date"].to_numpy(np.int64)
    arrived = np.maximum(frame["arrived"].to_numpy(np.int64), date)
    # The file goes on past a cut, so it was still being kept on the day of the cut.
    cuts = [options.as_of, options.until if options.arrival == "none" else None]
    last = max(figures.frame["arrived"].max(), arrived.max())
    coverage = Coverage.of(date, arrived, int(min([last, *(day_of(c) for c in cuts if c)])))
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


def _without_early_arrivals(figures: Figures, frame: pd.DataFrame) -> pd.DataFrame:
    """A figure cannot be known before its date, so one that claims to be counts from that date."""
    early = frame["arrived"] < frame["date"]
    if not early.any():
        return frame
    option, table = flag(figures.options.arrival), figures.table
    if (frame["arrived"] < frame["date"] - 6).sum() > (frame["arrived"] > frame["date"]).sum():
        raise InputError(
            f"{table.place(frame.loc[early, 'row'].iloc[0])}: this row and most others arrived "
            f"before their date. Check that --date and {option} are not swapped."
        )
    table.notes.append(
        Note(
            Code.EARLY_ARRIVALS,
            f"{plural(int(early.sum()), 'value')} arrived before the date ({option}), and "
            "will count as arriving on it.",
        )
    )
    frame = frame.sort_values("arrived", kind="stable")
    frame = frame.assign(arrived=np.maximum(frame["arrived"], frame["date"]))
    if figures.options.vintage:
        return frame.drop_duplicates(duplicates.KEY, keep="last")
    return frame.groupby(duplicates.KEY, sort=False, as_index=False)[["value"]].sum()


def _records(frame: pd.DataFrame, streams: tuple[str, ...]) -> dict[str, Records]:
    group, names = pd.factorize(frame["group"], sort=True)
    everything = Records(
        pd.Index(streams).get_indexer(pd.Index(frame["stream"])).astype(np.int64),
        frame["date"].to_numpy(np.int64),
        frame["arrived"].to_numpy(np.int64),
        frame["value"].to_numpy(np.float64),
    )
    order = np.lexsort((everything.keys, group))
    parts = np.split(order, run_starts(group[order])[1:])
    return {str(name): everything[rows] for name, rows in zip(names, parts, strict=True)}


def _digest(table: Table, options: ReadOptions) -> str:
    """Tells one line list from another, even where both have the same dates."""
    digest = hashlib.sha256(f"{options.until} {options.as_of}".encode())
    for name in table.names:
        digest.update(ascii(table[name].texts).encode() + table[name].codes.tobytes())
    return digest.hexdigest()[:16]
