"""The tables that go with the counts: populations, past seasons and any other."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data.days import date_of, timestamps
from epitide.data.messages import quoted
from epitide.data.options import DEFAULT_GROUP, ReadOptions
from epitide.data.reading import parsing
from epitide.data.reading.groups import GroupColumns, side_groups
from epitide.data.reading.rows import has_numbers, without_remarks
from epitide.data.reading.sources import Source, read_table
from epitide.data.reading.table import Table
from epitide.data.records import Mask
from epitide.errors import InputError
from epitide.notes import Code, Note
from epitide.options.data import texts

_GUESSES = (Code.ENCODING, Code.DECIMAL_MARK)


def read_frame(
    source: Source, *, dates: Sequence[str] = (), numbers: Sequence[str] = ()
) -> pd.DataFrame:
    """Any table as a frame of text, but for the columns named, which it must have."""
    return typed_frame(read_table(source), dates=dates, numbers=numbers)


def typed_frame(
    table: Table, *, dates: Sequence[str] = (), numbers: Sequence[str] = ()
) -> pd.DataFrame:
    """A table from `read_table` as a frame. Columns that are named here take that spelling."""
    real = {table.require(name): name for name in (*dates, *numbers)}
    days, _ = parsing.date_columns(table, [table.require(name) for name in dates], ReadOptions())
    frame = pd.DataFrame({real.get(name, name): table[name].cells() for name in table.names})
    for name, column in zip(dates, days, strict=True):
        frame[name] = timestamps(column)
    for name in numbers:
        frame[name] = real_numbers(table, table.require(name))
    return frame


def hand_back_notes(table: Table, notes: list[Note] | None) -> None:
    """Add what was guessed about a side table to these notes, under its name."""
    if notes is not None:
        guesses = (n for n in table.notes if n.is_doubt or n.code in _GUESSES)
        notes += [note.led_by(f"In {table.name}: ") for note in guesses]


def read_populations(
    source: Source,
    group_column: GroupColumns,
    *,
    groups: Collection[str] = (),
    encoding: str | None = None,
    notes: list[Note] | None = None,
) -> dict[str, float]:
    """Each group's `population`. `groups` and `encoding` are the data's; `notes` are added to."""
    table = read_table(source, likely_encoding=encoding)
    column = table.require("population", "--population")
    numbered = has_numbers(table, [column])
    if numbered.any():
        table = table.rows(numbered | ~_are_remarks(table, column))
    found = side_groups(table, group_column, groups)
    if found is None and (group_column or len(table) > 1):
        table.require(texts(group_column or "group")[0], "--population")
    rows, names = found or (np.arange(1), np.array([DEFAULT_GROUP]))
    values = _numbers(table, column, ReadOptions(resolved=True))
    populations: dict[str, float] = {}
    for row, group, value in zip(rows, names.tolist(), values[rows], strict=True):
        if not value >= 1:
            raise InputError(
                f"{table.place(row)}: the population must be a number, at least 1, but is "
                f"{quoted(table.cell(column, row))}. Correct it, or remove the row."
            )
        if populations.setdefault(group, float(value)) != value:
            problem = f"{quoted(group)} has two populations. Keep one."
            unnamed = "this row and an earlier one name no group. Fill in their names."
            raise InputError(f"{table.place(row)}: {problem if group else unnamed}")
    hand_back_notes(table, notes)
    return populations


def _are_remarks(table: Table, column: str) -> Mask:
    """Footnotes leave this column empty, and a row of units fills nothing else."""
    blank = {name: table[name].cells() == "" for name in table.names}
    others = [cells for name, cells in blank.items() if name != column]
    return blank[column] | (np.all(others, axis=0) if others else False)


def read_history(
    source: Source,
    group_column: GroupColumns,
    *,
    groups: Collection[str] = (),
    encoding: str | None = None,
    notes: list[Note] | None = None,
) -> pd.DataFrame:
    """`group,date,value`, sorted, without unknown values. With no group column, it is `all`."""
    table = read_table(source, likely_encoding=encoding)
    date, value = table.require("date", "--history"), table.require("value", "--history")
    options = ReadOptions(count=(("value", value),), fractions="keep")
    table = without_remarks(table, date, options)
    rows, names = side_groups(table, group_column, groups) or (np.arange(len(table)), DEFAULT_GROUP)
    (days,), _ = parsing.date_columns(table, [date], options)
    frame = pd.DataFrame(
        {
            "group": names,
            "date": timestamps(days[rows]),
            "value": _numbers(table, value, options)[rows],
        }
    ).dropna()
    if frame.empty:
        raise InputError(f"{table.name} has no figures in {quoted(value)} (--history). Add some.")
    for row in rows[frame.index[frame.duplicated(["group", "date"])][:1]]:
        raise InputError(
            f"{table.place(row)}: {date_of(days[row])} is there twice (--history). If the rows are "
            "for different places, name their column as in the data, and give --group."
        )
    hand_back_notes(table, notes)
    return frame.sort_values(["group", "date"], ignore_index=True)


def real_numbers(table: Table, name: str) -> Floats:
    return _numbers(table, name, ReadOptions(fractions="keep"))


def _numbers(table: Table, name: str, options: ReadOptions) -> Floats:
    decimal = parsing.settle_decimal(table, [name], options)
    return np.asarray(parsing.number_column(table, name, options.changed(decimal=decimal)))
