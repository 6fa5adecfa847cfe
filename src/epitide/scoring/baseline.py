"""The flat baseline, built as forecast hubs build theirs.

Its median is the last value: for daily data, the last on the same weekday. Around that it is a
random walk whose weekly steps are the series' own past weekly changes, up or down alike.
"""

import numpy as np

from epitide.arrays import Floats, Integers

_GRID = (np.arange(128) + 0.5) / 128


def flat_baseline(
    known: Floats, horizons: Integers, levels: Floats, period: int, same_weekday: bool = True
) -> Floats:
    """Horizons by levels; NaN where no value is there to carry on.

    Args:
        known: the series up to horizon 0, with NaN where it is unknown.
        period: the steps in a week.
        same_weekday: false for totals over whole weeks, which have no weekday pattern.
    """
    changes = known[period:] - known[:-period]
    changes = changes[np.isfinite(changes)]
    either_way = np.sort(np.append(changes, -changes)) if len(changes) else np.zeros(1)
    step = np.interp(_GRID * (len(either_way) - 1), np.arange(len(either_way)), either_way)
    walks = [0 * _GRID, step]
    quantiles = np.full((len(horizons), len(levels)), np.nan)
    for row, target in enumerate(len(known) - 1 + horizons):
        earlier = np.arange(target, -1, -period if same_weekday else -1)
        earlier = earlier[earlier < len(known)]
        earlier = earlier[np.isfinite(known[earlier])]
        if len(earlier):
            weeks = -((earlier[0] - target) // period)
            while len(walks) <= weeks:
                sums = np.sort(np.add.outer(walks[-1], step), axis=None)
                walks.append(sums.reshape(len(_GRID), -1).mean(1))
            quantiles[row] = known[earlier[0]] + np.interp(levels, _GRID, walks[weeks])
    return quantiles.clip(0)
