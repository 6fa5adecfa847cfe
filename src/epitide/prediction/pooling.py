"""What the groups teach each other before they are forecast.

Each is fitted alone, so that a fault or a revision in one never changes another's estimates.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epitide.arrays import Floats
from epitide.inference.weights import systematic
from epitide.model.simulator import Draws
from epitide.model.timeline import COMMON_GROWTH, Timeline
from epitide.model.variables import Role
from epitide.plan.member import Member
from epitide.posterior.summaries import COLUMNS
from epitide.store.lazy import fetch
from epitide.tracking.assessment import EVEN_NORMALS, Assessment
from epitide.tracking.track import Track

FEWEST_GROUPS = 3
_JOINING, _FADING = 0.05, 0.025
"""A day's part of a group's own growth that gives way to the common one, and of both that fades."""
_SHARED_PRIOR = 0.5
"""The part of a prior's variance that is common to the groups."""


@dataclass(frozen=True)
class Pool:
    tracks: Mapping[str, Track]
    assessments: Mapping[str, Assessment]
    current: frozenset[str]
    """The groups whose figures reach the newest date."""

    def informed(self, group: str, member: Member, draws: Draws) -> tuple[Member, Draws]:
        """A model and its last draws, as the other groups would have them."""
        if len(self.tracks) < FEWEST_GROUPS:
            return member, draws
        if member.is_light:
            draws = self._with_shared_priors(group, member, draws)
        timeline = member.simulator.timeline
        if COMMON_GROWTH not in member.simulator.model.names_read or self._common is None:
            return member, draws
        (centre, spread), key = self._common, member.key.child("pooled")
        role = next(each for each in member.simulator.reported if each.role is Role.GROWTH)
        growth = member.simulator.variables(draws, key, len(timeline) - 1)[role.name]
        # So heavy a tail chooses between rival readings of the counts, but overrules no clear one.
        weights = (1 + ((growth - centre) / spread) ** 2 / 3) ** -2
        chosen = systematic(weights, draws.count, key)
        gap = (centre - growth[chosen].mean()) * _agreement(growth[chosen].mean() - centre, spread)

        def fill(_: int, future: Timeline) -> None:
            days = (np.arange(len(future)) + 0.5) * future.step_days
            future[COMMON_GROWTH][:] = -gap * np.expm1(-_JOINING * days) * np.exp(-_FADING * days)

        timeline = replace(timeline, foresight=(*timeline.foresight, fill))
        simulator = replace(member.simulator, timeline=timeline)
        return replace(member, simulator=simulator), draws.take(chosen)

    @cached_property
    def _common(self) -> tuple[float, float] | None:
        """The centre of the groups' growth rates, and how far one may lie from it."""
        rows = [
            fetch(trace.estimates["filtered"])[-1, 0, column]
            for group in sorted(self.current)
            if (column := (trace := self.tracks[group].trace).column(Role.GROWTH)) is not None
            and self.assessments[group].informed[-1]
        ]
        if len(rows) < FEWEST_GROUPS:
            return None
        low, middle, high = (np.array(rows)[:, COLUMNS.index(f"q{q}")] for q in (0.25, 0.5, 0.75))
        doubts = ((high - low) / 1.35) ** 2
        scatter = (1.48 * np.median(np.abs(middle - np.median(middle)))) ** 2
        weights = 1 / (doubts + scatter + (middle - np.median(middle)) ** 2 / 4)
        return weights @ middle / weights.sum(), np.sqrt(scatter + 2 * np.median(doubts))

    def _with_shared_priors(self, group: str, member: Member, draws: Draws) -> Draws:
        """Each parameter is moved to its posterior under a prior that the groups have taught."""
        rows, simulator = draws.rows.copy(), member.simulator
        for row, (name, prior) in enumerate(simulator.priors.items(), simulator.rows):
            evidence, centre = self._evidence[member.name, name]
            precision, pull = evidence[group]
            own = self._positions(group, member.name, name, rows[row])
            shared = precision + 1 / (1 - _SHARED_PRIOR)
            mean = (pull + centre / (1 - _SHARED_PRIOR)) / shared
            rows[row] = prior.from_normal(
                mean + (own - own.mean()) * np.sqrt((precision + 1) / shared)
            )
        return Draws(rows, draws.count)

    @cached_property
    def _evidence(self) -> dict[tuple[str, str], tuple[dict[str, Floats], float]]:
        """By model and parameter: each group's likelihood as a normal one, and the common mean."""
        found: dict[tuple[str, str], dict[str, Floats]] = {}
        for group, assessment in self.assessments.items():
            for model, posterior in assessment.posterior.items():
                for name, values in posterior.items():
                    if len(values):
                        own = self._positions(group, model, name, fetch(values))
                        precision = 1 / np.clip(own.var(), 1e-3, 1)
                        natural = np.array([precision - 1, own.mean() * precision])
                        found.setdefault((model, name), {})[group] = natural
        return {
            key: (each, _common_mean(np.array([*each.values()]))) for key, each in found.items()
        }

    def _positions(self, group: str, model: str, name: str, values: Floats) -> Floats:
        """On the scale where the prior is standard normal."""
        return np.interp(values, fetch(self.assessments[group].prior[model][name]), EVEN_NORMALS)


def _common_mean(evidence: Floats) -> float:
    """Groups live through the same seasons, so many are worth far less than their number."""
    precision, pull = (evidence / (1 + evidence[:, :1] * (1 - _SHARED_PRIOR))).sum(0) / np.sqrt(
        len(evidence)
    )
    return float(pull / (precision + 1 / _SHARED_PRIOR))


def _agreement(gap: float, spread: float) -> float:
    """A group that is far from the rest has an epidemic of its own, and does not join them."""
    return 1 / (1 + (gap / spread / 2) ** 2)
