"""Read a file of counts."""

import datetime as dt
import hashlib
import re
from dataclasses import field, replace
from typing import Any

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data.covariates import Covariates
from epitide.data.dataset import Data
from epitide.data.days import day_of
from epitide.data.measures import Measure
from epitide.data.options import ReadOptions, read_options
from epitide.data.partial_sums import query_vintages
from epitide.data.reading import duplicates, ranges
from epitide.data.reading.covariate_table import read_covariates
from epitide.data.reading.figures import Figures
from epitide.data.reading.holiday_table import read_calendar, with_week_days
from epitide.data.reading.layout import extract
from epitide.data.reading.queries import query_absent_zeros, query_counts
from epitide.data.reading.sources import Source, read_table
from epitide.data.reading.strata import split_by_stratum
from epitide.data.reading.table import Table
from epitide.data.records import BLANKS, Records, run_starts
from epitide.data.step import check_size, with_step
from epitide.errors import InputError
from epitide.formatting import plural
from epitide.notes import Code, Note
from epitide.options.data import DataOptions
from epitide.options.declaring import flag, option_group, with_signature_of

_OPTION_OF_A_FIT = re.compile(r" --(?!until|as-of)\w")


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
    return with_covariates(read_with(source, read_options(options)), options.get("covariates"))


def with_covariates(data: Data, source: Source | None) -> Data:
    """With a table of covariates, which brings any that the data have up to date."""
    if source is None:
        return data
    notes: list[Note] = []
    covariates = read_covariates(source, data.options, data.groups, notes)
    doubts = (note for note in notes if note.code is not Code.COVARIATES)
    data = replace(data, _reading_notes=tuple(dict.fromkeys((*data._reading_notes, *doubts))))
    return data._with_covariates(covariates, notes)


def read_with(source: Source, options: ReadOptions) -> Data:
    """Read a file by given options, such as those that an earlier file settled."""
    table = read_table(
        source,
        sheet=options.sheet,
        encoding=options.encoding,
        likely_encoding=options.found_encoding,
    )
    return data_in(table, options)


def read_update(source: Source, options: ReadOptions, **limits: dt.date) -> Data:
    """Read a later file as a run's first was read, but up to any new `until` or `as_of`."""
    try:
        return read_with(source, options.for_update().changed(**limits))
    except InputError as error:
        if not _OPTION_OF_A_FIT.search(str(error)):
            raise
        raise InputError(
            f"{error} An update keeps the run's options, so change the file, or fit again to "
            "change an option."
        ) from None


def data_in(table: Table, options: ReadOptions) -> Data:
    # cp1252 is what is left when nothing else shows, so it is no guide to the next file.
    if table.codec and not table.codec.startswith(("utf", "cp1252", "latin-1")):
        options = options.changed(found_encoding=table.codec)
    is_update, gaps_assumed = options.resolved, not (options.gaps or options.line_list)
    is_named = bool(options.count)
    gaps = options.gaps or ("zero" if options.line_list else "missing")
    figures = extract(table, options.changed(gaps=gaps, sheet=table.sheet or options.sheet))
    split_by_stratum(figures)
    ranges.date_by_period_ends(figures)
    ranges.drop_remote_start(figures)
    frame = ranges.in_range(figures)
    options = figures.options = duplicates.with_omitted_zeros(figures.options, frame)
    coverage = ranges.coverage_of(figures, frame)
    frame = duplicates.combine(figures, frame[frame["row"] >= 0])
    streams = tuple(frame["stream"].unique())
    streams = tuple(dict(options.count)) if set(streams) <= set(dict(options.count)) else streams
    records = _records(_without_early_arrivals(figures, frame), streams)
    options = with_step(records, streams, options, table.name)
    first, last = coverage.span("none") if options.line_list else coverage.date[[0, -1]]
    first = min(first, day_of(options.from_)) if options.line_list and options.from_ else first
    check_size(
        np.array([first, last]), len(records) * len(streams), options.step_days or 1, table.name
    )
    table.notes += query_counts(records, streams, options, table.name, is_named)
    if options.vintage and options.duplicates == "sum":
        table.notes += query_vintages(records)
    if gaps_assumed:
        table.notes += query_absent_zeros(records, streams, options)
    table.notes += [
        Note(Code.MEASURE, f"The figures of {stream} are {measure.plural}, and are not rounded.")
        for stream in streams
        if (measure := options.measure_of(stream)) is not Measure.COUNT
    ]
    if options.cumulative:
        table.notes.append(
            Note(Code.CUMULATIVE, "The figures are running totals; counts are their differences.")
        )
    calendar = read_calendar(options, records, table.notes)
    options = with_week_days(options, table.notes)
    options = options.changed(cumulative=bool(options.cumulative), resolved=True)
    files = (_digest(figures.table, options),) if options.line_list else ()
    covariates = Covariates(known_by=day_of(options.as_of) if options.as_of else None)
    data = Data(
        streams, options, records, coverage, tuple(table.notes), files, calendar, covariates
    )
    # A few new rows need not make a week by themselves.
    if options.aggregate and not is_update and not any(map(len, map(data.series, data.groups))):
        raise InputError(
            f"{table.name} has no whole week of known figures for --aggregate. If absent dates "
            "mean no cases or a late report, give --gaps zero or carried."
        )
    return data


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
    said = f"{plural(int(early.sum()), 'value')} arrived before the date"
    fate = "and will count as arriving on it."
    table.notes.append(
        Note(Code.EARLY_ARRIVALS, f"{said}, {fate}", whole=f"{said} ({option}), {fate}")
    )
    frame = frame.sort_values("arrived", kind="stable")
    frame = frame.assign(arrived=np.maximum(frame["arrived"], frame["date"]))
    if figures.options.vintage:
        return frame.drop_duplicates(duplicates.KEY, keep="last")
    return duplicates.added_up(frame, figures.options)


def _records(frame: pd.DataFrame, streams: tuple[str, ...]) -> dict[str, Records]:
    group, names = pd.factorize(frame["group"], sort=True)
    everything = Records(
        pd.Index(streams).get_indexer(pd.Index(frame["stream"])).astype(np.int64),
        frame["date"].to_numpy(np.int64),
        frame["arrived"].to_numpy(np.int64),
        frame["value"].to_numpy(np.float64),
        {name: _extra(frame, name) for name in BLANKS if name in frame},
    )
    order = np.lexsort((everything.keys, group))
    parts = np.split(order, run_starts(group[order])[1:])
    return {str(name): everything[rows] for name, rows in zip(names, parts, strict=True)}


def _extra(frame: pd.DataFrame, name: str) -> Floats:
    """Streams that have none of it hold NaN in the frame."""
    return frame[name].fillna(BLANKS[name]).to_numpy(np.float64)


def _digest(table: Table, options: ReadOptions) -> str:
    """Tells one line list from another, even where both have the same dates."""
    digest = hashlib.sha256(f"{options.until} {options.as_of}".encode())
    for name in table.names:
        digest.update(ascii(table[name].texts).encode() + table[name].codes.tobytes())
    return digest.hexdigest()[:16]
