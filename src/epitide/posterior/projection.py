"""A model's own forecast: joint draws of states and parameters, stepped on unobserved."""

import numpy as np

from epitide.keys import Key
from epitide.model.simulator import Draws, Simulator
from epitide.posterior.summaries import Sample


def projected(simulator: Simulator, draws: Draws, known: int, horizon: int, key: Key) -> Sample:
    """Each variable as steps by draws, for the `horizon` steps after the first `known`."""
    future, steps = simulator.ahead_of(known, horizon), []
    for step in range(known, known + horizon):
        draws, _, _ = future.advance_draws(draws, key, step)
        steps.append(future.variables(draws, key.child("variables"), step))
    return {name: np.array([step[name] for step in steps]) for name in steps[0]}
