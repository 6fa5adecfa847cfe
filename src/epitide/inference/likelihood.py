"""Estimates of the likelihood of all the counts so far, for any parameter values."""

from dataclasses import dataclass, replace

import numpy as np

from epitide.arrays import Floats
from epitide.inference.cloud import thinned
from epitide.inference.proposal import Ellipsoid
from epitide.inference.surface import Surface, coordinates
from epitide.keys import Key
from epitide.model.simulator import Filters, Simulator

DONORS = 192
DONOR_PARTICLES = 32


@dataclass(frozen=True)
class Past:
    """What the online method keeps of the counts before its window.

    A filter for new parameters starts from the state of the most similar donor, and runs uncounted
    until the window opens, so as to forget the parameters that state came from.
    """

    donor_step: int
    window_step: int
    donor_positions: Floats
    donors: Filters
    surface: Surface
    """The log-likelihood of the steps before `window_step`."""


@dataclass(frozen=True)
class Estimates:
    """One filter's result for each parameter value."""

    positions: Floats
    filters: Filters
    running: Floats
    """The log-likelihood before each step of the window, and after the last."""
    snapshot: Filters | None

    @property
    def log_likelihoods(self) -> Floats:
        return self.running[:, -1]


@dataclass(frozen=True)
class Likelihood:
    """Unbiased when there is no `past`."""

    simulator: Simulator
    past: Past | None
    end: int
    particles: int
    guide: Floats
    """A row for each step from `first_step` to `end`; the last row's slopes are 0."""

    @property
    def first_step(self) -> int:
        return self.past.donor_step if self.past else 0

    @property
    def window_step(self) -> int:
        return self.past.window_step if self.past else 0

    def cost(self, filters: int) -> int:
        """In particle-steps."""
        return filters * self.particles * (self.end - self.first_step)

    def cut_at(self, step: int | None) -> "Likelihood":
        """With no tilt toward later counts at this step, so that the parts either side are pure."""
        if step is None:
            return self
        guide = self.guide.copy()
        guide[step - 1 - self.first_step, self.simulator.guide_shape[0] :] = 0
        return replace(self, guide=guide)

    def estimate(self, positions: Floats, key: Key, snapshot_at: int | None = None) -> Estimates:
        """A snapshot keeps a few particles of the first filters, as they stood at that step."""
        thetas = self.simulator.thetas(positions)
        filters, snapshot = self.start(positions, key), None
        pause = self.first_step if snapshot_at is None else snapshot_at
        filters, earlier = self.advance(filters, thetas, key, range(self.first_step, pause))
        if snapshot_at is not None:
            snapshot = thinned(filters.take(slice(DONORS)), DONOR_PARTICLES, key.child("snapshot"))
        filters, later = self.advance(filters, thetas, key, range(pause, self.end))
        increments = np.hstack([earlier, later])[:, self.window_step - self.first_step :]
        before = np.zeros(len(thetas))
        if self.past:
            before = self.past.surface(coordinates(self.simulator.priors.values(), thetas))
        return Estimates(
            positions, filters, np.column_stack([before, increments]).cumsum(axis=1), snapshot
        )

    def start(self, positions: Floats, key: Key) -> Filters:
        if self.past is None:
            thetas = self.simulator.thetas(positions)
            return self.simulator.start(thetas, self.particles, key.many(len(thetas)))
        donors = self.past.donor_positions
        frame = Ellipsoid.around(donors, np.ones(len(donors)))
        offered, wanted = frame.whitened(donors), frame.whitened(positions)
        nearest = ((offered**2).sum(axis=1) - 2 * wanted @ offered.T).argmin(axis=1)
        return self.simulator.repeated(self.past.donors.take(nearest), self.particles)

    def advance(
        self, filters: Filters, thetas: Floats, key: Key, steps: range
    ) -> tuple[Filters, Floats]:
        if not steps:
            return filters, np.empty((len(thetas), 0))
        guide = self.guide[steps.start - self.first_step : steps.stop - self.first_step]
        keys = key.many(len(thetas))
        return self.simulator.advance(
            filters, thetas, keys, steps, guide if self.guide.any() else None
        )
