"""One stream's recent counts, as they stood at each step of the recent past."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.nowcasting.curves import COMPLETE_STEPS
from epitide.nowcasting.nowcast import working_unit

LONGEST_DELAY_DAYS = 84
_REMEMBERED_STEPS = {1: 182, 7: 78}
_LONGEST_REVISION_DAYS = 56
_RESTATED = 5
"""How many times more than usual a publication must change old counts to be a one-off."""
_UNSEEN_DELAY_DAYS = 28
"""Delays up to this long are allowed for while the record is too short to rule them out."""
_PROMPT = 1 / 3
"""Reporting is under way on a day by which this part of the earlier cases had been reported."""
_CALM = 0.8
"""On an ordinary day, at least this part of the recent cases was already known."""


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
    today: int
    phase: int
    """The days since the date of age 0."""
    unit: float | None
    """For figures that are not counts: what 1 in `counts` stands for."""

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

    def without(self, dates: Integers) -> "Triangle":
        """With the counts of these dates unknown."""
        snapshots, ages = self.counts.shape
        ago = np.arange(snapshots)[::-1, None] + np.arange(ages)
        hidden = np.isin(self.today - self.phase - self.step_days * ago, dates)
        return replace(self, counts=np.where(hidden, np.nan, self.counts))

    def upheavals(self) -> Floats:
        """For each snapshot but the first: by what part it moved counts that seemed final."""
        moved = abs(self.counts[1:, 1:] - self.counts[:-1, :-1])
        habitual = ~np.isin(np.arange(1, len(self.counts)), self.restated)
        moved[habitual, : self.longest] = np.nan
        # A few cases in a quiet season are no sign of what may happen to thousands.
        sizes = np.fmax(self.counts[1:, 1:], self.counts[-1, :-1]).sum(1, where=np.isfinite(moved))
        return np.nansum(moved, axis=1) / (sizes + 10)

    @cached_property
    def typical(self) -> Floats:
        """Snapshots by age, 0 to 1: how far that date's delays so far show the usual ones.

        Cases from before an outbreak was noticed wait for that, and then all come at once. Such a
        date is known by how little of what came before it had been reported in its own day, and
        such a snapshot by how much of everything it brought.
        """
        up_to = np.nan_to_num(self.counts).clip(0)[:, ::-1].cumsum(axis=1)[:, ::-1]
        before = up_to[0, self.longest : 0 : -1] * (not self.in_parts)
        on_its_day = np.append(before, up_to[:, 0])
        dates = np.arange(len(up_to))[:, None] + np.arange(self.longest, -1, -1)
        prompt = (on_its_day[dates] + 0.5) / (up_to[:, : self.longest + 1] + 0.5)
        total = np.nansum(self.counts[:, 1:].clip(0), axis=1, keepdims=True) + 0.5
        calm = 1 - np.nansum(self.arrived, axis=1, keepdims=True) / total
        return ((prompt / _PROMPT).clip(max=1) * (calm / _CALM).clip(0, 1)) ** 2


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
    is_count: bool = True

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
        opening = self.date[self.arrived <= today].min()
        if 2 * longest * step > today - opening:
            longest = max(longest, _UNSEEN_DELAY_DAYS // step)
        by = today - step * np.arange(snapshots)[::-1, None]
        wanted = by - phase - step * np.arange(longest + 1 + COMPLETE_STEPS[step])
        at = np.searchsorted(self._keys, (wanted << 24) + by, side="right") - 1
        absent = np.where(self.in_parts & (wanted >= opening) & (wanted <= self.until), 0, np.nan)
        counts = np.where((at >= 0) & (self.date[at] == wanted), self.value[at], absent)
        unit = None if self.is_count else working_unit(counts[-1])
        counts /= unit or 1
        restated = (
            np.empty(0, np.int64) if self.in_parts else _restatements(counts, longest, 7 // step)
        )
        return Triangle(counts, longest, step, self.in_parts, restated, today, phase, unit)


def _restatements(counts: Floats, longest: int, period: int) -> Integers:
    old = counts[:, longest // 2 + 1 : longest + 1 + 2 * period]
    known = np.nan_to_num(counts, nan=-1)
    published = (known[1:, 0] >= 0) | (known[1:, 1:] != known[:-1, :-1]).any(axis=1)
    if not published.any():
        return np.empty(0, np.int64)
    moved = np.nansum(abs(old[1:, 1:] - old[:-1, :-1]), axis=1)
    shares = moved / (np.nansum(old[1:, 1:], axis=1) + 10)
    # The quantile is above six in seven, so that a weekly habit in daily data is not a one-off.
    usual = np.quantile(shares[published], 0.88, method="lower")
    return 1 + np.flatnonzero((shares > _RESTATED * usual) & (shares > 0.01))
