"""The tables that alarms are scored from: a detector's chances, and the known outbreaks."""

from collections.abc import Sequence

import pandas as pd

from epitide.data.dates import given_date
from epitide.data.days import DateLike
from epitide.data.messages import listing
from epitide.data.options import DEFAULT_GROUP
from epitide.data.reading.groups import GroupColumns, side_groups
from epitide.data.reading.side_tables import typed_frame
from epitide.data.reading.sources import Source, read_table
from epitide.errors import InputError, suggestion
from epitide.options.data import texts


def read_chances(source: Source) -> pd.DataFrame:
    """`group,date,p_outbreak`, sorted, without unknown values."""
    table = read_table(source)
    frame = typed_frame(table, dates=["date"], numbers=["p_outbreak"])
    column = table.find("group")
    frame = frame.assign(group=table[column].labels() if column else DEFAULT_GROUP)
    frame = frame[["group", "date", "p_outbreak"]].dropna()
    for row in frame.index[~frame["p_outbreak"].between(0, 1)][:1]:
        raise InputError(f"{table.place(row)}: p_outbreak must lie between 0 and 1.")
    for row in frame.index[frame.duplicated(["group", "date"])][:1]:
        raise InputError(
            f"{table.place(row)}: this date is there twice. If the rows are for different "
            "places, call their column 'group'."
        )
    return frame.sort_values(["group", "date"], ignore_index=True)


def read_outbreaks(
    source: Source, groups: Sequence[str], group_column: GroupColumns
) -> pd.DataFrame:
    """`group,first,last`. The group's column is named as in the data, or `group`."""
    table = read_table(source)
    frame = typed_frame(table, dates=["first", "last"])
    found = side_groups(table, group_column, groups)
    if found is None and len(groups) > 1:
        raise InputError(
            f"{table.name} does not say which group each outbreak is in. Add the column "
            f"{listing(texts(group_column or 'group'))}."
        )
    for row in frame.index[frame["last"] < frame["first"]][:1]:
        raise InputError(f"{table.place(row)}: the outbreak ends before it starts. Swap the dates.")
    only = next(iter(groups), DEFAULT_GROUP)
    rows, names = found or (frame.index, only)
    frame = frame.iloc[rows].reset_index(drop=True).assign(group=names)
    if not frame["group"].isin(groups).any():
        name = frame["group"].iloc[0]
        raise InputError(
            f"{table.place(0)}: there are no estimates for the group '{name}', nor for any other "
            f"in this table. {suggestion(name, groups)}"
        )
    return frame[["group", "first", "last"]]


def within(chances: pd.DataFrame, from_: DateLike | None, until: DateLike | None) -> pd.DataFrame:
    if from_ is not None:
        chances = chances[chances["date"] >= pd.Timestamp(given_date(from_, "--from"))]
    if until is not None:
        chances = chances[chances["date"] <= pd.Timestamp(given_date(until, "--until"))]
    if chances.empty:
        raise InputError("No date is left to score. Check --from and --until.")
    return chances
