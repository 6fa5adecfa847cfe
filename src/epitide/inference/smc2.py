"""The `smc2` and `online` methods, which differ only in how far back a rejuvenation reruns."""

import math
from dataclasses import dataclass, replace

import numpy as np

from epitide.arrays import Floats
from epitide.inference.budget import Budget
from epitide.inference.calibration import calibrate
from epitide.inference.cloud import Cloud
from epitide.inference.likelihood import Likelihood
from epitide.inference.method import Diagnostics, Died, check_memory
from epitide.inference.rejuvenation import Rejuvenation, fitting_weights
from epitide.inference.reliability import budget_warnings, scout_warnings
from epitide.inference.scouts import Held, Scouts, Search, with_rivals
from epitide.inference.weights import effective_size
from epitide.inference.window import Window
from epitide.keys import Key
from epitide.model.simulator import Draws, Simulator
from epitide.notes import Code, Note

REJUVENATE_BELOW = 0.5
"""The effective share of the cloud."""

_GUIDE_OVERLAP = 14


def is_worn(report: Diagnostics) -> bool:
    """Whether the weights have grown uneven, or have begun to favour the copies of a few values."""
    even, distinct = report.ess / report.theta_particles, report.distinct / report.theta_particles
    return even < REJUVENATE_BELOW or (distinct < 0.2 and even < 0.85)


def _held(cloud: Cloud) -> Held:
    return Held(cloud.positions, cloud.log_weights, cloud.log_evidence)


@dataclass(frozen=True)
class Smc2State:
    cloud: Cloud
    guide: Floats
    """A row for each step that the next rejuvenation reruns, up to the last one's."""
    rejuvenated: int
    """The steps that had been taken by the last rejuvenation."""
    window: Window | None
    scouts: Scouts | None = None


@dataclass(frozen=True)
class Smc2:
    budget: Budget
    online: bool
    state_type: type = Smc2State
    has_scouts: bool = False

    def start(self, simulator: Simulator, key: Key) -> Smc2State:
        size, particles = self.budget.cloud_size(simulator), self.budget.fewest_particles()
        check_memory(simulator, size, particles)
        window = Window(self.budget.windows(simulator)[0]) if self.online else None
        guide = np.zeros((0, sum(simulator.guide_shape) + 1))
        return Smc2State(Cloud.from_prior(simulator, size, particles, key), guide, 0, window)

    def advance(
        self, state: Smc2State, simulator: Simulator, key: Key, step: int
    ) -> tuple[Smc2State, Diagnostics]:
        scouts, end = state.scouts, step + 1
        state, report = self._stepped(state, simulator, key, step)
        if not self.has_scouts or report.log_evidence == -math.inf:
            return state, report
        held, key = _held(state.cloud), key.child("scouts")
        search = Search(simulator, held, state.cloud.filters.count, end, key)
        # Climbing reruns the whole series, which the online method can afford only for so long.
        may_climb = not self.online or end <= self.budget.windows(simulator)[1]
        scouts, rivals = search.run(scouts, may_climb)
        report = replace(report, particle_steps=report.particle_steps + search.cost)
        if rivals:  # The summary of the past does not reach them, so the whole series is rerun.
            window = state.window and Window(state.window.length)
            state = Smc2State(state.cloud, state.guide[:0], 0, window)
            state, report = self._rejuvenated(
                state, *with_rivals(held, rivals), simulator, key, end, report
            )
        return replace(state, scouts=scouts), report

    def _stepped(
        self, state: Smc2State, simulator: Simulator, key: Key, step: int
    ) -> tuple[Smc2State, Diagnostics]:
        cloud, _ = state.cloud.advanced(simulator, key, step)
        report = Diagnostics(
            cloud.log_evidence,
            ess=effective_size(cloud.weights),
            distinct=cloud.distinct(),
            theta_particles=len(cloud),
            state_particles=cloud.filters.count,
            window=state.window.length if state.window else math.nan,
            particle_steps=len(cloud) * cloud.filters.count,
        )
        # However calm the series, the window must keep up with it for the cost to stay bounded.
        is_overdue = state.window and step - state.rejuvenated >= max(2 * state.window.length, 60)
        if not (is_worn(report) or is_overdue):
            return replace(state, cloud=cloud), report
        dimension = len(simulator.priors)
        survived = np.isfinite(cloud.log_weights).sum() > 8 * dimension
        weights = fitting_weights((cloud if survived else state.cloud).log_weights, dimension)
        return self._rejuvenated(
            state, cloud.positions, weights, simulator, key.child("rejuvenate"), step + 1, report
        )

    def _rejuvenated(
        self,
        state: Smc2State,
        points: Floats,
        weights: Floats,
        simulator: Simulator,
        key: Key,
        end: int,
        report: Diagnostics,
    ) -> tuple[Smc2State, Diagnostics]:
        old, window = state.cloud, state.window
        guide = np.pad(state.guide, ((0, end - state.rejuvenated), (0, 0)))
        rough = Likelihood(
            simulator, window.past if window else None, end, old.filters.count, guide
        )
        since = state.rejuvenated - _GUIDE_OVERLAP
        snapshot_at = window.next_donor_step(rough, self.budget) if window else None
        cut = end - window.length if window and snapshot_at else None
        calibrated = calibrate(rough, points, weights, since, cut, self.budget, key)
        if calibrated.is_dead and report.ess == 0:
            raise Died
        likelihood = calibrated.likelihood
        rejuvenation = self._rejuvenation(likelihood, len(old), key, snapshot_at)
        cloud = rejuvenation.run(points, weights)
        guide, moves = likelihood.guide, len(rejuvenation.sweeps)
        if window:
            window = window.after(rejuvenation, calibrated, self.budget)
            guide = guide[window.past.donor_step - end :] if window.past else guide
        return Smc2State(cloud, guide, end, window), replace(
            report,
            log_evidence=cloud.log_evidence,
            acceptance=rejuvenation.acceptance,
            moves=moves,
            distinct=min(cloud.distinct(), rejuvenation.most_distinct),
            state_particles=likelihood.particles,
            likelihood_sd=math.sqrt(calibrated.variance()),
            particle_steps=report.particle_steps
            + calibrated.cost
            + moves * likelihood.cost(len(old)),
        )

    def _rejuvenation(
        self, likelihood: Likelihood, size: int, key: Key, snapshot_at: int | None
    ) -> Rejuvenation:
        return Rejuvenation(likelihood, self.budget, size, key, snapshot_at)

    def draws(self, state: Smc2State, simulator: Simulator, key: Key, count: int) -> Draws:
        return state.cloud.draws(simulator, key, count)

    def posterior(self, state: Smc2State) -> tuple[Floats, Floats]:
        return state.cloud.positions, state.cloud.weights

    def warnings(self, state: Smc2State, diagnostics: dict[str, Floats]) -> list[Note]:
        found = budget_warnings(diagnostics, self.budget, state.cloud.positions.shape[1])
        if state.scouts:
            found += scout_warnings(state.scouts, _held(state.cloud), self.budget.effort)
        if state.window and state.window.strained:
            found.append(
                Note(
                    Code.SHORT_WINDOW,
                    "The counts before the window could not be summarised well, so the "
                    "parameters may be off.",
                    advice="Lengthen --window, or use --method smc2.",
                )
            )
        return found
