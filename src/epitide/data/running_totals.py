"""From running totals to counts."""

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.data.records import DENOMINATOR, IMPORTED, SLACK
from epitide.data.stream_values import FELL, OPENING, REBOUNDED, RESET, Adjustment, StreamValues

_NEARBY = 7
# Week 1 may end on any of the first ten days of January.
_NEW_YEAR_DAYS = 10


def difference(stream: StreamValues, days: Integers, may_restart: bool) -> dict[str, Integers]:
    """Turn running totals into counts, and say which of those cannot be believed."""
    at = np.flatnonzero(stream.reported)
    totals = stream.values[at]
    rises = np.diff(totals, prepend=0.0)
    restarts = resets(days[at], totals) if may_restart else at[:0]
    # After a gap, the end of the old total was never seen.
    if len(restarts):
        gaps = np.diff(at, prepend=at[0])
        restarts = restarts[gaps[restarts] <= 1.2 * np.median(gaps[1:])]
        stream.adjustments.append(
            Adjustment(RESET, at[restarts], rises[restarts], totals[restarts])
        )
        rises[restarts] = totals[restarts]
    stream.values[at] = rises
    _difference_extras(stream, at, restarts)
    doubt = stream.extras[SLACK][at] if SLACK in stream.extras else 0
    falls = np.flatnonzero(rises + doubt < 0)
    # A deep dip that is made good at once was a slip, and the way back up is not new cases.
    rebounds = [
        i + 1
        for i in falls[falls + 1 < len(at)]
        if rises[i + 1] >= -rises[i] > 2 * rises[max(1, i - 2 * _NEARBY) : i].max(initial=5)
    ]
    following = np.delete(rises, rebounds)[1 : _NEARBY + 1]
    opens_midway = rises[0] > 2 * following.max(initial=0) and rises[0] != 1
    return {FELL: at[falls], REBOUNDED: at[rebounds], OPENING: at[: int(opens_midway)]}


def _difference_extras(stream: StreamValues, at: Integers, restarts: Integers) -> None:
    for name in stream.extras.keys() & {DENOMINATOR, IMPORTED, SLACK}:
        totals = stream.extras[name][at]
        if name == IMPORTED:
            # A blank was read as zero, and stands for no change.
            filled = (totals > 0) | np.isin(np.arange(len(at)), restarts)
            totals = totals[np.maximum.accumulate(np.arange(len(at)) * filled)]
        before = np.append(0, totals[:-1])
        before[restarts] = 0
        own = totals + before if name == SLACK else totals - before
        stream.extras[name][at] = np.where(own < 0, np.nan if name == DENOMINATOR else 0, own)


def resets(days: Integers, totals: Floats) -> Integers:
    """Where running totals start again from zero, as those of a year or a season do."""
    rises = np.diff(totals, prepend=totals[:1])
    found = []
    for i in np.flatnonzero(2 * totals < totals - rises):
        before, later = totals[i - 1], rises[i + 1 : i + 1 + _NEARBY]
        usual = rises[max(1, i - _NEARBY) : i].max(initial=0)
        jumps_back = later.max(initial=0) >= max(0.9 * (before - totals[i]), 3 * usual, 5)
        is_one_step = totals[i] <= 3 * max(usual, later.max(initial=0))
        is_one_step &= before >= 4 * max(totals[i], usual)
        # Away from New Year, only the figures that follow tell a reset from a slip.
        if not jumps_back and (at_new_year(days[i - 1], days[i]) or (is_one_step and later.any())):
            found.append(i)
    return np.array(found, dtype=np.int64)


def at_new_year(before: int, after: int) -> bool:
    """Whether a year, of the calendar or of numbered weeks, may have begun between these days."""
    span = np.array([before - _NEW_YEAR_DAYS, after + 3]).astype("datetime64[D]")
    first, last = span.astype("datetime64[Y]")
    return bool(first != last)
