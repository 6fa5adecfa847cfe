"""Signs that the file given to an update is not the one that was meant."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from epitide.data.days import date_of
from epitide.data.merge import Groups, is_edition
from epitide.data.messages import listing, quoted
from epitide.data.options import ReadOptions
from epitide.data.records import Records
from epitide.data.weekly import WEEK
from epitide.errors import InputError
from epitide.notes import Code, Note

_LARGE_FACTOR = 1.5
_FEWEST_REVISIONS = 5
# Counts fall on about half of all dates, and totals only when they are corrected.
_FALLS_OF_COUNTS = 0.3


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


def query_counts(older: Groups, newer: Groups, options: ReadOptions) -> Iterator[Note]:
    """Raises for figures that cannot continue the earlier ones."""
    if options.step_days == WEEK and not options.aggregate:
        _require_same_weekday(older, newer)
    if options.cumulative:
        _require_running_totals(older, newer)
    return _query_renamed(older, newer)


def _require_same_weekday(older: Groups, newer: Groups) -> None:
    """For weekly counts. Both sets of dates would be kept, and read as single days."""
    for group in [group for group in newer if group in older]:
        old, new = np.unique(older[group].date), np.unique(newer[group].date)
        within = new[(new > old[0]) & (new < old[-1])]
        if len(within) > 1 and not (np.diff(new) % WEEK).any() and (new[0] - old[-1]) % WEEK:
            raise InputError(
                f"The earlier weeks are dated by {date_of(old[-1]):%A}s, and the new file dates "
                f"the same weeks by {date_of(new[0]):%A}s, so nothing was updated. Date them as "
                "before, or fit this file afresh."
            )


def _require_running_totals(older: Groups, newer: Groups) -> None:
    """Totals that have started again go on rising, but counts rise and fall."""
    for group in [group for group in newer if group in older]:
        for stream in np.unique(newer[group].stream):
            old, new = (side[group].latest(stream, "vintage") for side in (older, newer))
            total = np.nanmax(old.value[-_FEWEST_REVISIONS:], initial=0)
            figures = new.value[~np.isnan(new.value)]
            is_recent = len(old) and new.date[-1] > old.date[-1]
            falls = np.diff(figures) < 0
            often_falls = falls.sum() >= max(2, _FALLS_OF_COUNTS * len(falls))
            if is_recent and often_falls and 2 * figures.max() < total:
                raise InputError(
                    f"The new figures for {quoted(group)} rise and fall far below the running "
                    f"total of {total:,.0f}, as counts would, so nothing was updated. Give running "
                    "totals, or fit a whole file of counts afresh without --cumulative."
                )


def _query_renamed(older: Groups, newer: Groups) -> Iterator[Note]:
    """Warn of a new group that repeats the counts of one that the file lacks."""
    gone = {_opening(old): group for group, old in older.items() if group not in newer}
    pairs = [
        (gone[opening], group)
        for group, new in newer.items()
        if group not in older and (opening := _opening(new)) and opening in gone
    ]
    if pairs:
        more = f" (one of {len(pairs):,} such pairs)" * (len(pairs) > 1)
        yield Note(
            Code.RENAMED_GROUP,
            f"The new group {quoted(pairs[0][1])} looks like {quoted(pairs[0][0])} under another "
            f"name{more}, so its counts would be there twice. Use the earlier name, or fit this "
            "file afresh.",
        )


def refuse_doubled_totals(remarks: Iterable[Note]) -> None:
    for note in remarks:
        if note.code is Code.RENAMED_GROUP:
            raise InputError(f"Nothing was updated, as the totals would be wrong. {note.text}")


def _opening(records: Records) -> bytes:
    """Its first counts that are not zero, which later files seldom revise; empty if too few."""
    first = records[records.value > 0][: 2 * _FEWEST_REVISIONS]
    is_telling = len(first) == 2 * _FEWEST_REVISIONS
    return first.keys.tobytes() + first.value.tobytes() if is_telling else b""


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
