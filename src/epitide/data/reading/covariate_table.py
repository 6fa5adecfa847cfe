"""Turn `--covariates` into curves."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from epitide.data.calendars import EVERY_GROUP
from epitide.data.covariates import Covariates, Curve
from epitide.data.days import date_of
from epitide.data.messages import listing, quoted
from epitide.data.names import in_stratum
from epitide.data.options import ReadOptions
from epitide.data.reading import parsing, time_labels
from epitide.data.reading.groups import side_groups
from epitide.data.reading.rows import without_remarks
from epitide.data.reading.side_tables import hand_back_notes, real_numbers
from epitide.data.reading.sources import Source, read_table
from epitide.data.reading.table import Table
from epitide.errors import InputError
from epitide.notes import Code, Note


def read_covariates(
    source: Source, options: ReadOptions, groups: Collection[str], notes: list[Note]
) -> Covariates:
    """`options` and `groups` are the data's. A blank group or stratum stands for all of them."""
    table = read_table(source, likely_encoding=options.likely_encoding)
    date = table.find(options.date or "date") or table.require("date", "--covariates")
    times = time_labels.date_parts(table, date) or [date]
    table, order = _with_dates(table, date, options)
    stratum = table.find(options.stratum) if options.stratum else None
    grouping = (*options.grouped_by, "group") if options.group else ()
    names = [
        name for name in table.names if name not in (*times, stratum, *map(table.find, grouping))
    ]
    if not names:
        raise InputError(f"{table.name} has no column of values beside its dates (--covariates).")
    table = without_remarks(table, date, order.changed(count=tuple(("", n) for n in names)))
    (days,), _ = parsing.date_columns(table, [date], order)
    found = side_groups(table, options.group, groups) if options.group else None
    rows, owners = found or (np.arange(len(table)), EVERY_GROUP)
    labels = table[stratum].labels()[rows] if stratum else ""
    keys = pd.DataFrame({"group": owners, "label": labels, "day": days[rows], "row": rows})
    for row in keys.loc[keys.duplicated(["group", "label", "day"]), "row"][:1]:
        raise InputError(
            f"{table.place(row)}: {date_of(days[row])} is there twice (--covariates). If the rows "
            "are for different groups or strata, name their column as it is in the data."
        )
    parts = keys.sort_values("day").groupby(["group", "label"])["row"]
    places = {(str(group), str(label)): at.to_numpy() for (group, label), at in parts}
    curves, unreadable = {}, {}
    for name in names:
        try:
            values = real_numbers(table, name)
        except InputError as error:
            unreadable[name] = str(error).partition(" Correct it")[0]
            continue
        if np.isnan(values).all():
            unreadable[name] = f"{table.name} has no values in the column {quoted(name)}."
        for (group, label), at in places.items():
            if len(known := at[~np.isnan(values[at])]):
                own = in_stratum(name, label) if label else name
                curves[group, own] = Curve(days[known], values[known])
    covariates = Covariates(curves, unreadable)
    hand_back_notes(table, notes)
    span = f"{date_of(days.min())} to {date_of(days.max())}"
    columns = listing(covariates.columns) if curves else "no column of numbers"
    notes.append(Note(Code.COVARIATES, f"Covariates are from {table.name}: {columns}, {span}."))
    return covariates


def _with_dates(table: Table, date: str, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """Its times may be spelt in any way, but are numbered steps only if the data's are."""
    order = ReadOptions(
        day_first=options.day_first,
        month_first=options.month_first,
        weeks=options.weeks,
        numbered=options.numbered,
    )
    table, order = time_labels.spelt_out(table, date, order)
    if order.numbered and not options.numbered:
        raise InputError(
            f"{table.name} numbers its rows in {quoted(date)}, but the counts have dates "
            "(--covariates). Give it dates too."
        )
    return table, order
