"""`prior_check`."""

from typing import Any

from epitide.api.checks import PredictiveCheck
from epitide.api.drawing import check_number
from epitide.api.fitting import computing_for, prepare
from epitide.nowcasting import Reports
from epitide.posterior.paths import prior_paths
from epitide.results.replicates import Replicates, replicates


def prior_check(data: Any, *, number: int = 500, **options: Any) -> PredictiveCheck:
    """Compare the data with `number` paths from each model's priors, before any fit.

    The data and the other keywords are those of `fit`.
    """
    # Nothing is filtered, and the model itself is stepped.
    counts, plan = prepare(data, options | {"state_filter": "particle"})
    streams: list[Replicates] = []
    with computing_for(options).active():
        for group in counts.groups:
            series = Reports(counts, group).latest()
            check_number(number, len(series))
            drawn = [
                (each.simulator, prior_paths(each.simulator, number, each.key.child("prior check")))
                for each in plan.members(group, series)
            ]
            streams += replicates(group, series, drawn)
    return PredictiveCheck("prior", streams)
