"""Dates of which a spreadsheet has exchanged the day and the month.

A spreadsheet that expects the other order converts 03/10/2024 wrongly, and leaves 13/10/2024 as
text because it has no thirteenth month. So the fault shows in which cells were converted.
"""

from collections.abc import Sequence

import numpy as np

from epitide.arrays import Integers
from epitide.data.dates import Spelling
from epitide.data.days import date_of, day_of
from epitide.data.messages import quoted
from epitide.data.reading.table import Table
from epitide.errors import InputError

_FEWEST_SWAPPED = 3


def refuse_swapped(
    table: Table, name: str, spellings: Sequence[Spelling | None], days: Integers
) -> None:
    """`spellings` and `days` are those of the column's distinct texts."""
    left = {i: p for i, p in enumerate(spellings) if p and p.kind in ("either", "dotted")}
    if not left or any(max(parts.first, parts.second) <= 12 for parts in left.values()):
        return
    converted = {i: date_of(day) for i, day in enumerate(days) if i not in left}
    if any(date.day > 12 for date in converted.values()):
        return
    meant = days.copy()
    for i, date in converted.items():
        meant[i] = day_of(date.replace(month=date.day, day=date.month))
    moved = np.flatnonzero(meant != days)
    if len(moved) >= _FEWEST_SWAPPED and np.ptp(meant) <= np.ptp(days):
        texts = table[name].texts
        raise InputError(
            f"{table.cell_place(name, texts[moved[0]])} probably means {date_of(meant[moved[0]])}. "
            "A spreadsheet seems to have exchanged the day and the month wherever it could, and "
            f"left dates such as {quoted(texts[min(left)])} as text. Use the original export, or "
            "write every date as YYYY-MM-DD."
        )
