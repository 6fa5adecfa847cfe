"""Signs that a line list's rows do not give the number of cases on each date."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epitide.arrays import Integers
from epitide.data.days import day_of
from epitide.data.messages import quoted
from epitide.data.options import ReadOptions
from epitide.data.reading import vocabulary
from epitide.data.reading.date_column import holds_dates
from epitide.data.reading.numbers import is_missing
from epitide.data.reading.table import Table
from epitide.formatting import plural
from epitide.notes import Code, Note

# Cases this long before the end of a list are taken to have been reported.
_SETTLED_DAYS = 28


def query_cases(table: Table, days: Integers, options: ReadOptions) -> Iterator[Note]:
    yield from _repeated_rows(table)
    yield from _uncounted_column(table)
    yield from _unreported_onsets(table, days, options)


def _repeated_rows(table: Table) -> Iterator[Note]:
    """Rows that are alike are different people, unless they share an identifier too."""
    name = next(filter(vocabulary.identifies_case, table.names), None)
    if name is None:
        return
    repeated = pd.DataFrame({each: table[each].codes for each in table.names}).duplicated()
    rows = np.flatnonzero(repeated & ~table[name].spread(map(is_missing, table[name].texts)))
    # An identifier that few rows have to themselves is of a place or a category.
    if len(rows) and len(table[name].texts) >= len(table) / 3:
        yield Note(
            Code.REPEATED_CASES,
            f"Counted {plural(len(rows), 'row')} that repeat{'s' * (len(rows) == 1)} an earlier "
            f"one in every column, even {quoted(name)}. The first is {table.row_word} "
            f"{table.lines[rows[0]]}. If they are the same cases, remove the repeats.",
        )


def _uncounted_column(table: Table) -> Iterator[Note]:
    if any(map(vocabulary.describes_case, table.names)):
        return
    for name in filter(vocabulary.is_tally, table.names):
        texts = [text for text in table[name].texts if not is_missing(text)]
        is_serial = len(texts) == len(table)
        if all(map(str.isdigit, texts)) and set(texts) - {"0", "1"} and not is_serial:
            yield Note(
                Code.LOOKS_AGGREGATED,
                f"Each row was counted as one case, although {quoted(name)} looks like a number "
                "of cases.",
                advice=f"If it is, give --count {quoted(name)} --duplicates sum --gaps zero in "
                "place of --line-list.",
            )
            return


def _unreported_onsets(table: Table, days: Integers, options: ReadOptions) -> Iterator[Note]:
    onset = options.date or ""
    if options.arrival != "none" or options.incomplete is not None:
        return
    cuts = [day_of(cut) for cut in (options.until, options.as_of) if cut]
    is_settled = any(abs(cut - days.max()) > _SETTLED_DAYS for cut in cuts)
    if is_settled or not vocabulary.mentions(onset, vocabulary.ONSET):
        return
    for name in table.names:
        is_later = name != onset and vocabulary.mentions(name, vocabulary.REPORT)
        if is_later and holds_dates(table, name):
            yield Note(
                Code.MAY_BE_INCOMPLETE,
                f"Cases are counted by {quoted(onset)}, so the last dates lack those that are "
                "still to be reported, which looks like a decline.",
                advice=f"Give --report-date {quoted(name)} to allow for that, or --incomplete 0 "
                "if the list is final.",
            )
            return
