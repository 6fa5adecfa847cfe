"""Which group each row belongs to, in the data and in the tables that go with them."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epitide.arrays import Integers
from epitide.data.messages import listing, quoted
from epitide.data.names import JOINER, identity
from epitide.data.options import DEFAULT_GROUP, ReadOptions
from epitide.data.reading.table import Column, Table
from epitide.notes import Code, Note
from epitide.options.data import texts

BLANK_GROUP = "(blank)"

GroupColumns = str | Sequence[str] | None
Names = NDArray[np.object_]


def group_names(table: Table, options: ReadOptions) -> pd.Series:
    """For each row of the data."""
    columns = [_usual_names(table, name) for name in options.grouped_by]
    if not columns:
        return pd.Series(DEFAULT_GROUP, index=range(len(table)), dtype=object)
    return pd.Series(columns[0].cells() if len(columns) == 1 else _joined(columns), dtype=object)


def _usual_names(table: Table, name: str) -> Column:
    spelt, codes = table[name]
    usual = table[name].unified()
    others = [text for text, same in zip(spelt, usual, strict=True) if same != text]
    if others:
        said = f"Took {listing(others)} for other spellings of groups in the file."
        table.notes.append(Note(Code.GROUP_SPELLINGS, said))
    if "" in usual:
        said = f"Rows with no {quoted(name)} are '{BLANK_GROUP}'."
        table.notes.append(Note(Code.BLANK_GROUP, said))
    return Column([text or BLANK_GROUP for text in usual], codes)


def _joined(columns: Sequence[Column]) -> Names:
    parts = [Column(list(map(_as_part, each.texts)), each.codes).cells() for each in columns]
    return np.array(list(map(JOINER.join, zip(*parts, strict=True))), dtype=object)


def _as_part(text: str) -> str:
    """Closed up round any slash of its own, so that a joined name splits in only one way."""
    return re.sub(r"\s*/\s*", "/", text)


def side_groups(
    table: Table, group_columns: GroupColumns, groups: Collection[str]
) -> tuple[Integers, Names] | None:
    """A side table's rows, and the group that each is for; None if it names no groups.

    Where the data have several group columns, a row is repeated for every group that agrees with
    it in those that the row fills. A row that fills none has the empty name.
    """
    wanted = texts(group_columns)
    found = [table.find(name) for name in wanted]
    if len(wanted) > 1 and any(found):
        return _by_parts(table, found, groups)
    name = next(filter(None, found), None) or table.find("group")
    return (np.arange(len(table)), table[name].labels(groups)) if name else None


def _by_parts(
    table: Table, columns: Sequence[str | None], groups: Collection[str]
) -> tuple[Integers, Names]:
    names = np.array(list(groups), dtype=object)
    parts = [list(map(identity, group.split(JOINER))) for group in groups]
    known = np.array(parts, dtype=object).reshape(len(groups), len(columns))
    cells = [table[name].cells() if name else [""] * len(table) for name in columns]
    rows = list(zip(*cells, strict=True))

    def groups_of(row: tuple[str, ...]) -> list[str]:
        agrees = [known[:, i] == identity(_as_part(text)) for i, text in enumerate(row) if text]
        if not agrees:
            return [""]
        # A row that fits no group keeps its own name, so that an error can quote it.
        own = JOINER.join(map(_as_part, filter(None, row)))
        return names[np.all(agrees, axis=0)].tolist() or [own]

    matches = {row: groups_of(row) for row in set(rows)}
    at = np.repeat(np.arange(len(rows)), [len(matches[row]) for row in rows])
    return at, np.array([name for row in rows for name in matches[row]], dtype=object)


def with_labels_filled_down(table: Table, days: Integers, options: ReadOptions) -> Table:
    """Fill in columns that name only the first row of each block, as merged cells leave them."""
    blanks_asked = {name for name, value in options.where if not value}
    names = list(dict.fromkeys([*options.series_columns, *dict(options.where)]))
    filled = {n: column for n in names if n not in blanks_asked and (column := _filled(table[n]))}
    if not filled:
        return table
    # Blanks that are a series of their own repeat the dates of the rows that are named.
    keys = [days, *(filled.get(name, table[name]).codes for name in names)]
    if pd.MultiIndex.from_arrays(keys).has_duplicates:
        return table
    for name, column in filled.items():
        table = table.with_column(name, column)
        table.notes.append(
            Note(
                Code.LABELS_FILLED_DOWN,
                f"{quoted(name)} is filled only at the top of each block of rows, so its "
                "blanks were taken to repeat the name above. If not, fill them in.",
            )
        )
    return table


def _filled(column: Column) -> Column | None:
    if "" not in column.texts:
        return None
    named = column.codes != column.texts.index("")
    if not named[0] or (named[1:] & named[:-1]).any() or named.mean() > 0.5:
        return None
    above = np.maximum.accumulate(np.arange(len(named)) * named)
    return Column(column.texts, column.codes[above]).rows(np.ones(len(named), dtype=bool))
