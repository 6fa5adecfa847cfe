"""A table as one row for each figure, and the groups that its rows belong to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epitide.arrays import Integers
from epitide.data.messages import listing, quoted
from epitide.data.options import DEFAULT_GROUP, ReadOptions
from epitide.data.reading.table import Column, Table
from epitide.notes import Code, Note

BLANK_GROUP = "(blank)"


@dataclass
class Figures:
    table: Table
    options: ReadOptions
    frame: pd.DataFrame
    """`group,stream,date,arrived,value,row` and any extras of `Records`.

    `row` is a position in the table.
    """
    wide: bool = False


def with_labels_filled_down(table: Table, days: Integers, options: ReadOptions) -> Table:
    """Fill in a column that names only the first row of each block, as merged cells leave it."""
    blanks_asked = {name for name, value in options.where if not value}
    for name in {options.group, *dict(options.where)} - blanks_asked:
        if not name or "" not in table[name].texts:
            continue
        texts, codes = table[name]
        named = codes != texts.index("")
        heads_blocks = named[0] and not (named[1:] & named[:-1]).any() and named.mean() <= 0.5
        filled = codes[np.maximum.accumulate(np.arange(len(codes)) * named)]
        # Blanks that are a series of their own repeat the dates of the rows that are named.
        if heads_blocks and not pd.Index(filled * (1 << 20) + days).has_duplicates:
            table = table.with_column(name, Column(texts, filled).rows(np.ones(len(codes), bool)))
            table.notes.append(
                Note(
                    Code.LABELS_FILLED_DOWN,
                    f"{quoted(name)} is filled only at the top of each block of rows, so its "
                    "blanks were taken to repeat the name above. If not, fill them in.",
                )
            )
    return table


def group_names(table: Table, options: ReadOptions) -> pd.Series:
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
