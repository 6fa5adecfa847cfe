"""One stream's recent counts, as they stood at each step of the recent past."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epitide.arrays import Floats, Integers

LONGEST_DELAY_DAYS = 84
_REMEMBERED_STEPS = {1: 182, 7: 78}
_OLDER_STEPS = {1: 14, 7: 2}
_LONGEST_REVISION_DAYS = 56
_RESTATED = 5
"""How many times more than usual a publication must change old counts to be a one-off."""


@dataclass(frozen=True)
class Triangle:
    counts: Floats
    """Snapshots by age in steps; NaN where unknown. The last snapshot is today's."""
    longest: int
    """The greatest age at which counts still change. A few older ones follow it."""
    step_days: int
    in_parts: bool
    restated: Integers
    """The snapshots that rewrote history, from which no habit can be learned."""

    @property
    def period(self) -> int:
        """The steps in a week."""
        return 7 // self.step_days

    @cached_property
    def arrived(self) -> Floats:
        """Snapshots by the ages 1 to `longest`: the change since the snapshot before."""
        changes = np.full((len(self.counts), self.longest), np.nan)
        changes[1:] = self.counts[1:, 1 : self.longest + 1] - self.counts[:-1, : self.longest]
        changes[self.restated] = np.nan
        return changes


@dataclass(frozen=True)
class ReportHistory:
    """A date's whole count on each day that it changed, sorted by date and day of arrival."""

    date: Integers
    arrived: Integers
    value: Floats
    step_days: int
    in_parts: bool
    """Whether counts are sums of reports, and so are zero until the first."""
    until: float
    """The last date that was read. Later ones are unknown."""

    @cached_property
    def _keys(self) -> Integers:
        return (self.date << 24) + self.arrived

    @cached_property
    def _news(self) -> tuple[Integers, Integers]:
        """The day and the delay in days of each change to a count that was already known."""
        repeats = np.append(False, self.date[1:] == self.date[:-1])
        changes = self.value != 0 if self.in_parts else np.zeros(len(self.date), bool)
        changes |= repeats
        changes &= self.arrived > self.arrived.min()
        return self.arrived[changes], (self.arrived - self.date)[changes]

    def triangle(self, today: int, on_grid: int) -> Triangle | None:
        """As known on the day `today`; None if counts have not been changing.

        `on_grid` is any date of the series. Snapshots are whole steps before today, so that in
        weekly data each has had as many days to fill as today's.
        """
        step = self.step_days
        if not len(self.date) or today <= self.arrived.min():
            return None
        first = int(self.arrived.min())
        snapshots = min(_REMEMBERED_STEPS[step], (today - first) // step + 1)
        days, delays = self._news
        limit = LONGEST_DELAY_DAYS if self.in_parts else _LONGEST_REVISION_DAYS
        delays = delays[(days <= today) & (days > today - snapshots * step) & (delays <= limit)]
        phase = (today - on_grid) % step
        longest = -((phase - int(delays.max(initial=0))) // step)
        if longest <= 0:
            return None
        by = today - step * np.arange(snapshots)[::-1, None]
        wanted = by - phase - step * np.arange(longest + 1 + _OLDER_STEPS[step])
        at = np.searchsorted(self._keys, (wanted << 24) + by, side="right") - 1
        opening = self.date[self.arrived <= today].min()
        absent = np.where(self.in_parts & (wanted >= opening) & (wanted <= self.until), 0, np.nan)
        counts = np.where((at >= 0) & (self.date[at] == wanted), self.value[at], absent)
        restated = np.empty(0, np.int64) if self.in_parts else _restatements(counts, longest)
        return Triangle(counts, longest, step, self.in_parts, restated)


def _restatements(counts: Floats, longest: int) -> Integers:
    old = counts[:, longest // 2 + 1 :]
    if len(old) < 2:
        return np.empty(0, np.int64)
    moved = np.nansum(abs(old[1:, 1:] - old[:-1, :-1]), axis=1)
    shares = moved / (np.nansum(old[1:, 1:], axis=1) + 10)
    # The quantile is above six in seven, so that a weekly habit in daily data is not a one-off.
    usual = np.quantile(shares, 0.88, method="lower")
    return 1 + np.flatnonzero((shares > _RESTATED * usual) & (shares > 0.01))
