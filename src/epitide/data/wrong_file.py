"""Signs that the file given to an update is not the one that was meant."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epitide.data.days import date_of
from epitide.data.merge import Groups, is_edition
from epitide.data.messages import listing, quoted
from epitide.errors import InputError
from epitide.notes import Code, Note

_LARGE_FACTOR = 1.5
_FEWEST_REVISIONS = 5


def query_end(older: Groups, newer: Groups) -> Iterator[Note]:
    """Warn of a whole file that stops short of the earlier one."""
    ends = {}
    for group in [group for group in newer if group in older]:
        old, new = older[group][~np.isnan(older[group].value)], newer[group]
        repeated = int(np.isin(old.keys, new.keys).sum())
        starts_as_early = repeated > 2 and new.arrived.min() <= old.arrived.min()
        is_whole = starts_as_early or is_edition(repeated, len(old))
        if is_whole and new.arrived.max() < old.arrived.max():
            ends[group] = date_of(new.arrived.max()), date_of(old.arrived.max())
    if ends:
        now, before = next(iter(ends.values()))
        whose = f" for {listing(list(ends), 3)}" if len(older) > 1 else ""
        yield Note(
            Code.FILE_STOPS_SHORT,
            f"The file repeats earlier rows but stops short{whose}: it ends on {now}, and the "
            f"earlier data on {before}. The later counts were kept. If the file is old or was cut "
            "off, update again with the right one. If the later dates were wrong, fit it afresh.",
        )


def query_lost_groups(older: Groups, newer: Groups, merged: Groups) -> Iterator[Note]:
    """Warn of groups whose cases a line list replaced, although it has none of theirs."""
    lost = {
        g: old.value.sum() - merged[g].value.sum() for g, old in older.items() if g not in newer
    }
    if groups := [group for group, cases in lost.items() if cases >= _FEWEST_REVISIONS]:
        yield Note(
            Code.LARGE_REVISIONS,
            f"The line list has no row for {listing(groups, 3)}, so "
            f"{sum(lost[group] for group in groups):,.0f} earlier cases were removed. If the list "
            "is incomplete, update again with the whole one.",
        )


def query_revisions(before: pd.DataFrame, revised: pd.DataFrame) -> Iterator[Note]:
    """Warn if most of a series changes greatly. Raise if it has become its own running total."""
    known = before.groupby(["group", "stream"]).size().to_dict()
    groups = []
    for (group, stream), rows in revised.dropna().groupby(["group", "stream"]):
        old, new = rows["before"].to_numpy(), rows["after"].to_numpy()
        large = int((np.maximum(old, new) > _LARGE_FACTOR * np.minimum(old, new)).sum())
        if large < _FEWEST_REVISIONS or large <= known[group, stream] / 2:
            continue
        if np.isclose(np.diff(new), old[1:], rtol=0.1).mean() >= 0.8:
            raise InputError(
                f"The new figures of {stream} for {quoted(str(group))} are running totals of the "
                "earlier counts, so nothing was updated. Give a file of new counts, or fit this "
                "one afresh with --cumulative."
            )
        groups.append(str(group))
    if groups:
        yield Note(
            Code.LARGE_REVISIONS,
            f"Most counts for {listing(dict.fromkeys(groups), 3)} changed by a factor of over "
            f"{_LARGE_FACTOR}. If the file is of another place or measure, update again with the "
            "right one.",
        )
