"""The `filter` method: one bootstrap particle filter, with every parameter fixed."""

from dataclasses import dataclass

import numpy as np

from epitide.arrays import Floats
from epitide.inference.cloud import Cloud
from epitide.inference.method import Diagnostics, Died, check_memory
from epitide.inference.weights import effective_size, normalised
from epitide.kernel.tape import LOG_WEIGHT
from epitide.keys import Key
from epitide.model.simulator import Draws, Simulator
from epitide.notes import Code, Note

DEFAULT_PARTICLES = 16_384
_FEW_PARTICLES = 20


@dataclass(frozen=True)
class FixedFilter:
    particles: int
    state_type: type = Cloud

    def start(self, simulator: Simulator, key: Key) -> Cloud:
        check_memory(simulator, 1, self.particles)
        return Cloud.from_prior(simulator, 1, self.particles, key)

    def advance(
        self, state: Cloud, simulator: Simulator, key: Key, step: int
    ) -> tuple[Cloud, Diagnostics]:
        cloud, _ = state.advanced(simulator, key, step)
        if cloud.log_evidence == -np.inf:
            raise Died
        ess = effective_size(normalised(cloud.filters.states[0, LOG_WEIGHT]))
        size = self.particles
        return cloud, Diagnostics(
            cloud.log_evidence, ess, state_particles=size, particle_steps=size
        )

    def draws(self, state: Cloud, simulator: Simulator, key: Key, count: int) -> Draws:
        return state.draws(simulator, key, count)

    def posterior(self, state: Cloud) -> tuple[Floats, Floats]:
        return state.positions, state.weights

    def warnings(self, state: Cloud, diagnostics: dict[str, Floats]) -> list[Note]:
        collapsed = int((diagnostics["ess"] < _FEW_PARTICLES).sum())
        if not collapsed:
            return []
        return [
            Note(
                Code.FEW_PARTICLES,
                f"On {collapsed} date(s) fewer than {_FEW_PARTICLES} particles could explain the "
                "counts, so intervals around then are too narrow (see ess in diagnostics.csv).",
                advice="Raise --state-particles, or check the fixed parameters.",
            )
        ]
