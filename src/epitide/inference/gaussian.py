"""SMC² on the Gaussian filter, whose likelihood is approximate but free of noise."""

import math
from dataclasses import dataclass, replace

from epitide.arrays import Floats
from epitide.inference.budget import Budget
from epitide.inference.likelihood import Estimates, Likelihood
from epitide.inference.method import Diagnostics, Died
from epitide.inference.rejuvenation import Rejuvenation
from epitide.inference.smc2 import Smc2, Smc2State
from epitide.inference.weights import systematic
from epitide.keys import Key
from epitide.model.gaussian_simulator import GaussianSimulator
from epitide.model.simulator import Draws, Simulator
from epitide.notes import Code, Note

_FEWEST, _FOR_A_PARAMETER = 256, 64
_EVEN_ENOUGH = 0.75


@dataclass(frozen=True)
class NoiselessBudget(Budget):
    """With no noise in their weights, fewer parameter particles will do."""

    def cloud_size(self, simulator: Simulator) -> int:
        if not simulator.priors:
            return 1
        usual = simulator.theta_particles or max(_FEWEST, _FOR_A_PARAMETER * len(simulator.priors))
        return self.theta_particles or max(32, round(usual * math.sqrt(self.effort)))


class _Reweighting(Rejuvenation):
    """Noiseless weights are often so even that fresh draws leave no copies for moves to part."""

    def _has_moved_enough(self, current: Estimates) -> bool:
        is_even = self.support >= _EVEN_ENOUGH * self.size and not self.budget.moves
        return (is_even and not self.acceptances) or super()._has_moved_enough(current)


@dataclass(frozen=True)
class GaussianSmc2(Smc2):
    def advance(
        self, state: Smc2State, simulator: Simulator, key: Key, step: int
    ) -> tuple[Smc2State, Diagnostics]:
        if simulator.priors:
            state, report = super().advance(state, simulator, key, step)
            return state, replace(report, state_particles=math.nan, likelihood_sd=math.nan)
        cloud, _ = state.cloud.advanced(simulator, key, step)
        if cloud.log_evidence == -math.inf:
            raise Died
        return replace(state, cloud=cloud), Diagnostics(cloud.log_evidence, math.nan)

    def _rejuvenation(
        self, likelihood: Likelihood, size: int, key: Key, snapshot_at: int | None
    ) -> Rejuvenation:
        return _Reweighting(likelihood, self.budget, size, key, snapshot_at)

    def draws(self, state: Smc2State, simulator: Simulator, key: Key, count: int) -> Draws:
        assert isinstance(simulator, GaussianSimulator)
        cloud = state.cloud
        owners = systematic(cloud.weights, count, key)
        thetas = simulator.thetas(cloud.positions)
        return simulator.drawn(cloud.filters, thetas, owners, key.child("states"))

    def warnings(self, state: Smc2State, diagnostics: dict[str, Floats]) -> list[Note]:
        approximate = Note(
            Code.GAUSSIAN_FILTER,
            "The fit is approximate: it takes the hidden states as jointly normal, which is poor "
            "where only a few are infected. Smoothed estimates equal the filtered ones.",
            advice="--state-filter particle is exact, but noisy with many strata.",
        )
        has_parameters = state.cloud.positions.size
        return [approximate, *(super().warnings(state, diagnostics) if has_parameters else ())]
