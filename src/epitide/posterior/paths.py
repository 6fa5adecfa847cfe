"""Whole paths of the past, each traced back through a filter of its own.

All the particles of one filter descend from the same early path, so one filter gives one draw.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epitide.arrays import Floats
from epitide.errors import FitError
from epitide.inference.weights import stratified
from epitide.kernel.tape import LOG_WEIGHT
from epitide.keys import Key
from epitide.model.gaussian_simulator import GaussianSimulator
from epitide.model.simulator import Draws, Simulator, filled_out
from epitide.model.timeline import Fact
from epitide.posterior.summaries import Sample

_PARTICLES = (512, 2048, 8192, 32_768)
_PROBES, _REPLICATES = 4, 4
_STRETCH_DAYS = 14
_ENOUGH, NOISIEST = 0.7, 2.0
"""Of the SD of a stretch's log-likelihood. A traced path is biased where that is large."""
_MOST_COST = 5e6
"""Of one filter, in particle-steps."""
_ATTEMPTS = 5
_MOST_NUMBERS = 20_000_000
"""That Gaussian filters hold at once, for the way back."""


@dataclass(frozen=True)
class Tracer:
    simulator: Simulator
    particles: int
    noise: float
    """Of the noisiest stretch, which begins at `noisiest_step`."""
    noisiest_step: int

    @classmethod
    def tuned(cls, simulator: Simulator, thetas: Floats, effort: float, key: Key) -> "Tracer":
        """With the fewest particles that follow every stretch of the counts at such parameters."""
        if isinstance(simulator, GaussianSimulator):
            return cls(simulator, 0, 0.0, 0)
        steps = range(len(simulator.timeline))
        stretch = min(len(steps), max(_STRETCH_DAYS // simulator.timeline.step_days, 3))
        probes = thetas[np.arange(_PROBES) % len(thetas)].repeat(_REPLICATES, axis=0)
        for usual in _PARTICLES:
            particles = max(round(usual * effort), _PARTICLES[0] // 2)
            keys = key.child(usual).many(len(probes))
            filters = simulator.start(probes, particles, keys)
            increments = simulator.advance(filters, probes, keys, steps)[1].clip(min=-1e3)
            totals = sliding_window_view(increments, stretch, axis=1).sum(axis=2)
            variances = totals.reshape(_PROBES, _REPLICATES, -1).var(axis=1, ddof=1).mean(axis=0)
            if variances.max() < _ENOUGH**2 or 4 * usual * len(steps) > _MOST_COST:
                break
        return cls(simulator, particles, float(np.sqrt(variances.max())), int(variances.argmax()))

    def paths(
        self, thetas: Floats, key: Key, on_path: Callable[[], object]
    ) -> tuple[Sample, Draws]:
        """Each variable as steps by draws, and the draws after the last step."""
        simulator, count = self.simulator, len(thetas)
        states = np.empty((len(simulator.timeline), simulator.rows + thetas.shape[1], count))
        for number, path in enumerate(self._each(thetas, key)):
            states[:, : simulator.rows, number] = path
            on_path()
        states[:, simulator.rows :] = thetas.T
        everyone = filled_out(np.arange(count), count)
        states[:, LOG_WEIGHT], steps = 0, []
        for step, rows in enumerate(states):
            draws = Draws(rows[:, everyone], count)
            steps.append(simulator.variables(draws, key.child("variables"), step))
        return _stacked(steps), draws

    def _each(self, thetas: Floats, key: Key) -> Iterator[Floats]:
        simulator = self.simulator
        if not isinstance(simulator, GaussianSimulator):
            yield from (self._path(theta, key.child(n)) for n, theta in enumerate(thetas))
            return
        numbers = 3 * len(simulator.timeline) * simulator.rows * simulator.columns
        size = max(1, _MOST_NUMBERS // numbers)
        for first in range(0, len(thetas), size):
            part = simulator.paths(thetas[first : first + size], key.child(first))
            yield from part.transpose(2, 0, 1)

    def _path(self, theta: Floats, key: Key) -> Floats:
        """Steps by rows. The filter is run twice, since all its states would not fit in memory."""
        for attempt in range(_ATTEMPTS):
            own = key.child(attempt)
            opening = _opening(self.simulator, theta[None], self.particles, own)
            if lineage := self._lineage(opening, own):
                break
        else:
            raise FitError(
                f"No path of the model {self.simulator.name} could be drawn: in {_ATTEMPTS} "
                f"filters, none of {self.particles:,} particles explained all the counts. "
                "Fit with a higher --effort."
            )
        draws, path = opening, []
        for step, particle in enumerate(lineage):
            draws, _, _ = self.simulator.advance_draws(draws, own, step)
            path.append(draws.rows[: self.simulator.rows, particle].copy())
        return np.array(path)

    def _lineage(self, draws: Draws, key: Key) -> list[int]:
        """One of the last particles and its ancestors, by step. Empty if the filter dies."""
        ancestry = []
        for step in range(len(self.simulator.timeline)):
            draws, increment, ancestors = self.simulator.advance_draws(draws, key, step)
            if increment == -np.inf:
                return []
            ancestry.append(ancestors)
        lineage = [int(stratified(draws.weights(), 1, key.child("pick"))[0])]
        for ancestors in ancestry[:0:-1]:
            lineage.append(int(ancestors[lineage[-1]]))
        return lineage[::-1]


def prior_paths(simulator: Simulator, count: int, key: Key) -> Sample:
    """What the model gives on the series' dates before it has seen any count but the first."""
    timeline = replace(simulator.timeline, inputs=simulator.timeline.inputs.copy())
    for fact in (Fact.COUNT, Fact.LOW, Fact.HIGH):
        timeline.facts(fact)[:] = np.nan
    blind = replace(simulator, timeline=timeline)
    thetas = blind.thetas(key.generator().standard_normal((count, len(blind.priors))))
    draws, steps = _opening(blind, thetas, 1, key), []
    for step in range(len(timeline)):
        draws, _, _ = blind.advance_draws(draws, key, step)
        steps.append(blind.variables(draws, key.child("variables"), step))
    return _stacked(steps)


def _opening(simulator: Simulator, thetas: Floats, particles: int, key: Key) -> Draws:
    """So many draws of the first state, for each row of parameters."""
    filters = simulator.start(thetas, particles, key.child("start").many(len(thetas)))
    return simulator.joined(filters, thetas, *np.divmod(range(len(thetas) * particles), particles))


def _stacked(steps: list[dict[str, Floats]]) -> Sample:
    return {name: np.array([step[name] for step in steps]) for name in steps[0]}
