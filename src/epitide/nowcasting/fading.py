"""Running sums in which older terms count for less."""

import numpy as np

from epitide.arrays import Floats


def fading_sums(values: Floats, half_life: float) -> Floats:
    """Along the first axis."""
    growth = 2 ** (np.arange(len(values)) / half_life).reshape(-1, *[1] * (values.ndim - 1))
    return (values * growth).cumsum(axis=0) / growth


def fading_sums_by_weekday(values: Floats, half_life: float, period: int) -> Floats:
    """From snapshots by age, snapshots by weekday by age: the sums over that weekday alone."""
    count, ages = values.shape
    weeks = np.zeros((-(-count // period) + 1, period, ages))
    weeks.reshape(-1, ages)[period : period + count] = values
    sums = fading_sums(weeks, half_life / period).reshape(-1, ages)
    snapshots = np.arange(count)[:, None]
    since = (snapshots - np.arange(period)) % period
    return sums[snapshots - since + period] * (0.5 ** (since / half_life))[..., None]
