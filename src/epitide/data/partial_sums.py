"""Sums over rows, such as one for each hospital, that lack some of their rows.

A file that leaves out its zeros has a different number of rows on most dates, so only a fall
from a steady number is taken to mean that rows are missing.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epitide.arrays import Floats, Integers
from epitide.data.days import date_of
from epitide.data.records import ROWS, Mask, Records
from epitide.data.weekly import WEEK
from epitide.errors import InputError
from epitide.notes import Code, Note

_NEGLIGIBLE = 0.05
_STEADY_SHARE = 0.8
_FEWEST_DATES, _USUAL_DATES = 7, 14
# A site that has been silent for longer has left.
_LONGEST_WAIT_DAYS = 56


def still_awaited(days: Integers, rows: Floats) -> Integers:
    """The positions of the last dates, if each has fewer rows than those before them had."""
    known = np.flatnonzero(rows > 0)
    if not _are_fewer(rows[known[-1:]], rows.max()).any():
        return known[:0]
    earliest = np.searchsorted(days[known], days[known[-1]] - _LONGEST_WAIT_DAYS, side="right")
    week = WEEK // int(days[1] - days[0])
    for cut in range(max(int(earliest), _FEWEST_DATES), len(known)):
        before, late = rows[known[max(cut - _USUAL_DATES, 0) : cut]], known[cut:]
        # Some sites close at weekends.
        same_weekday = rows[late[0] - week + (late - late[0]) % week]
        usual = np.where(same_weekday > 0, same_weekday, np.inf)
        usual = np.minimum(usual, min(np.median(before), before[-1]))
        if _are_fewer(rows[late], usual).all() and _is_steady(before):
            return late
    return known[:0]


def briefly_lacking(days: Integers, rows: Floats) -> Integers:
    """The positions of dates with fewer rows than most nearby, and than some on each side."""
    known = np.flatnonzero(rows > 0)
    reach = _LONGEST_WAIT_DAYS // int(days[1] - days[0])
    around = sliding_window_view(np.pad(rows, reach), reach + 1).max(axis=1)
    dips = known[rows[known] < np.minimum(around[known], around[known + reach])]
    usual = [np.median(rows[known[abs(known - at) <= reach]]) for at in dips]
    return dips[rows[dips] < usual]


def require_whole_dates(old: Records, new: Records) -> None:
    """Refuse new rows that would replace a sum with a part of it."""
    if ROWS not in old.extras or ROWS not in new.extras or not _is_steady(old.extras[ROWS]):
        return
    _, in_old, in_new = np.intersect1d(old.keys, new.keys, return_indices=True)
    were, are = old.extras[ROWS][in_old], new.extras[ROWS][in_new]
    # A row that only a few dates have, such as that of an unknown site, may be withdrawn.
    usual = np.minimum(were, np.median(old.extras[ROWS][old.extras[ROWS] > 0]))
    for at in np.flatnonzero(_are_fewer(are, usual))[:1]:
        raise InputError(
            f"The count for {date_of(old.date[in_old[at]])} is the sum of {were[at]:.0f} rows, but "
            f"the new file has only {are[at]:.0f} for that date, so nothing was updated. Give "
            "every row of each revised date, or the whole file."
        )


def query_vintages(records: Mapping[str, Records]) -> Iterator[Note]:
    """A vintage replaces the whole sum, so one that has only the changed rows is too low."""
    for part in records.values():
        rows, is_revision = part.extra(ROWS), np.diff(part.keys >> 20) == 0
        for at in np.flatnonzero(is_revision & _are_fewer(rows[1:], rows[:-1]))[:1]:
            yield Note(
                Code.PARTIAL_SUMS,
                f"Some revisions have fewer rows than the sums that they replace, so the counts "
                f"may be too low. The vintage of {date_of(part.arrived[at + 1])} has "
                f"{rows[at + 1]:.0f} for {date_of(part.date[at])}, after {rows[at]:.0f}.",
                advice="Repeat the unchanged rows in each vintage, or keep the rows apart with "
                "--group.",
            )
            return


def _are_fewer(rows: Floats, usual: Floats | float) -> Mask:
    return rows < (1 - _NEGLIGIBLE) * usual


def _is_steady(rows: Floats) -> bool:
    unchanged = abs(np.diff(rows)) <= _NEGLIGIBLE * rows[1:]
    return bool(unchanged.sum() >= _STEADY_SHARE * len(unchanged))
