"""Columns and marks by which a file says that rows are incomplete."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from epitide.arrays import Integers
from epitide.data.messages import quoted
from epitide.data.options import ReadOptions
from epitide.data.reading.table import Table, words
from epitide.data.records import Mask
from epitide.formatting import plural
from epitide.notes import Code, Note

_OPEN = re.compile(
    r"\b(?:incomplete|provisional|prelim\w*|partial|pending|subject to (?:change|revision)"
    r"|not (?:yet )?(?:final|complete)|vorlaufig|unvollstandig|provisoire|provisorio|voorlopig)\b"
)
_CLOSED = re.compile(r"(?:is |data |week )?(?:complete|final|finali[sz]ed)(?: flag| data| week)?")
_DAYS_IN_WEEK = re.compile(r"(?:n |num |number of )?days(?: reported| included| covered| in week)?")
_YES = {"1", "true", "t", "yes", "y", "x", "*", "p", "ja", "oui", "si"}
_NO = {"0", "false", "f", "no", "n", "nein", "non"}
_BLANK = {"", "na", "-"}


def find_flag(table: Table, taken: Collection[str], options: ReadOptions) -> str | None:
    """The column that marks incomplete rows."""
    if options.flag_column and (known := table.find(options.flag_column)):
        return known
    free = (name for name in table.names if name not in taken)
    return next((name for name in free if _open_texts(table, name) is not None), None)


def flagged_rows(table: Table, name: str) -> Mask:
    return table[name].spread(_open_texts(table, name) or [False] * len(table[name].texts))


def _open_texts(table: Table, name: str) -> list[bool] | None:
    """For each of the column's texts, whether it marks a row; None if this is no such column."""
    if len(table[name].texts) > 12:
        return None
    title = " ".join(words(name))
    texts = [text.lower().removesuffix(".0") for text in table[name].texts]
    said = [bool(_OPEN.search(" ".join(words(text)))) for text in texts]
    if any(said):
        return said
    if set(texts) <= _YES | _NO | _BLANK:
        if _OPEN.search(title):
            return [text in _YES for text in texts]
        if _CLOSED.fullmatch(title):
            return [text in _NO for text in texts]
    if _DAYS_IN_WEEK.fullmatch(title) and "7" in texts and set(texts) <= {*"1234567", ""}:
        return [text not in ("7", "") for text in texts]
    return None


def query_footnote_marks(table: Table, names: Sequence[str], days: Integers) -> None:
    """A mark on the newest rows alone usually points to a footnote that calls them provisional."""
    for name in names:
        texts = table[name].texts
        marked = table[name].spread(len(t) > 1 and t.endswith(("*", "†")) for t in texts)
        if marked.any() and not marked.all() and days[marked].min() > days[~marked].max():
            table.notes.append(
                Note(
                    Code.MAY_BE_INCOMPLETE,
                    f"{quoted(name)} has a footnote mark on the last "
                    f"{plural(len(np.unique(days[marked])), 'date')} alone.",
                    advice="If those are still filling up, give --incomplete K.",
                )
            )
