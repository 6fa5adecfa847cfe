"""A table of all the groups, as a frame or as a CSV file. Both hold the same numbers."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.csv_text import text_cell
from epitide.results.precision import number_lines, rounded
from epitide.results.rows import LAYOUTS, Rows, Table

_NEVER_ROUNDED = ("log_evidence", "weight", "value")
"""Users take differences of the first, the second add up to 1, and the third is their own."""


def as_frame(table: str, shares: Iterable[tuple[str, Table]]) -> pd.DataFrame:
    layout = LAYOUTS[table]
    keys, sizes = [], []
    dates, numbers = [np.empty(0, "M8[D]")], [np.empty((0, len(layout.numbers)))]
    for group, parts in shares:
        if parts:
            keys += [(group, *key) for key in parts]
            sizes += [len(rows) for rows in parts.values()]
            dates += [rows.dates for rows in parts.values()]
            numbers.append(_numbers(list(parts.values())))
    labels = np.array(keys, dtype=object).reshape(-1, 1 + len(layout.labels))
    columns = [
        *(pd.Series(texts.repeat(sizes), dtype=str) for texts in labels.T),
        np.concatenate(dates).astype("M8[ns]"),
        *np.concatenate(numbers).T,
    ]
    if layout.ends_in_date:
        columns[-1] = np.asarray(columns[-1]).astype("M8[D]").astype("M8[ns]")
    return pd.DataFrame(dict(zip(layout.header, columns, strict=True)))


def as_csv(table: str, shares: Iterable[tuple[str, Table]]) -> Iterator[bytes]:
    """The file in pieces, a group at a time."""
    yield ",".join(LAYOUTS[table].header).encode()
    for group, parts in shares:
        if parts:
            starts: list[bytes] = []
            dates: list[bytes] = []
            for key, rows in parts.items():
                labels = ",".join(map(text_cell, (group, *key)))
                starts += [f"\n{labels}".encode(errors="replace")] * len(rows)
                dates += _date_cells(rows.dates.tobytes())
            pieces = starts * 3
            pieces[0::3], pieces[1::3] = starts, dates
            pieces[2::3] = _lines(_numbers(list(parts.values())), LAYOUTS[table].ends_in_date)
            yield b"".join(pieces)
    yield b"\n"


def _lines(numbers: Floats, ends_in_date: bool) -> list[bytes]:
    if not ends_in_date:
        return number_lines(numbers)
    lines, dates = number_lines(numbers[:, :-1]), numbers[:, -1].astype("M8[D]").astype("S")
    return [line + b"," + date for line, date in zip(lines, dates.tolist(), strict=True)]


def _numbers(parts: Sequence[Rows]) -> Floats:
    exact = np.concatenate([rows.values for rows in parts])
    numbers = rounded(exact)
    kept = [at for at, name in enumerate(parts[0].columns) if name in _NEVER_ROUNDED]
    numbers[:, kept] = exact[:, kept]
    return numbers


@lru_cache(maxsize=16)
def _date_cells(days: bytes) -> list[bytes]:
    """Nearly all variables and groups have the same dates."""
    return [f",{date},".encode() for date in np.frombuffer(days, "M8[D]").astype(str).tolist()]
