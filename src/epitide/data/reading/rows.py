"""Choose the rows that hold data."""

from collections.abc import Sequence

import numpy as np

from epitide.data.dates import attempts_date, folded
from epitide.data.messages import listing, quoted
from epitide.data.names import identity
from epitide.data.options import ReadOptions
from epitide.data.reading import vocabulary
from epitide.data.reading.numbers import is_figure, is_missing
from epitide.data.reading.parsing import spellings
from epitide.data.reading.table import Table
from epitide.data.records import Mask
from epitide.errors import InputError, suggestion
from epitide.formatting import plural
from epitide.notes import Code, Note


def matching(table: Table, where: Sequence[tuple[str, str]]) -> Mask:
    """Rows that have, in each column named, one of the values given for it."""
    kept = np.ones(len(table), dtype=bool)
    for name in dict(where):
        texts = table[name].texts
        allowed = set()
        for value in (value for column, value in where if column == name):
            alike = [t for t in texts if identity(t) == identity(value)] or [
                t for t in texts if folded(t) == folded(value)
            ]
            if not alike and len(where) == len(dict(where)):
                raise InputError(
                    f"{table.name} has no row where {quoted(name)} is {quoted(value)} (--where). "
                    f"{suggestion(value, filter(None, texts))}"
                )
            if not alike:
                table.notes.append(
                    Note(Code.NO_MATCHING_ROWS, f"No row has {quoted(value)} in {quoted(name)}.")
                )
            allowed.update(alike)
        kept &= table[name].spread(text in allowed for text in texts)
    if not kept.any():
        conditions = listing(f"{column}={value}" for column, value in where)
        raise InputError(f"{table.name} has no row that meets {conditions}. Loosen --where.")
    return kept


def has_numbers(table: Table, names: Sequence[str]) -> Mask:
    found = np.zeros(len(table), dtype=bool)
    for name in names:
        found |= table[name].spread(map(is_figure, table[name].texts))
    return found


def has_date(table: Table, name: str) -> Mask:
    return table[name].spread(parts is not None for parts in spellings(table, name))


def is_total(table: Table, row: int | np.integer, names: Sequence[str]) -> bool:
    return any(vocabulary.mentions(table.cell(name, row), vocabulary.TOTAL) for name in names)


def is_undated(text: str) -> bool:
    """Whether a case's date is blank or a word, and not a date that was mistyped."""
    return not attempts_date(text)


def without_remarks(table: Table, date: str, options: ReadOptions) -> Table:
    """Drop footnotes, units and totals. A row with a count and a bad date stays, to be refused."""
    dated = has_date(table, date)
    if dated.all() or not dated.any():
        return table
    counted = has_numbers(table, [name for _, name in options.count])
    last = np.flatnonzero(dated)[-1]
    skipped, undated = np.zeros((2, len(table)), dtype=bool)
    for row in np.flatnonzero(~dated):
        text = table.cell(date, row)
        is_footnote = row > last and not is_missing(text) and not attempts_date(text)
        if options.line_list and options.report_date:
            is_footnote &= not attempts_date(table.cell(options.report_date, row))
        if is_footnote or is_total(table, row, [date, table.names[0]] if row > last else [date]):
            skipped[row] = True
        elif options.line_list:
            # With a report date, the case is kept and its date imputed.
            undated[row] = is_undated(text) and not options.report_date
        else:
            skipped[row] = not counted[row]
    note_skipped(table, skipped)
    note_undated(
        table, undated, date, "If a column has their report dates, --report-date imputes them."
    )
    return table.rows(~(skipped | undated))


def note_skipped(table: Table, skipped: Mask) -> None:
    if skipped.any():
        row = np.argmax(skipped)
        text = next(filter(None, (table.cell(name, row) for name in table.names)), "")
        table.notes.append(
            Note(
                Code.SKIPPED_ROWS,
                f"Skipped {plural(int(skipped.sum()), 'row')} of remarks or totals, starting with "
                f"{quoted(text)} ({table.row_word} {table.lines[row]}).",
            )
        )


def note_undated(table: Table, undated: Mask, name: str, advice: str = "") -> None:
    if undated.any():
        table.notes.append(
            Note(
                Code.UNDATED_ROWS,
                f"Left out {plural(int(undated.sum()), 'row')} with no date in "
                f"{quoted(name)}, the first at {table.row_word} {table.lines[np.argmax(undated)]}.",
                advice=advice,
            )
        )
