"""The smallest figure that would have put a date in alarm, found by trying others in its place."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from epitide.model.timeline import Fact
from epitide.model.variables import Role, Variable
from epitide.plan.member import Member
from epitide.posterior.summaries import Sample

_DRAWS = 4096
_TOLERANCE = 0.005
_WIDENINGS, _NARROWING = 12, 0.8


@dataclass(frozen=True)
class Trigger:
    figure: float
    """In the user's unit."""
    chance: float | None = None
    """That a date with no outbreak reaches it."""


def find_trigger(
    member: Member, before: Any, step: int, threshold: float, is_alarm: bool, after: Sample
) -> Trigger | None:
    """From the state before the step, and the variables after it. None where no figure would do.

    Every trial has the same random numbers, so its chance rises smoothly with the count.
    """
    simulator, timeline = member.simulator, member.simulator.timeline
    declared, *others = simulator.model.declaration.streams.values()
    row = {fact: float(timeline[fact.of(0)][step]) for fact in Fact}
    if others or not declared.family.is_whole or math.isnan(row[Fact.COUNT]):
        return None
    if not (draws := member.draws(before, step, _DRAWS)):
        return None
    trial = replace(simulator, timeline=replace(timeline, inputs=timeline.inputs.copy()))
    trial.timeline[Fact.HIGH.of(0)][step] = math.nan
    key = member.key.child("trigger")

    def alarms(count: int) -> bool:
        trial.timeline.counts[step] = count
        moved, increment, _ = trial.advance_draws(draws, key, step)
        if increment == -math.inf:
            return False
        return bool(moved.weights() @ trial.variables(moved, key, step)["p_outbreak"] >= threshold)

    reading = simulator.readings[0]
    most = row[Fact.DENOMINATOR] if reading.has_denominators else math.inf
    count = _smallest(alarms, math.ceil(row[Fact.COUNT]), is_alarm, most)
    if count is None:
        return None
    steps = 1 if reading.measure.adds_up or reading.has_denominators else row[Fact.PERIODS]
    figure = reading.figure(count / steps, row[Fact.UNIT], row[Fact.DENOMINATOR])
    usual = after.get(Variable.of_stream(simulator.stream_names[0], Role.BASELINE).name)
    if usual is None or row[Fact.PERIODS] > 1:
        return Trigger(figure)
    return Trigger(figure, float((usual * row[Fact.SHARE] >= figure).mean()))


def _smallest(alarms: Callable[[int], bool], seen: int, is_alarm: bool, most: float) -> int | None:
    """The fit's own verdict on the count that was seen stands, whatever a trial would say."""
    low, high = -1, seen
    if is_alarm:
        # Downward in small steps, since a count far below the endemic level may not end an alarm.
        while high > 0 and alarms(lower := int(_NARROWING * high)):
            high = lower
        low = lower if high > 0 else -1
    else:
        for _ in range(_WIDENINGS):
            low, high = high, int(min(2 * high + 8, most))
            if high > low and alarms(high):
                break
        else:
            return None
    while high - low > max(1, _TOLERANCE * high):
        middle = max(low + 1, math.isqrt((low + 2) * (high + 2)) - 2)
        low, high = (low, middle) if alarms(middle) else (middle, high)
    return high
