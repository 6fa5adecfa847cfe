"""SMC² with the kernel of Temfack and Wyse (2025), kept for comparison (`--kernel published`).

Nothing adapts. Proposals are independent normal draws with half the cloud's covariance, and a
windowed move targets the prior times the window's likelihood, so it forgets the earlier counts.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from epitide.arrays import Floats
from epitide.inference.budget import Budget
from epitide.inference.cloud import Cloud, thinned
from epitide.inference.method import Diagnostics, Died, check_memory
from epitide.inference.proposal import Ellipsoid, log_standard_normal
from epitide.inference.reliability import budget_warnings
from epitide.inference.smc2 import REJUVENATE_BELOW
from epitide.inference.weights import effective_size, stratified
from epitide.keys import Key
from epitide.model.simulator import Draws, Filters, Simulator
from epitide.notes import Code, Note

PAPER_SETTINGS = {"theta_particles": 1000, "state_particles": 500, "window": 80, "moves": 5}
_COVARIANCE_FACTOR = 0.5
_SNAPSHOTS_A_WINDOW = 8
_SNAPSHOT_PARTICLES = 64


@dataclass(frozen=True)
class PublishedState:
    cloud: Cloud
    increments: Floats
    """Each particle's log-likelihood increments since the window opened."""
    snapshots: list[Filters]
    """Its states at the window's start and every few steps since; none for the series' start."""


@dataclass(frozen=True)
class Published:
    budget: Budget
    online: bool
    state_type: type = PublishedState

    def _setting(self, name: str) -> int:
        """The effort is shared between the two numbers of particles, so it scales the work."""
        scale = math.sqrt(self.budget.effort) if name.endswith("particles") else 1
        return getattr(self.budget, name) or round(PAPER_SETTINGS[name] * scale)

    def start(self, simulator: Simulator, key: Key) -> PublishedState:
        size, particles = self._setting("theta_particles"), self._setting("state_particles")
        check_memory(simulator, size, particles)
        return PublishedState(
            Cloud.from_prior(simulator, size, particles, key), np.empty((size, 0)), []
        )

    def advance(
        self, state: PublishedState, simulator: Simulator, key: Key, step: int
    ) -> tuple[PublishedState, Diagnostics]:
        cloud, increment = state.cloud.advanced(simulator, key, step)
        if cloud.log_evidence == -math.inf:
            raise Died
        state = replace(
            state, cloud=cloud, increments=np.column_stack([state.increments, increment])
        )
        if self.online:
            state = self._slid(state, key, step + 1)
        cost = len(cloud) * cloud.filters.count
        report = Diagnostics(
            cloud.log_evidence,
            ess=effective_size(cloud.weights),
            theta_particles=len(cloud),
            state_particles=cloud.filters.count,
            window=self._setting("window") if self.online else math.nan,
            particle_steps=cost,
        )
        if report.ess < REJUVENATE_BELOW * len(cloud):
            state, acceptance = self._moved(state, simulator, key.child("move"), step + 1)
            moves = self._setting("moves")
            cost *= 1 + moves * state.increments.shape[1]
            report = replace(report, acceptance=acceptance, moves=moves, particle_steps=cost)
        return state, replace(report, distinct=state.cloud.distinct())

    def _slid(self, state: PublishedState, key: Key, end: int) -> PublishedState:
        """The window opens at the last snapshot that is at least its length back."""
        window = self._setting("window")
        stride = max(1, window // _SNAPSHOTS_A_WINDOW)
        snapshots = state.snapshots
        if end % stride == 0:
            snapshots = [
                *snapshots,
                thinned(state.cloud.filters, _SNAPSHOT_PARTICLES, key.child("keep")),
            ]
        opening = max(0, (end - window) // stride * stride)
        kept = (end - opening) // stride + 1
        return PublishedState(state.cloud, state.increments[:, opening - end :], snapshots[-kept:])

    def _moved(
        self, state: PublishedState, simulator: Simulator, key: Key, end: int
    ) -> tuple[PublishedState, float]:
        cloud, size = state.cloud, len(state.cloud)
        spread = Ellipsoid.around(cloud.positions, cloud.weights)
        proposal = Ellipsoid(spread.mean, spread.root * math.sqrt(_COVARIANCE_FACTOR))
        chosen = stratified(cloud.weights, size, key)
        positions, filters = cloud.positions[chosen], cloud.filters.take(chosen)
        increments, snapshots = state.increments[chosen], [s.take(chosen) for s in state.snapshots]
        steps, accepted_shares = range(end - increments.shape[1], end), []

        def log_weight(positions: Floats, increments: Floats) -> Floats:
            target = increments.sum(axis=1) + log_standard_normal(positions)
            return target - proposal.log_normal(positions)

        for move in range(self._setting("moves")):
            rng, keys = key.child(move).generator(), key.child(move, "filters").many(size)
            proposed = proposal.mean + rng.standard_normal(positions.shape) @ proposal.root.T
            thetas = simulator.thetas(proposed)
            if steps.start:
                opening = simulator.repeated(snapshots[0], filters.count)
            else:
                opening = simulator.start(thetas, filters.count, keys)
            rerun, gains = simulator.advance(opening, thetas, keys, steps)
            log_ratio = log_weight(proposed, gains) - log_weight(positions, increments)
            accepted = -rng.exponential(size=size) < log_ratio
            positions[accepted], increments[accepted] = proposed[accepted], gains[accepted]
            filters.states[accepted] = rerun.states[accepted]
            accepted_shares.append(accepted.mean())
        cloud = Cloud(positions, np.zeros(size), filters, cloud.log_evidence)
        return PublishedState(cloud, increments, snapshots), float(np.mean(accepted_shares))

    def draws(self, state: PublishedState, simulator: Simulator, key: Key, count: int) -> Draws:
        return state.cloud.draws(simulator, key, count)

    def posterior(self, state: PublishedState) -> tuple[Floats, Floats]:
        return state.cloud.positions, state.cloud.weights

    def warnings(self, state: PublishedState, diagnostics: dict[str, Floats]) -> list[Note]:
        return [
            Note(
                Code.PUBLISHED_KERNEL,
                "The published kernel is for comparison: its intervals tend to be too narrow and "
                "its medians change with the seed.",
                advice="Leave out --kernel for results to act on.",
            ),
            *budget_warnings(
                diagnostics,
                replace(self.budget, **{n: self._setting(n) for n in PAPER_SETTINGS}),
                state.cloud.positions.shape[1],
            ),
        ]
