"""The little that is kept of every group, so that its arrays need be read only once for it."""

from dataclasses import dataclass

import numpy as np

from epitide.data.measures import Measure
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
        )


def _complete_counts(group: Group, stream: str) -> Rows | None:
    """Those for which no more reports are expected."""
    counts, nowcasts = group.plain_counts(stream), group.estimate(stream, "nowcast")
    if counts and group.unit(stream).measure is not Measure.COUNT:
        counts = counts.where(counts["value"] > 0)  # Such a 0 is only a small figure.
    if not counts or not nowcasts:
        return counts
    open_dates = nowcasts["date"][nowcasts["q0.025"] < nowcasts["q0.975"]]
    return counts.where(~np.isin(counts["date"], open_dates))
