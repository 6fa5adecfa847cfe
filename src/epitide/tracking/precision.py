"""How many draws describe a date, and how many particles smooth it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epitide.data.options import DEFAULT_GROUP
from epitide.inference.fixed import FixedFilter
from epitide.model.simulator import Draws
from epitide.model.variables import Role, only_detect
from epitide.plan.member import Member

DRAWS = 4096
_FEWEST_DRAWS, _LIGHT_DRAWS = 512, 2048
_PARTICLES_A_LAG, _ANCESTORS = 2048, 600
"""Ancestors die out in proportion to the lag, so the smoother's particles grow with it."""
_GROUPED_PARTICLES_A_LAG, _GROUPED_ANCESTORS = 512, 400
"""Smoothing is most of a fit's cost, which matters more than its last digit with many groups."""
_DRAWS_FOR_ALARMS, _ANCESTORS_FOR_ALARMS = 1024, 100
"""An alarm and an endemic level need fewer than the limits of Rt do."""


@dataclass(frozen=True)
class Precision:
    draws: int
    smoothers: tuple[int, ...]
    """The particles to smooth with, and then for the dates that those describe badly."""
    ancestors: int
    """The effective number of distinct draws below which a smoothed date is described badly."""
    steadied: bool = False
    """See `Smoother`. An outbreak's onset needs the whole lag, however few ancestors it leaves."""

    @classmethod
    def of(cls, members: Sequence[Member], lag: int, effort: float) -> "Precision":
        if all(member.is_light for member in members):
            is_grouped = members[0].group != DEFAULT_GROUP
            size = (_GROUPED_PARTICLES_A_LAG if is_grouped else _PARTICLES_A_LAG) * min(lag, 28)
            ancestors = _GROUPED_ANCESTORS if is_grouped else _ANCESTORS
            draws = _LIGHT_DRAWS
            if all(only_detect(member.simulator.reported) for member in members):
                size = _GROUPED_PARTICLES_A_LAG * min(lag, 28)
                draws, ancestors = _DRAWS_FOR_ALARMS, _ANCESTORS_FOR_ALARMS
            roles = {each.role for member in members for each in member.simulator.reported}
            return cls(
                draws,
                (max(round(size * effort**0.5), draws),),
                round(ancestors * min(effort, 1) ** 0.5),
                Role.OUTBREAK not in roles,
            )
        # Draws beyond a lone filter's particles would only be copies.
        methods = (member.method for member in members)
        sizes = (each.particles if isinstance(each, FixedFilter) else DRAWS for each in methods)
        draws = min(max(_FEWEST_DRAWS, *sizes), DRAWS)
        return cls(draws, (2 * draws, 16 * draws), 40)


def thinned(draws: Draws, count: int) -> Draws:
    """Evenly spaced ones, since draws come sorted by their parameters."""
    return draws.take(((np.arange(count) + 0.5) * draws.count / count).astype(int))
