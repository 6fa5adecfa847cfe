"""The `liu-west` method: one filter whose particles each carry their own parameters.

Before every step the parameters are shrunk toward their mean and jittered, which keeps their mean
and covariance. The jitter makes all values differ however few particles they descend from, so
collapse is judged from descent instead. It starts afresh if scouts find a better mode.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.inference.budget import Budget
from epitide.inference.cloud import Cloud
from epitide.inference.method import Diagnostics, Died, check_memory
from epitide.inference.proposal import Ellipsoid
from epitide.inference.rejuvenation import Rejuvenation
from epitide.inference.reliability import FEWEST_DISTINCT, scout_warnings
from epitide.inference.scouts import Held, Scouts, Search, with_rivals
from epitide.inference.weights import effective_size, stratified
from epitide.kernel.runner import padded
from epitide.kernel.tape import LOG_WEIGHT
from epitide.keys import Key
from epitide.model.simulator import Draws, Simulator
from epitide.notes import Code, Note

DEFAULT_PARTICLES = 20_000
DEFAULT_DISCOUNT = 0.99
_STARTED_TOGETHER = 8192


@dataclass(frozen=True)
class LiuWestState:
    particles: Draws
    positions: Floats
    """Particles by parameters, as standard normal variables."""
    families: Integers
    """A number for each particle, shared by those whose parameters are still nearly copies."""
    log_evidence: float
    scouts: Scouts | None = None

    @property
    def held(self) -> Held:
        log_weights = self.particles.rows[LOG_WEIGHT, : self.particles.count]
        return Held(self.positions, log_weights, self.log_evidence)


@dataclass(frozen=True)
class LiuWest:
    particles: int
    discount: float = DEFAULT_DISCOUNT
    state_type: type = LiuWestState

    @property
    def shrinkage(self) -> float:
        """The correlation between a particle's parameters before and after a jitter."""
        return (3 * self.discount - 1) / (2 * self.discount)

    def start(self, simulator: Simulator, key: Key) -> LiuWestState:
        count = self.particles
        check_memory(simulator, 1, count)
        positions = key.child("prior").generator().standard_normal((count, len(simulator.priors)))
        thetas, keys, parts = simulator.thetas(positions), key.many(count), []
        # A filter of one particle is padded to a whole vector, so all at once would take too much.
        for first in range(0, count, _STARTED_TOGETHER):
            part = slice(first, first + _STARTED_TOGETHER)
            filters, owners = simulator.start(thetas[part], 1, keys[part]), range(count)[part]
            joined = simulator.joined(filters, thetas[part], np.arange(len(owners)), [0])
            parts.append(joined.rows)
        return LiuWestState(Draws(np.hstack(parts), count), positions, np.arange(count), 0.0)

    def advance(
        self, state: LiuWestState, simulator: Simulator, key: Key, step: int
    ) -> tuple[LiuWestState, Diagnostics]:
        scouts, budget, end = state.scouts, Budget(), step + 1
        state, report = self._stepped(state, simulator, key, step)
        search = Search(simulator, state.held, budget.fewest_particles(), end, key.child("scouts"))
        scouts, rivals = search.run(scouts, may_climb=end <= budget.windows(simulator)[1])
        # The jitter would soon wipe out a lesser mode again.
        if rivals := [each for each in rivals if each.log_odds > 0]:
            size, own = budget.cloud_size(simulator), key.child("restart")
            rerun = Rejuvenation(search.likelihood, budget, size, own, None)
            state = self._from_cloud(rerun.run(*with_rivals(state.held, rivals)), simulator, own)
            search.cost += len(rerun.sweeps) * search.likelihood.cost(size)
            report = replace(report, log_evidence=state.log_evidence, moves=len(rerun.sweeps))
            report = replace(report, distinct=min(self.particles, rerun.most_distinct))
        report = replace(report, particle_steps=report.particle_steps + search.cost)
        return replace(state, scouts=scouts), report

    def _from_cloud(self, cloud: Cloud, simulator: Simulator, key: Key) -> LiuWestState:
        owners, particles = cloud.chosen(key.child("particles"), self.particles)
        draws = simulator.joined(
            cloud.filters, simulator.thetas(cloud.positions), owners, particles
        )
        families = np.unique(owners, return_inverse=True)[1]  # The cloud may be the larger.
        return LiuWestState(draws, cloud.positions[owners], families, cloud.log_evidence)

    def _stepped(
        self, state: LiuWestState, simulator: Simulator, key: Key, step: int
    ) -> tuple[LiuWestState, Diagnostics]:
        count, rng = state.particles.count, key.child("jitter").generator()
        positions = self.jittered(state.positions, state.particles.weights(), rng)
        rows = state.particles.rows.copy()
        rows[simulator.rows :] = simulator.thetas(positions).T[:, np.arange(padded(count)) % count]
        particles, increment, ancestors = simulator.advance_draws(Draws(rows, count), key, step)
        if increment == -math.inf:
            raise Died
        families, weights = self._parted(state.families, rng)[ancestors], particles.weights()
        evidence = state.log_evidence + increment
        return LiuWestState(particles, positions[ancestors], families, evidence), Diagnostics(
            evidence,
            ess=effective_size(weights),
            distinct=effective_size(np.bincount(families, weights)),
            theta_particles=count,
            state_particles=count,
            particle_steps=count,
        )

    def jittered(self, positions: Floats, weights: Floats, rng: np.random.Generator) -> Floats:
        spread, kept = Ellipsoid.around(positions, weights), self.shrinkage
        noise = rng.standard_normal(positions.shape) @ spread.root.T
        return kept * positions + (1 - kept) * spread.mean + math.sqrt(1 - kept**2) * noise

    def _parted(self, families: Integers, rng: np.random.Generator) -> Integers:
        """Some particles found new families, as often as the jitter makes copies forget.

        The chance that two copies are still one family is then their parameters' correlation.
        """
        leaves = rng.random(len(families)) > self.shrinkage
        parted = np.where(leaves, len(families) + np.arange(len(families)), families)
        return (np.bincount(parted) > 0).cumsum()[parted] - 1

    def draws(self, state: LiuWestState, simulator: Simulator, key: Key, count: int) -> Draws:
        return state.particles.take(stratified(state.particles.weights(), count, key))

    def posterior(self, state: LiuWestState) -> tuple[Floats, Floats]:
        return state.positions, state.particles.weights()

    def warnings(self, state: LiuWestState, diagnostics: dict[str, Floats]) -> list[Note]:
        """Any collapse counts: the jitter keeps the cloud's spread, so it cannot win any back."""
        distinct = diagnostics["distinct"]
        collapsed = np.flatnonzero(distinct < FEWEST_DISTINCT)
        lost = scout_warnings(state.scouts, state.held, 1) if state.scouts else []
        if not collapsed.size:
            return lost
        return [
            *lost,
            Note(
                Code.FEW_PARAMETER_VALUES,
                f"The Liu-West cloud collapsed after {collapsed[0] + 1} of {len(distinct)} dates, "
                f"and came to rest on only {distinct[collapsed].min():.0f} distinct parameter "
                "value(s). From then on the estimates may change with the seed, and their "
                "intervals be too narrow or too wide (see distinct in diagnostics.csv).",
                advice=f"Leave out --method, or try --theta-particles {10 * self.particles} as "
                "the only particle count.",
            ),
        ]
