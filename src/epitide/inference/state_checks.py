"""Checks that a method's restored state fits its model."""

import dataclasses
from typing import Any

import numpy as np

from epitide.errors import InconsistentState
from epitide.inference.cloud import Cloud
from epitide.inference.likelihood import Past
from epitide.inference.liu_west import LiuWestState
from epitide.inference.published import PublishedState
from epitide.inference.scouts import Scouts
from epitide.inference.smc2 import Smc2State
from epitide.inference.surface import Surface
from epitide.inference.window import Window
from epitide.model.shapes import require_draws, require_filters, require_guide
from epitide.model.simulator import Draws, Filters, Simulator


def require_state(simulator: Simulator, state: Any, step: int) -> None:
    """Looks through any method's state, after this many steps, for the parts that it knows."""
    if isinstance(state, list):
        for part in state:
            require_state(simulator, part, step)
    elif dataclasses.is_dataclass(state):
        for field in dataclasses.fields(state):
            require_state(simulator, getattr(state, field.name), step)
        _require_particles(simulator, state)
        if not _is_whole(state, len(simulator.priors), step):
            raise InconsistentState("the parts of its method's state do not agree")


def _require_particles(simulator: Simulator, part: Any) -> None:
    match part:
        case Filters():
            require_filters(simulator, part)
        case Draws():
            require_draws(simulator, part)
        case Past():
            require_filters(simulator, part.donors, part.donor_positions)
        case Cloud() | Scouts():
            require_filters(simulator, part.filters, part.positions)
        case Smc2State():
            first = part.window.past.donor_step if part.window and part.window.past else 0
            require_guide(simulator, part.guide, part.rejuvenated - first)


def _is_whole(part: Any, parameters: int, step: int) -> bool:
    match part:
        case Cloud(positions, log_weights):
            return log_weights.shape == (len(part),) != (0,) and bool(np.isfinite(positions).all())
        case Scouts(positions, _, log_posteriors, bars):
            shaped = log_posteriors.shape == bars.shape == (len(positions),) != (0,)
            return shaped and bool(np.isfinite(positions).all())
        case Past():
            return 0 <= part.donor_step <= part.window_step <= step and len(part.donors.states) > 0
        case Window():
            return part.length > 0
        case Smc2State():
            return part.rejuvenated <= step
        case Surface():
            return _takes(part, parameters)
        case LiuWestState(particles, positions, families):
            count = particles.count
            shaped = (positions.shape, families.shape) == ((count, parameters), (count,))
            numbered = ((families >= 0) & (families < count)).all()
            return shaped and bool(numbered and np.isfinite(positions).all())
        case PublishedState(cloud, increments, snapshots):
            sizes = {len(cloud), *(len(snapshot.states) for snapshot in snapshots)}
            return increments.ndim == 2 and sizes == {len(increments)}
    return True


def _takes(surface: Surface, parameters: int) -> bool:
    try:
        return surface(np.zeros((2, parameters))).shape == (2,)
    except ValueError:
        return False
