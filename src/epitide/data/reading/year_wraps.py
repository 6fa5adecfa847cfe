"""Dates that run on past New Year while their year stays the same."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from epitide.arrays import Integers
from epitide.data.days import date_of
from epitide.data.options import ReadOptions
from epitide.data.reading.table import Table
from epitide.errors import InputError
from epitide.notes import Code, Note

_SHORTEST_WRAP_DAYS, _LONGEST_WRAP_DAYS = 330, 372


def refuse_wraps(
    days: Integers, series: Integers, place: Callable[[int], str], options: ReadOptions
) -> None:
    """Refuse dates that are in order within each series but for a leap back of about a year.

    The file does not show which side of the leap has the right year, so neither is guessed.
    """
    rows = np.flatnonzero(~pd.Index(series * (1 << 20) + days).duplicated())
    rows = rows[np.argsort(series[rows], kind="stable")]
    within = np.flatnonzero(np.diff(series[rows]) == 0)
    steps = np.diff(days[rows])[within]
    if len(steps) < 3:
        return
    forward = 1 if (steps > 0).mean() >= 0.5 else -1
    back = np.flatnonzero(forward * steps < 0)
    leaps = -forward * steps[back]
    if not len(back) or len(back) > len(steps) / 3:
        return
    row, before = int(rows[within[back[0]] + 1]), int(rows[within[back[0]]])
    if options.numbered:
        if (leaps >= (_SHORTEST_WRAP_DAYS if options.numbered != "day" else 27)).all():
            raise InputError(
                f"{place(row)}: the numbers of the {options.numbered}s wrap round and start again. "
                "Add a column 'year' or give dates, or number the steps straight on."
            )
        return
    at_new_year = date_of(max(days[row], days[before]) - 10).month == 12
    if at_new_year and ((leaps >= _SHORTEST_WRAP_DAYS) & (leaps <= _LONGEST_WRAP_DAYS)).all():
        raise InputError(
            f"{place(row)}: the weeks or dates wrap round at New Year but the year does not "
            f"change, so {date_of(days[row])} would come next to {date_of(days[before])}. Correct "
            "the year on one side, or write a column of years as seasons, such as 2023/24."
        )


def query_split_winter(table: Table, days: Integers) -> None:
    """Once sorted, one winter under one year is January to spring and then autumn to December."""
    distinct = np.unique(days)
    if len(distinct) < 6 or distinct[-1] - distinct[0] not in range(350, 366):
        return
    gaps = np.diff(distinct)
    at = int(gaps.argmax())
    opens_year = date_of(distinct[0] + 3).timetuple().tm_yday <= 14
    if opens_year and gaps[at] > 120 and np.sort(gaps)[-2] <= 14:
        table.notes.append(
            Note(
                Code.DOUBTFUL_YEARS,
                f"The dates run from New Year to {date_of(distinct[at])} and then from "
                f"{date_of(distinct[at + 1])} to the year's end. If they are one winter whose week "
                "numbers wrap round, correct the year, or write it as a season such as 2023/24.",
            )
        )
