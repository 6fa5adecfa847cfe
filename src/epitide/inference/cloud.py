"""Weighted parameter particles, each with its own particle filter."""

from dataclasses import dataclass, replace

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.inference.weights import effective_size, log_mean, normalised, stratified
from epitide.kernel.runner import padded
from epitide.kernel.selection import picked
from epitide.kernel.tape import LOG_WEIGHT
from epitide.keys import Key
from epitide.model.simulator import Draws, Filters, Simulator


@dataclass(frozen=True)
class Cloud:
    positions: Floats
    """Particles by parameters, as standard normal variables."""
    log_weights: Floats
    filters: Filters
    log_evidence: float

    @classmethod
    def from_prior(cls, simulator: Simulator, size: int, particles: int, key: Key) -> "Cloud":
        positions = key.child("prior").generator().standard_normal((size, len(simulator.priors)))
        filters = simulator.start(simulator.thetas(positions), particles, key.many(size))
        return cls(positions, np.zeros(size), filters, 0.0)

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def weights(self) -> Floats:
        return normalised(self.log_weights)

    def distinct(self) -> float:
        """The effective size when copies of one parameter value count as one."""
        return effective_size(np.bincount(families(self.positions), self.weights))

    def advanced(self, simulator: Simulator, key: Key, step: int) -> tuple["Cloud", Floats]:
        """Reweighted by one step's counts, with each particle's log-likelihood increment."""
        thetas, keys = simulator.thetas(self.positions), key.many(len(self))
        filters, increments = simulator.advance(self.filters, thetas, keys, range(step, step + 1))
        log_weights = self.log_weights + increments[:, 0]
        evidence = self.log_evidence + log_mean(log_weights) - log_mean(self.log_weights)
        cloud = replace(self, log_weights=log_weights, filters=filters, log_evidence=evidence)
        return cloud, increments[:, 0]

    def chosen(self, key: Key, count: int) -> tuple[Integers, Integers]:
        """Equally weighted joint draws: each one's filter, and its particle there."""
        log_weights = self.filters.states[:, LOG_WEIGHT]
        places = picked(log_weights, self.filters.count, self.weights, count, key.uniform())
        owners = places // log_weights.shape[1]
        return owners, places - owners * log_weights.shape[1]

    def draws(self, simulator: Simulator, key: Key, count: int) -> Draws:
        owners, particles = self.chosen(key, count)
        return simulator.joined(self.filters, simulator.thetas(self.positions), owners, particles)


def families(positions: Floats) -> Integers:
    """A number for each particle, shared by copies."""
    return np.unique(positions.sum(axis=1), return_inverse=True)[1]


def thinned(filters: Filters, count: int, key: Key) -> Filters:
    """Each filter with `count` equally weighted particles, whether that is fewer or more."""
    weights = normalised(filters.states[:, LOG_WEIGHT, : filters.count])
    dead = weights.sum(axis=1) == 0
    weights[dead, 0] = 1
    # Every filter's weights sum to 1, so stratifying them all at once gives each `count`.
    chosen = stratified(weights.ravel(), len(weights) * count, key).reshape(-1, count)
    chosen = (chosen - filters.count * np.arange(len(weights))[:, None]).clip(0, filters.count - 1)
    columns = chosen[:, np.arange(padded(count)) % count]
    owners = np.arange(len(columns)).repeat(columns.shape[1])
    picked = filters.states[owners, :, columns.ravel()]
    states = picked.reshape(*columns.shape, -1).mT.copy()
    states[:, LOG_WEIGHT] = np.where(dead, -np.inf, 0)[:, None]
    return Filters(states, count)
