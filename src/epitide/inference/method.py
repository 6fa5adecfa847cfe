"""The one shape that every inference method has."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

from epitide.arrays import Floats
from epitide.errors import InputError
from epitide.keys import Key
from epitide.model.simulator import Draws, Simulator
from epitide.notes import Note

MOST_PARTICLE_BYTES = 4 * 2**30


class Died(Exception):
    """Every particle gave the step's counts probability zero."""


@dataclass(frozen=True)
class Diagnostics:
    """One row of `diagnostics.csv`. NaN marks what does not apply to the step or the method."""

    log_evidence: float
    ess: float
    acceptance: float = math.nan
    moves: float = math.nan
    distinct: float = math.nan
    theta_particles: float = math.nan
    state_particles: float = math.nan
    window: float = math.nan
    likelihood_sd: float = math.nan
    particle_steps: float = math.nan


class Method(Protocol):
    """States are frozen dataclasses of numbers, arrays and the like, never changed in place.

    All randomness comes from the key, which is the same for a step however the run reached it.
    """

    @property
    def state_type(self) -> type: ...

    def start(self, simulator: Simulator, key: Key) -> Any: ...

    def advance(
        self, state: Any, simulator: Simulator, key: Key, step: int
    ) -> tuple[Any, Diagnostics]:
        """Take in this step's counts, reading no later ones."""

    def draws(self, state: Any, simulator: Simulator, key: Key, count: int) -> Draws:
        """Equally weighted draws from the joint posterior of states and parameters."""

    def posterior(self, state: Any) -> tuple[Floats, Floats]:
        """The parameters' standard normal positions (particles by parameters), and weights."""

    def warnings(self, state: Any, diagnostics: dict[str, Floats]) -> list[Note]:
        """Why the result may not be trusted, each with the option to change."""


def check_memory(simulator: Simulator, filters: int, particles: int) -> None:
    needed = 8 * simulator.rows * filters * particles
    if needed > MOST_PARTICLE_BYTES:
        raise InputError(
            f"{filters:,} × {particles:,} particles of the model {simulator.name} take "
            f"{needed / 2**30:,.1f} GB a copy, and the limit is {MOST_PARTICLE_BYTES // 2**30} GB. "
            "Lower --theta-particles, --state-particles or --effort."
        )
