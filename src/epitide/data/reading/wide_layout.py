"""The figures in a table with a column for each date, and a row for each place."""

import re

import numpy as np
import pandas as pd

from epitide.arrays import Integers
from epitide.data.dates import date_positions, spelling
from epitide.data.messages import listing
from epitide.data.options import DEFAULT_STREAM, ReadOptions
from epitide.data.reading import cells, columns, companions, date_column, parsing, rows, vocabulary
from epitide.data.reading.figures import Figures
from epitide.data.reading.groups import group_names
from epitide.data.reading.numbers import is_figure
from epitide.data.reading.table import Table, plain
from epitide.data.reading.time_labels import labels_spelt_out
from epitide.data.reading.year_wraps import refuse_wraps
from epitide.data.records import SLACK
from epitide.errors import InputError
from epitide.formatting import plural
from epitide.notes import Code, Note
from epitide.options.declaring import flag

_NEED_COLUMNS = ("line_list", "sum_columns", "group_columns", "vintage", "report_date")


def from_wide(table: Table, options: ReadOptions) -> Figures:
    names = date_column.date_headers(table)
    for option in (*_NEED_COLUMNS, "denominator", "imported"):
        if getattr(options, option):
            raise InputError(
                f"{table.name} has a column for each date, so {flag(option)} does not apply. "
                "Choose rows with --group or --where, or add them up with --duplicates sum."
            )
    days, options = _header_days(table, names, options)
    _query_other_columns(table, names)
    stream = next((stream or name for stream, name in options.count), DEFAULT_STREAM)
    options = companions.with_stream_names(options, [stream])
    table = _without_remarks(table, names, options)
    table = table.rows(rows.matching(table, options.where))
    options = options.changed(decimal=parsing.settle_decimal(table, names, options))
    measure = options.measure_of(stream)
    values, slack = np.array(
        [cells.figure_column(table, n, measure, options) for n in names]
    ).T.swapaxes(0, 1)
    cells.query_marks(table, names, measure, options)
    row = np.repeat(np.arange(len(table)), len(names))
    date = np.tile(days, len(table))
    group = group_names(table, options).to_numpy()[row]
    frame = pd.DataFrame(
        {"group": group, "stream": stream, "value": values.ravel(), "date": date, "row": row}
    )
    if slack.any():
        frame[SLACK] = slack.ravel()
    return Figures(table, options, frame.assign(arrived=date), wide=True)


def _header_days(
    table: Table, names: list[str], options: ReadOptions
) -> tuple[Integers, ReadOptions]:
    texts = names
    if not date_positions(names):
        texts, options = labels_spelt_out(table, names, "", options)
    found = [spelling(text) for text in texts]
    dated = [(text, parts) for text, parts in zip(texts, found, strict=True) if parts]
    options = parsing.settle_dates(table, dated, [], options)
    place = f"{table.name}, header"
    days = parsing.to_days(texts, found, options, lambda _: place)
    refuse_wraps(days, np.zeros_like(days), lambda _: place, options)
    table.notes.append(
        Note(Code.DATE_COLUMNS, f"Each of {plural(len(names), 'column')} is a date.")
    )
    return days, options


def _query_other_columns(table: Table, dated: list[str]) -> None:
    """Figures among or beside the dates' columns, under what may be a date that is misspelt."""
    passed = [
        name
        for name in table.names[max(0, table.names.index(dated[0]) - 1) :]
        if name not in dated
        and len(re.findall(r"\d", name)) > 2
        and not (vocabulary.is_identifier(name) or vocabulary.is_derived(name))
        and not vocabulary.is_running_total(name)
        and columns.is_numeric(table, name)
    ]
    if passed:
        text = f"Left out the figures under {listing(passed)}. If that is a date, respell it."
        table.notes.append(Note(Code.UNDATED_COLUMNS, text))


def _without_remarks(table: Table, names: list[str], options: ReadOptions) -> Table:
    labels = [name for name in table.names if name not in set(names)]
    skipped = np.ones(len(table), dtype=bool)
    for name in names:
        texts = table[name].texts
        skipped &= ~table[name].spread(is_figure(t) or t in options.zero for t in texts)
        if not skipped.any():
            break
    if len(table) > 2 and any(plain(table.cell(n, -1)) in ("total", "grandtotal") for n in labels):
        skipped[-1] |= not options.where
    if skipped.all():
        return table
    rows.note_skipped(table, skipped)
    return table.rows(~skipped)
