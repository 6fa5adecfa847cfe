"""A fit's last posterior, without the cost of its other results."""

from collections import deque
from typing import Any

from epitide.api.fitting import prepare
from epitide.arrays import Floats
from epitide.posterior.summaries import summarise_weighted


def last_posterior(counts: Any, **options: Any) -> tuple[dict[str, Floats], float]:
    """Each parameter's quantiles at 0.025, 0.5 and 0.975, and the log evidence."""
    data, plan = prepare(counts, options)
    [member] = plan.members("all", series := data.series("all"))
    [(state, report)] = deque(member.steps(member.start(), range(len(series))), maxlen=1)
    positions, weights = member.method.posterior(state)
    table = summarise_weighted(member.simulator.thetas(positions), weights)
    return dict(zip(member.simulator.priors, table[:, 1::2], strict=True)), report.log_evidence
