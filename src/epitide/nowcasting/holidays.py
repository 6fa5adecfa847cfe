"""The reports that holidays have held up, and that have not yet caught up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.nowcasting.delays import Delays
from epitide.nowcasting.triangle import Triangle
from epitide.nowcasting.weekends import MONDAY, SATURDAY, is_weekend

_CATCH_UP_STEPS = {1: 4, 7: 1}
_CLEARED = {1: 0.8, 7: 0.95}
"""The part of what was held up that comes in a full working step."""
_LEAST_DAILY_CLOSURE, _WEEKLY_CLOSURE, _MOST_CLOSURE = 0.3, 0.05, 0.97
_WEEKLY_HALF_LIFE_DAYS = 3
"""A holiday early in the week is mostly made up for by the day of publication."""
_CLOSURE_SD = {1: 0.3, 7: 0.1}
"""Of what a kind of holiday holds up, before any has been seen. Single ones differ by half this."""
_EVENTUAL_SD = 0.4
"""Of the log of an eventual count that is judged from few of its reports."""
_USUAL_SCATTER = 0.1
"""A first guess at how far an ordinary step's reports are from what was due."""


@dataclass(frozen=True)
class HeldUp:
    parts: Floats
    """Snapshots by age, as parts of the eventual counts."""
    doubt: float
    """The standard deviation of the logarithm of today's parts."""


@dataclass(frozen=True)
class Holidays:
    triangle: Triangle
    days: Integers

    @cached_property
    def ordinary(self) -> Floats:
        """By snapshot: 0 from a holiday until reports have mostly caught up, and otherwise 1."""
        reach = np.ones(1 + _CATCH_UP_STEPS[self.triangle.step_days])
        struck = self._loads[:, 0]
        return (np.convolve(struck, reach)[: len(struck)] == 0).astype(float)

    def held_up(self, delays: Delays) -> HeldUp:
        """A closure is the part of the reports that fall due in a step that are held up."""
        if not self._loads.any():
            return HeldUp(np.zeros(delays.counts.shape), 0)
        working = np.resize(delays.activity.clip(max=1), len(self._loads))
        loads, prior = self._loads * working[:, None], self._prior_closures(delays)
        spread = _CLOSURE_SD[self.triangle.step_days]
        before = delays.shares_at((np.arange(self.triangle.longest + 1) - 1).clip(0))
        before[:, 0] = 0
        due = (delays.shares - before).clip(0)
        closures = loads @ prior
        # The closures are judged against the eventual counts, which depend on the closures.
        for _ in range(2):
            parts = self._queue(due, closures, working)
            seen, noise = self._seen_closures(delays, due, parts, closures)
            weighted = loads.T / (noise + spread**2 / 4)
            covariance = np.linalg.inv(weighted @ loads + np.eye(len(prior)) / spread**2)
            # A brisk catch-up after one holiday must not be set against a second that follows it.
            usual = loads @ (prior + covariance @ weighted @ (seen - loads @ prior)).clip(0)
            own = loads.any(axis=1) / (1 + 4 * noise / spread**2)
            closures = usual + own * (seen - usual)
        last = int(np.flatnonzero(self._loads[:, 0])[-1])
        error = np.sqrt(loads[last] @ covariance @ loads[last] + spread**2 / 4)
        doubt = float(np.clip(error / max(closures[last], 1e-3), 0.3, 1))
        return HeldUp(self._queue(due, closures, working), doubt)

    @cached_property
    def _snapshot_days(self) -> Integers:
        triangle = self.triangle
        return triangle.today - triangle.step_days * np.arange(len(triangle.counts))[::-1]

    @cached_property
    def _loads(self) -> Floats:
        """Snapshots by kind of exposure to holidays."""
        since = self._snapshot_days[:, None] - self.days
        if self.triangle.step_days == 1:
            # Where a day's work is published the next morning, the dip comes a day late.
            return np.column_stack([(since == lag).any(axis=1) for lag in (0, 1)]).astype(float)
        counted = (since >= 0) & (since < 7) & ~is_weekend(self.days)
        return (counted * 0.5 ** (since.clip(0) / _WEEKLY_HALF_LIFE_DAYS)).sum(1, keepdims=True)

    def _prior_closures(self, delays: Delays) -> Floats:
        """A holiday is like a Saturday, and the day after it like a Monday."""
        if self.triangle.step_days > 1:
            return np.array([_WEEKLY_CLOSURE])
        dips = 1 - delays.activity[(np.array([SATURDAY, MONDAY]) - self._snapshot_days[0]) % 7]
        after = max(dips[1], 0)
        return np.array([max(dips[0], _LEAST_DAILY_CLOSURE - after, 0), after])

    def _queue(self, due: Floats, closures: Floats, working: Floats) -> Floats:
        closures = closures.clip(0, _MOST_CLOSURE)
        waiting = 1 - _CLEARED[self.triangle.step_days] * working * (1 - closures)
        parts = due * closures[:, None]
        lingering = np.convolve(closures, np.ones(2 * self.triangle.period + 1))[: len(due) - 1]
        for snapshot in np.flatnonzero(lingering) + 1:
            parts[snapshot, 1:] += waiting[snapshot] * parts[snapshot - 1, :-1]
        return parts

    def _seen_closures(
        self, delays: Delays, due: Floats, parts: Floats, closures: Floats
    ) -> tuple[Floats, Floats]:
        """By snapshot: the closure that its reports suggest, and the variance of that."""
        eventual, shares = delays.scaled_up(parts).clip(0), delays.shares - parts
        expected = due - parts
        expected[1:, 1:] += parts[:-1, :-1]
        arrived = np.column_stack([delays.counts[:, 0], self.triangle.arrived])
        known = np.isfinite(arrived + eventual) * self.triangle.typical
        due = eventual * due
        cells = np.array([due, eventual * expected - arrived, due * delays.today(1 - shares)])
        cells = np.where(known > 0, known * cells, 0)
        seen, noise = self._pooled(closures, *cells.sum(axis=2))
        # Today's own date has no other reports to compare with, so only the older ones can tell.
        seen[-1], noise[-1] = (each[-1] for each in self._pooled(closures, *cells[..., 1:].sum(2)))
        return seen, noise

    def _pooled(
        self, closures: Floats, due: Floats, shortfall: Floats, pending: Floats
    ) -> tuple[Floats, Floats]:
        """`pending` is as much of what was `due` as rests on reports that are still to come."""
        due = due + 1e-9
        seen = (closures.clip(0, _MOST_CLOSURE) + shortfall / due).clip(-1, 1)
        weights = self.ordinary * due / (due + 1 / _USUAL_SCATTER**2)
        scatter = (weights @ seen**2 + _USUAL_SCATTER**2) / (weights.sum() + 1)
        return seen, 1 / due + scatter + (_EVENTUAL_SD * pending / due) ** 2
