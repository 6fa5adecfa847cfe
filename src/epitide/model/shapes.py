"""Checks that particles fit their model. The kernel checks no bounds, and a saved run is input."""

from epitide.arrays import Floats
from epitide.errors import InconsistentState
from epitide.kernel.runner import padded
from epitide.model.simulator import Draws, Filters, Simulator


def require_filters(simulator: Simulator, filters: Filters, thetas: Floats | None = None) -> None:
    shape, count = filters.states.shape, filters.count
    if count < 1 or shape[1:] != (simulator.rows, padded(count)):
        raise InconsistentState("its particles do not fit its model")
    if thetas is not None and thetas.shape != (shape[0], len(simulator.priors)):
        raise InconsistentState("its parameters do not fit its particles")


def require_draws(simulator: Simulator, draws: Draws) -> None:
    rows = simulator.rows + len(simulator.priors)
    if draws.count < 1 or draws.rows.shape != (rows, padded(draws.count)):
        raise InconsistentState("its draws do not fit its model")


def require_guide(simulator: Simulator, guide: Floats, steps: int) -> None:
    if guide.shape != (steps, sum(simulator.guide_shape) + 1):
        raise InconsistentState("its filters' guide does not fit its model")
