"""Fixed-lag smoothing: what a date looks like in the light of the next few.

Joint draws of states and parameters from an earlier step are filtered on together, and a date is
described by the ancestors of the later particles. So it mixes over parameters, under any method.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from epitide.arrays import Floats, Integers
from epitide.kernel import selection
from epitide.kernel.memory import aligned
from epitide.kernel.tape import LOG_WEIGHT
from epitide.keys import Key
from epitide.model.simulator import Draws, Simulator, filled_out
from epitide.model.variables import Role
from epitide.posterior.summaries import Sample

_FEWEST_FOR_A_CHANCE = 2
_EVENTS = (Role.OUTBREAK, Role.OUTLIER, Role.BREAK, Role.START, Role.LULL)
_NEGLIGIBLE = 0.05
_SHAPE_KEPT = 0.5
"""The correlation between a draw and its smoothed value."""


@dataclass(frozen=True)
class _Generation:
    """The particles after one step."""

    log_weights: Floats
    rows: Floats
    """Those of `Smoother._kept_rows`."""
    ancestors: NDArray[np.uint32]
    draws: int
    key: Key

    @cached_property
    def picked(self) -> Integers:
        log_weights, count = self.log_weights[None], len(self.ancestors)
        return selection.picked(log_weights, count, np.ones(1), self.draws, self.key.uniform())


@dataclass(frozen=True)
class Smoother:
    simulator: Simulator
    opening: Draws
    """Before the step `first`. Each sample has as many draws."""
    first: int
    lag: int
    end: int
    """No step from this one on is used."""
    key: Key
    steadied: bool = False
    """Whether to trade a little width and shape for limits that vary less with the seed."""

    def samples(self, dates: Sequence[int], sizes: Sequence[int], fewest: int) -> dict[int, Sample]:
        """For each date that any particle reaches. It does not depend on the other dates asked.

        A date that is left with under `fewest` ancestors is filtered again at the next size.
        After the last it uses fewer later steps: its interval is then wider, not falsely narrow.
        """
        found: dict[int, Sample] = {}
        for size in sizes:
            unsettled = dict.fromkeys(dates)
            for date, later in self._windows(dates, size) if dates else ():
                lineage, is_whole = (_blended_lineage if self.steadied else _lineage)(later, fewest)
                if is_whole and len(later) == min(self.lag + 1, self.end - date):
                    del unsettled[date]
                found[date] = sample = self._sample(later[0], lineage, date)
                if self.steadied:
                    sample |= self._steadied(sample)
                if not is_whole:
                    sample |= self._events(later, date)
            dates = list(unsettled)
        return found

    def _windows(self, dates: Sequence[int], size: int) -> Iterator[tuple[int, list[_Generation]]]:
        """Each date with its own generation and those of its lag, for as long as any survives."""
        draws = self.opening.take(np.arange(size) * self.opening.count // size)
        key = self.key.child(size)
        waiting, generations = deque(dates), {}
        for step in range(self.first, min(dates[-1] + self.lag + 1, self.end)):
            draws, increment, ancestors = self.simulator.advance_draws(draws, key, step)
            if increment == -np.inf:
                break
            if step >= waiting[0]:
                generations[step] = _Generation(
                    draws.rows[LOG_WEIGHT].copy(),
                    draws.rows[self._kept_rows if step in dates else []],
                    ancestors,
                    self.opening.count,
                    key.child("pick", step),
                )
            if step == waiting[0] + self.lag:
                yield waiting.popleft(), list(generations.values())
                generations = {
                    at: g for at, g in generations.items() if waiting and at >= waiting[0]
                }
        for date in (date for date in waiting if date in generations):
            yield date, [each for at, each in generations.items() if at >= date]

    @cached_property
    def _kept_rows(self) -> slice | list[int]:
        """All of them, unless copying out those that are reported saves much memory."""
        reported = self.simulator.reported_rows
        return reported if 2 * len(reported) < len(self.opening.rows) else slice(None)

    def _steadied(self, sample: Sample) -> dict[str, Floats]:
        found = {}
        for variable in self.simulator.reported:
            values = sample[variable.name]
            if variable.role is Role.RT and values.min() > 0:
                found[variable.name] = np.exp(_kernel_smoothed(np.log(values)))
            elif variable.role is Role.GROWTH:
                found[variable.name] = _kernel_smoothed(values)
        return found

    def _events(self, later: Sequence[_Generation], date: int) -> dict[str, Floats]:
        """Few ancestors mark an onset or a break, which fewer steps would confidently deny."""
        names = [each.name for each in self.simulator.reported if each.role in _EVENTS]
        if not names:
            return {}
        sample = self._sample(later[0], _lineage(later, _FEWEST_FOR_A_CHANCE)[0], date)
        return {name: sample[name] for name in names}

    def _sample(self, generation: _Generation, lineage: Integers, date: int) -> dict[str, Floats]:
        rows, reported = aligned(*self.opening.rows.shape), self.simulator.reported_rows
        kept = reported if len(generation.rows) == len(rows) else range(len(reported))
        selection.gather(generation.rows, kept, filled_out(lineage, len(lineage)), rows, reported)
        rows[LOG_WEIGHT] = 0
        return self.simulator.variables(
            Draws(rows, len(lineage)), self.key.child("variables"), date
        )


def _lineage(later: Sequence[_Generation], fewest: int) -> tuple[Integers, bool]:
    """Draws from the first generation, as ancestors of the furthest one that leaves enough of them.

    Also whether that is the last.
    """
    for last in reversed(range(len(later))):
        lineage, ancestors = _traced_back(later[: last + 1])
        if ancestors >= fewest:
            return lineage, last == len(later) - 1
    return lineage, False


def _blended_lineage(later: Sequence[_Generation], fewest: int) -> tuple[Integers, bool]:
    """Draws that give way gradually to those of half the lag, as their ancestors grow few.

    Also whether a good part of them have the whole lag.
    """
    last, size = len(later) - 1, later[0].draws
    parts, left = [], 1.0
    while left > _NEGLIGIBLE:
        lineage, ancestors = _traced_back(later[: last + 1])
        # The next few counts say the most, such as that a jump was a backlog, so they go last.
        wanted = fewest * last / max(len(later) - 1, 1)
        beyond = min(wanted**2 / (wanted**2 + ancestors**2), left)
        parts.append(_evenly(lineage, round((left - beyond) * size)))
        last, left = last // 2, beyond
    return _evenly(np.concatenate(parts), size), len(parts[0]) > size / 5


def _evenly(items: Integers, count: int) -> Integers:
    return items[np.arange(count) * len(items) // max(count, 1)]


def _traced_back(later: Sequence[_Generation]) -> tuple[Integers, float]:
    """The first generation's ancestors of the last one's draws, and their effective number."""
    lineage = later[-1].picked
    for generation in later[:0:-1]:
        lineage = generation.ancestors.take(lineage).astype(np.int64)
    return lineage, len(lineage) ** 2 / np.bincount(lineage).take(lineage).sum()


def _kernel_smoothed(values: Floats) -> Floats:
    """With the same mean and variance. A few ancestors give those far better than the tails."""
    mean = values.mean()
    return mean + _SHAPE_KEPT * (values - mean) + values.std() * _kernel(len(values))


@cache
def _kernel(size: int) -> Floats:
    """Normal quantiles in an order that spreads them evenly over any run of copies."""
    order = (np.arange(size) * 0.6180339887 % 1).argsort().argsort()
    return np.sqrt(1 - _SHAPE_KEPT**2) * scipy.special.ndtri((order + 0.5) / size)
