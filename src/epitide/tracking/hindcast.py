"""The forecasts that the model makes along the way, by which the ensemble later weighs it."""

from collections.abc import Sequence

import numpy as np

from epitide.arrays import Floats
from epitide.forecasting.weights import SKILL_LEVELS, skill_origins, skill_steps
from epitide.model.simulator import Draws
from epitide.model.timeline import Timeline
from epitide.plan.member import Member
from epitide.plan.plan import Plan
from epitide.posterior.summaries import mixture
from epitide.tracking.precision import thinned

_DRAWS = 256


def hindcast(
    plan: Plan, members: Sequence[Member], draws: Sequence[Draws | None], weights: Floats, end: int
) -> dict[str, Floats]:
    """Each stream's `skill_steps` by `SKILL_LEVELS`, from the draws after `end` steps.

    Nothing, if no ensemble will ask: a series only grows, so a step that is too old stays so.
    """
    timeline = members[0].simulator.timeline
    has_ensemble = plan.options.forecaster == "ensemble" and plan.report_steps == 1
    if not has_ensemble or end <= stale_steps(timeline):
        return {}
    steps = skill_steps(timeline.step_days)
    samples = [
        member.simulator.reports_ahead(
            thinned(own, _DRAWS), end, steps, member.key.child("hindcast", end)
        )
        if own
        else None
        for member, own in zip(members, draws, strict=True)
    ]
    mixed, ranks = mixture(samples, weights), (SKILL_LEVELS * _DRAWS).astype(int)
    streams = members[0].simulator.stream_names
    return {stream: np.sort(mixed[stream])[:, ranks] for stream in streams if stream in mixed}


def stale_steps(timeline: Timeline) -> int:
    """How many of the first steps are too old for their forecasts to count."""
    days = timeline.step_days
    return max(0, len(timeline) - 1 - 7 * skill_origins(days) // days)


def hindcast_shape(step_days: int) -> tuple[int, int]:
    return skill_steps(step_days), len(SKILL_LEVELS)
