"""The little that is kept of every group, so that its arrays need be read only once for it."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from epitide.data.measures import Measure
from epitide.data.periods import DAYS
from epitide.results.group import IN_HINDSIGHT, Group
from epitide.results.rows import Rows, Table
from epitide.results.situation import Situation, coverage, situation

SHORT_TABLES = ("alarms", "flagged")


@dataclass(frozen=True)
class Brief:
    situation: Situation
    first_date: np.datetime64
    last_date: np.datetime64
    counts: int
    """The number of complete and exact figures that have an estimate."""
    inside: int
    """How many of those lie in their 95% intervals."""
    tables: dict[str, Table]
    """The `SHORT_TABLES`."""
    recent_days: int
    recent: Rows
    """The first stream's figures in that many last days."""

    @classmethod
    def of(cls, group: Group) -> "Brief":
        tallies = [
            coverage(group.estimate(stream, *IN_HINDSIGHT), _complete_counts(group, stream))
            for stream in group.streams
        ]
        return cls(
            situation(group),
            group.first_date,
            group.last_date,
            sum(counts for _, counts in tallies),
            sum(inside for inside, _ in tallies),
            {name: group.table(name) for name in SHORT_TABLES},
            recent_days(group),
            _recent_figures(group),
        )


def recent_days(group: Group) -> int:
    """How far back a view of the recent past goes."""
    longest = max((DAYS[unit.period] for unit in group.units.values() if unit.period), default=0)
    return max(70, 26 * group.step_days, 12 * longest)


def _recent_figures(group: Group) -> Rows:
    """A report of several steps is shared among them, and an incomplete one gives way to its
    nowcast, or they would look like a jump and a fall."""
    stream = group.streams[0] if group.streams else ""
    since = group.last_date - recent_days(group)
    known: dict[date, float] = {}
    for rows, column in [
        (group.counts(stream), "value"),
        (group.rows("shared", stream) if group.is_by_step(stream) else None, "value"),
        (group.nowcast_by_step(stream), "q0.5"),
    ]:
        if rows and (rows := rows.since(since).known(column)):
            known |= dict(zip(rows.dates.tolist(), rows[column].tolist(), strict=True))
    dates = sorted(known)
    values = np.array([known[day] for day in dates], np.float64)
    return Rows(np.array(dates, "datetime64[D]"), ("value",), values[:, None])


def _complete_counts(group: Group, stream: str) -> Rows | None:
    """Those for which no more reports are expected."""
    counts, nowcasts = group.plain_counts(stream), group.estimate(stream, "nowcast")
    if counts and group.unit(stream).measure is not Measure.COUNT:
        counts = counts.where(counts["value"] > 0)  # Such a 0 is only a small figure.
    if not counts or not nowcasts:
        return counts
    open_dates = nowcasts["date"][nowcasts["q0.025"] < nowcasts["q0.975"]]
    return counts.where(~np.isin(counts["date"], open_dates))
