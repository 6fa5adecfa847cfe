"""Alarms: the dates on which, judged at the time, the chance of an outbreak was high enough."""

from collections.abc import Iterator, Sequence

import numpy as np

from epitide import formatting as say
from epitide.notes import Code, Note
from epitide.results.group import AT_THE_TIME, ENDEMIC, Group
from epitide.results.precision import rounded
from epitide.results.rows import Rows, Table

_WEEK, _LATELY, _YEAR = (np.timedelta64(days, "D") for days in (7, 56, 365))


def chances(estimates: Table, kinds: Sequence[str] = AT_THE_TIME) -> Rows:
    """`p_outbreak` as the tables show it, each date from the first of these kinds that has it."""
    found = filter(None, (estimates.get(("p_outbreak", kind)) for kind in kinds))
    return _first_for_each_date(
        [Rows(rows.dates, ("p_outbreak",), rounded(rows["mean"][:, None])) for rows in found]
    )


def alarm_rows(estimates: Table, threshold: float) -> Rows:
    # A count that arrived after the newest date must not wait for another date to raise its alarm.
    filtered = chances(estimates, ("filtered",))
    newest = filtered.since(filtered.dates[-1]) if filtered else filtered
    return _first_for_each_date(
        [rows.where(rows["p_outbreak"] >= threshold) for rows in (chances(estimates), newest)]
    )


def endemic_notes(group: Group) -> Iterator[Note]:
    levels = group.estimate(ENDEMIC, "filtered")
    if not levels:
        return
    yield from (Note(Code.ENDEMIC_RISE, text, group.name) for text in _absorbed_rise(levels))
    text = (
        "An outbreak is an excess over the endemic level, as learned from earlier counts. "
        "A backlog or a rise in testing looks the same."
    )
    yield Note(Code.ENDEMIC_LEVEL, text, group.name)
    if levels.dates[-1] - levels.dates[0] < _YEAR:
        text = (
            "With under a year of counts the seasons are not yet known: a steep seasonal rise "
            "may raise an alarm, and an outbreak under way from the start may not."
        )
        yield Note(Code.SEASONS_UNKNOWN, text, group.name)


def _first_for_each_date(parts: Sequence[Rows]) -> Rows:
    dates = np.concatenate([np.empty(0, "M8[D]"), *(rows.dates for rows in parts)])
    values = np.concatenate([np.empty((0, 1)), *(rows.values for rows in parts)])
    dates, first = np.unique(dates, return_index=True)
    return Rows(dates, ("p_outbreak",), values[first])


def _absorbed_rise(levels: Rows) -> Iterator[str]:
    """A smooth epidemic, such as one that the series starts in, can pass for the endemic level."""
    dates = levels.dates
    known = dates[0] + _WEEK
    earlier = levels.where((known <= dates) & (dates <= max(known, dates[-1] - _LATELY)))
    if earlier and levels["q0.025"][-1] > 2 * (highest := earlier["q0.5"].max()):
        yield (
            f"The endemic level has risen to {say.number(levels['q0.5'][-1], 2)}, from at most "
            f"{say.number(highest, 2)} up to {say.day(earlier.dates[-1])}. The model "
            "takes this rise for normal and raises no alarm for it, but it may be an epidemic. "
            "Give earlier, quieter counts too, or measure the growth with 'epitide fit'."
        )
