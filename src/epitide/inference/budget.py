"""How much work SMC² may do, and how it spends it when the user has not said."""

import math
from dataclasses import dataclass

from epitide.model.simulator import Simulator

TARGET_SD = 0.85
"""Of a log-likelihood estimate. Near this, precision for each particle-step is at its best."""

_FEWEST_STATE_PARTICLES = 128
_MOST_STATE_PARTICLES = 4096
_MOST_CLOUD_BYTES = 160 * 2**20
_MOST_SWEEP_COST = 300e6
_MOST_MOVES = 8
_WINDOW_DAYS, _WINDOW_STEPS = 56, 12
_BURN_IN_DAYS, _BURN_IN_STEPS = 21, 4


@dataclass(frozen=True)
class Budget:
    """A setting that is None adapts; any other is obeyed."""

    effort: float = 1.0
    theta_particles: int | None = None
    state_particles: int | None = None
    window: int | None = None
    moves: int | None = None

    def cloud_size(self, simulator: Simulator) -> int:
        if self.theta_particles:
            return self.theta_particles
        # With nothing that wanders, all the uncertainty in Rt is uncertainty in the parameters.
        # Their posterior is then often a ridge, whose thin tail a smaller cloud loses.
        fewest = 400 if simulator.wanders else 3200
        usual = simulator.theta_particles or max(fewest, 130 * len(simulator.priors))
        return max(32, round(usual * math.sqrt(self.effort)))

    def fewest_particles(self) -> int:
        return self.state_particles or _FEWEST_STATE_PARTICLES

    def particles_for(self, wanted: float, simulator: Simulator, steps: int) -> int:
        """The nearest allowed number of state particles, for filters that run this many steps."""
        if self.state_particles:
            return self.state_particles
        size = self.cloud_size(simulator)
        most = min(
            _MOST_STATE_PARTICLES * math.sqrt(self.effort),
            _MOST_CLOUD_BYTES * self.effort / (8 * simulator.rows * size),
            _MOST_SWEEP_COST * self.effort / (size * steps),
        )
        return max(_FEWEST_STATE_PARTICLES, 64 * int(min(wanted + 32, most) / 64))

    def most_moves(self) -> int:
        return self.moves or max(3, round(_MOST_MOVES * math.sqrt(self.effort)))

    def windows(self, simulator: Simulator) -> tuple[int, int]:
        """The shortest and the longest window, in steps."""
        if self.window:
            return self.window, self.window
        usual = max(_WINDOW_STEPS, _WINDOW_DAYS // simulator.timeline.step_days)
        # With nothing that wanders, a state is slow to forget the parameters it came from.
        shortest = usual if simulator.wanders else 4 * usual
        return shortest, round(shortest * max(1, 4 * math.sqrt(self.effort)))

    def burn_in(self, simulator: Simulator) -> int:
        return max(_BURN_IN_STEPS, _BURN_IN_DAYS // simulator.timeline.step_days)
