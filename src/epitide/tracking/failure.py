"""What to say when no particle can explain a date's counts."""

from typing import Any

import numpy as np

from epitide.plan.member import Member


def explain_death(member: Member, state: Any, step: int) -> str:
    """`state` is the last one alive, from before this step."""
    simulator, key = member.simulator, member.key.child("death")
    draws = member.method.draws(state, simulator, key, 2048)
    expected = simulator.projected(draws, step, 1, key)
    clashes = []
    for stream, count in zip(simulator.stream_names, simulator.timeline.counts[step], strict=True):
        if not np.isnan(count):
            low, middle, high = np.quantile(expected[stream], [0.025, 0.5, 0.975])
            clashes.append(
                f"{count:,.0f} {stream} were reported where it expected {middle:,.0f} "
                f"(95%: {low:,.0f} to {high:,.0f})"
            )
    return (
        f"The model {member.name} cannot explain the counts of {simulator.timeline.date(step)}: "
        f"{'; '.join(clashes)}. Check that date's data, the population and the model's initial "
        "state. Otherwise let the model import infections or allow for outliers, widen its priors "
        "with --set, or raise --state-particles."
    )
