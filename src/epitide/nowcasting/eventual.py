"""Joint draws of what a group's latest counts will turn out to be."""

import numpy as np

from epitide.arrays import Floats
from epitide.data import Data
from epitide.keys import Key
from epitide.nowcasting.reports import Reports, figures_at


def eventual_counts(data: Data, group: str, steps: int, draws: int, key: Key) -> dict[str, Floats]:
    """By stream, draws by the series' last `steps` dates. NaN where a date has no count."""
    reports = Reports(data, group)
    series, nowcasts = reports.today, reports.nowcasts
    found = {}
    for stream, measure in zip(series.streams, series.measures, strict=True):
        counts = np.append(np.full(steps, np.nan), series.own_counts(stream))[len(series) :]
        found[stream] = paths = np.tile(counts, (draws, 1))
        if stream in nowcasts:
            nowcast, at = nowcasts[stream]
            changes = nowcast.draws(draws, key.child(stream).generator())
            for age, end, period in figures_at(series, stream, at):
                # A total's change is shared among its steps, as the total itself is.
                columns = (np.array([end - period, end]) + 1 + steps - len(series)).clip(0)
                change = changes[:, age, None] / (period if measure.adds_up else 1)
                paths[:, slice(*columns)] += change
            paths.clip(0, measure.ceiling, out=paths)
    return found


def open_steps(data: Data, group: str) -> int:
    """How many of the series' last dates are still incomplete."""
    reports = Reports(data, group)
    return max(map(reports.open_steps, reports.nowcasts), default=0)
