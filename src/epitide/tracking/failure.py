"""What to say when no particle can explain a date's counts."""

from typing import Any

import numpy as np

from epitide.arrays import Floats
from epitide.data.measures import Measure
from epitide.formatting import number
from epitide.model.simulator import Simulator
from epitide.model.timeline import Fact
from epitide.plan.member import Member


def explain_death(member: Member, state: Any, step: int) -> str:
    """`state` is the last one alive, from before this step."""
    simulator, key = member.simulator, member.key.child("death")
    draws = member.method.draws(state, simulator, key, 2048)
    expected = simulator.projected(draws, step, 1, key)
    clashes = [
        _clash(simulator, stream, step, expected[name])
        for stream, name in enumerate(simulator.stream_names)
        if not np.isnan(simulator.timeline.counts[step, stream])
    ]
    return (
        f"The model {member.name} cannot explain the counts of {simulator.timeline.date(step)}: "
        f"{'; '.join(clashes)}. Check that date's data, the population and the model's initial "
        "state. Otherwise let the model import infections or allow for outliers, widen its priors "
        "with --set, or raise --state-particles."
    )


def _clash(simulator: Simulator, stream: int, step: int, expected: Floats) -> str:
    """Both sides are in the user's unit, and for a single step."""
    name, reading = simulator.stream_names[stream], simulator.readings[stream]
    count, periods, unit, out_of = (
        simulator.timeline[fact.of(stream)][step]
        for fact in (Fact.COUNT, Fact.PERIODS, Fact.UNIT, Fact.DENOMINATOR)
    )
    is_spread = reading.measure.adds_up or not reading.has_denominators
    figures = [
        reading.figure(count / periods if is_spread else count, unit, out_of),
        *np.quantile(expected, [0.025, 0.5, 0.975]),
    ]
    each = " a step" * bool(periods > 1 and reading.measure.adds_up)
    if reading.measure is Measure.COUNT:
        given, low, middle, high = (f"{figure:,.0f}" for figure in figures)
        reported = f"{given} {name}{each} were reported"
    else:
        sign = "%" * (reading.measure is Measure.PERCENT)
        given, low, middle, high = (number(figure) + sign for figure in figures)
        reported = f"{given}{each} was reported for {name}"
    return f"{reported} where it expected {middle} (95%: {low} to {high})"
