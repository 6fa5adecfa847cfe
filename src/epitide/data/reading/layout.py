"""Turn a long table, a wide one or a line list into one row for each figure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epitide.arrays import Floats, Integers
from epitide.data.dates import spelling
from epitide.data.messages import listing, quoted
from epitide.data.options import DEFAULT_GROUP, DEFAULT_STREAM, ReadOptions
from epitide.data.reading import columns, parsing, rows
from epitide.data.reading.numbers import is_missing
from epitide.data.reading.table import Table, plain
from epitide.errors import InputError
from epitide.formatting import plural
from epitide.notes import Code, Note
from epitide.options.declaring import flag

BLANK_GROUP = "(blank)"
_OWN_OUTPUT = ["group", "stream", "date", "value"]


@dataclass
class Figures:
    table: Table
    options: ReadOptions
    frame: pd.DataFrame
    """`group,stream,date,arrived,value,row`, where `row` is a position in the table."""
    wide: bool = False


def extract(table: Table, options: ReadOptions) -> Figures:
    """Every figure in the rows that `--where` keeps; other rows have only their dates, if any."""
    if options.resolved:
        _require_earlier_columns(table, options)
    options = _with_real_names(table, options)
    taken = {options.group, options.vintage, options.report_date, *dict(options.where)} - {None}
    names = {str(name) for name in taken}
    counted = {table.find(column) or "" for _, column in options.count}
    date = columns.choose_date(table, options, (names - set(dict(options.where))) | counted)
    if date is None:
        return _from_wide(table, options)
    if date in (options.vintage, options.report_date):
        raise InputError(f"{quoted(date)} cannot be both --date and {flag(options.arrival)}.")
    options = options.changed(date=date)
    parts = columns.date_parts(table, date)
    if parts:
        table = columns.with_whole_dates(table, parts)
    table.notes.append(Note(Code.DATE_COLUMNS, f"Dates are from {listing(parts or [date])}."))
    if not options.line_list:
        options = columns.with_counts(table, options, {*names, date, *parts})
    return _from_long(rows.without_remarks(table, date, options), date, options)


def _require_earlier_columns(table: Table, options: ReadOptions) -> None:
    counts = [name for _, name in options.count] if options.date else []
    others = [options.date, options.group, options.vintage, options.report_date]
    for name in filter(None, [*others, *counts, *dict(options.where)]):
        if not table.find(name):
            raise InputError(
                f"{table.name} has no column {quoted(name)}, which the run was fitted with. It "
                f"has {listing(table.names)}. Rename the column as it was, or fit again."
            )


def _with_real_names(table: Table, options: ReadOptions) -> ReadOptions:
    named = {
        name: table.require(getattr(options, name), flag(name))
        for name in ("group", "vintage", "report_date")
        if getattr(options, name)
    }
    where = tuple((table.require(column, "--where"), value) for column, value in options.where)
    if table.names == _OWN_OUTPUT and not (options.group or options.duplicates or options.resolved):
        named["group"] = "group"
    return options.changed(where=where, **named)


def _from_long(whole: Table, date: str, options: ReadOptions) -> Figures:
    arrival = options.vintage or options.report_date
    if arrival and options.line_list:
        undated = whole[arrival].spread(map(is_missing, whole[arrival].texts))
        if not undated.all():
            rows.note_undated(whole, undated, arrival)
            whole = whole.rows(~undated)
    days, options = parsing.date_columns(whole, [date, *filter(None, [arrival])], options)
    kept = rows.matching(whole, options.where)
    table = whole.rows(kept)
    keys = {"date": days[0][kept], "arrived": days[-1][kept], "row": np.arange(len(table))}
    groups = _groups(table, options)
    if options.line_list:
        table.notes.append(
            Note(Code.LINE_LIST, f"Each of {plural(len(table), 'row')} is one case.")
        )
        pieces = [pd.DataFrame({"group": groups, "stream": DEFAULT_STREAM, "value": 1.0, **keys})]
    else:
        names = [name for _, name in options.count]
        options = options.changed(decimal=parsing.settle_decimal(table, names, options))
        pieces = _count_pieces(table, groups, keys, options)
    others = pd.DataFrame({"date": days[0][~kept], "arrived": days[-1][~kept], "row": -1})
    frame = pd.concat([*pieces, others.drop_duplicates()] if len(others) else pieces)
    return Figures(table, options, frame.reset_index(drop=True))


def _count_pieces(
    table: Table, groups: pd.Series, keys: dict[str, Integers], options: ReadOptions
) -> list[pd.DataFrame]:
    values = {name: parsing.number_column(table, name, options) for _, name in options.count}
    _note_counts(table, options)
    if options.sum_columns:
        figures = [(stream, "", total) for stream, total in _sums(values, options).items()]
    else:
        figures = [(stream, name, values[name]) for stream, name in options.count]
    pieces = []
    for stream, name, value in figures:
        group = name if options.group_columns else groups
        streams = table["stream"].cells() if table.names == _OWN_OUTPUT else stream
        piece = pd.DataFrame({"group": group, "stream": streams, "value": value, **keys})
        if options.report_date:
            piece = piece[~np.isnan(value)]
        elif options.vintage and np.isnan(value).any():
            # A row that publishes another column does not withdraw this one by leaving it blank.
            piece = piece[~(np.isnan(value) & rows.has_numbers(table, _rivals(table, options)))]
        pieces.append(piece)
    return pieces


def _rivals(table: Table, options: ReadOptions) -> list[str]:
    taken = {options.date, options.group, options.vintage, *dict(options.where)}
    found = columns.count_candidates(table, {name for name in taken if name})
    return [*found, *(name for _, name in options.count)]


def _sums(values: dict[str, Floats], options: ReadOptions) -> dict[str, Floats]:
    """A sum with an unknown part is unknown, unless absent means zero."""
    sums = {}
    for stream in dict(options.count):
        parts = np.array([values[name] for owner, name in options.count if owner == stream])
        sums[stream] = np.nansum(parts, axis=0) if options.gaps == "zero" else parts.sum(axis=0)
    return sums


def _note_counts(table: Table, options: ReadOptions) -> None:
    names = [name for _, name in options.count]
    if options.sum_columns:
        table.notes.append(Note(Code.COUNT_COLUMNS, f"Counts are the sum of {listing(names, 20)}."))
    elif options.group_columns:
        table.notes.append(Note(Code.COUNT_COLUMNS, f"Each of {listing(names)} is a group."))
    else:
        table.notes += [
            Note(Code.COUNT_COLUMNS, f"The counts of {s} are from {quoted(n)}.")
            for s, n in options.count
        ]


def _groups(table: Table, options: ReadOptions) -> pd.Series:
    if not options.group:
        return pd.Series(DEFAULT_GROUP, index=range(len(table)), dtype=object)
    texts, codes = table[options.group]
    usual = table[options.group].unified()
    others = [text for text, name in zip(texts, usual, strict=True) if name != text]
    if others:
        table.notes.append(
            Note(
                Code.GROUP_SPELLINGS,
                f"Took {listing(others)} for other spellings of groups in the file.",
            )
        )
    if "" in usual:
        table.notes.append(
            Note(Code.BLANK_GROUP, f"Rows with no {quoted(options.group)} are '{BLANK_GROUP}'.")
        )
    names = np.array([name or BLANK_GROUP for name in usual], dtype=object)
    return pd.Series(names[codes], dtype=object)


def _from_wide(table: Table, options: ReadOptions) -> Figures:
    """A column for each date, and a row for each place."""
    names = columns.date_headers(table)
    for option in ("line_list", "sum_columns", "group_columns", "vintage", "report_date"):
        if getattr(options, option):
            raise InputError(
                f"{table.name} has a column for each date, so {flag(option)} does not apply. "
                "Choose rows with --group or --where, or add them up with --duplicates sum."
            )
    found = [spelling(name) for name in names]
    dated = [(name, parts) for name, parts in zip(names, found, strict=True) if parts]
    options = parsing.settle_dates(table, dated, [], options)
    days = parsing.to_days(names, found, options, lambda _: f"{table.name}, header")
    table.notes.append(
        Note(Code.DATE_COLUMNS, f"Each of {plural(len(names), 'column')} is a date.")
    )
    labels = [name for name in table.names if name not in set(names)]
    skipped = ~rows.has_numbers(table, names)
    if len(table) > 2 and any(plain(table.cell(n, -1)) in ("total", "grandtotal") for n in labels):
        skipped[-1] |= not options.where
    if not skipped.all():
        rows.note_skipped(table, skipped)
        table = table.rows(~skipped)
    table = table.rows(rows.matching(table, options.where))
    options = options.changed(decimal=parsing.settle_decimal(table, names, options))
    values = np.array([parsing.number_column(table, name, options) for name in names])
    row = np.repeat(np.arange(len(table)), len(names))
    date = np.tile(days, len(table))
    stream = next((stream or name for stream, name in options.count), DEFAULT_STREAM)
    group = _groups(table, options).to_numpy()[row]
    frame = pd.DataFrame(
        {"group": group, "stream": stream, "value": values.T.ravel(), "date": date, "row": row}
    )
    return Figures(table, options, frame.assign(arrived=date), wide=True)
