"""Simulated epidemics with a known Rt, and Cori's estimator. Neither uses epitide's models."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from epitide.arrays import Floats

_WEEKDAY_EFFECT = np.array([0.25, 0.2, 0.1, 0.05, 0.0, -0.25, -0.35])
_CORI_WINDOW = 7
_CORI_PRIOR_SHAPE, _CORI_PRIOR_RATE = 1.0, 0.2  # EpiEstim's default: mean 5, SD 5.


@dataclass(frozen=True)
class Epidemic:
    cases: Floats
    rt: Floats
    generation_time: tuple[float, float]

    def table(self) -> pd.DataFrame:
        dates = pd.date_range("2024-01-01", periods=len(self.cases))
        return pd.DataFrame({"date": dates, "cases": self.cases})


def generation_weights(mean: float, sd: float) -> Floats:
    """For lags 1, 2, ...: a gamma distribution, rounded to whole days."""
    edges = np.concatenate([[0], np.arange(1.5, mean + 6 * sd)])
    masses = np.diff(stats.gamma.cdf(edges, (mean / sd) ** 2, scale=sd**2 / mean))
    return masses / masses.sum()


def stepped_infections(
    rng: np.random.Generator, level: float, generation_time: tuple[float, float], days: int
) -> tuple[Floats, Floats]:
    """Infections, and an Rt that steps every 15 to 45 days to bring them back to twice `level`."""
    weights = generation_weights(*generation_time)
    infections = [2.0 * level] * len(weights)
    rt: list[float] = []
    while len(rt) < days:
        sign = -1 if np.mean(infections[-3:]) > 2 * level else 1
        value = np.exp(sign * rng.uniform(0.05, 0.4) * min(1, generation_time[0] / 5))
        for _ in range(rng.integers(15, 46)):
            pressure = weights @ infections[: -len(weights) - 1 : -1]
            infections.append(rng.poisson(value * pressure + 0.1))
            rt.append(value)
    return np.array(infections[len(weights) :][:days]), np.array(rt[:days])


def stepped_epidemic(
    seed: int, level: float, generation_time: tuple[float, float], days: int = 150
) -> Epidemic:
    """Half the infections are counted, with a weekday pattern and noise of a random strength."""
    rng = np.random.default_rng(seed)
    infections, rt = stepped_infections(rng, level, generation_time, days)
    pattern = 1 + rng.uniform(0.3, 1.5) * np.resize(_WEEKDAY_EFFECT, days)
    means = pattern * infections / 2
    size = np.exp(rng.uniform(np.log(10), np.log(100)))
    cases = rng.negative_binomial(size, size / (size + means))
    return Epidemic(cases.astype(float), rt, generation_time)


def cori_quantiles(epidemic: Epidemic, levels: Floats) -> Floats:
    """Days by levels: the gamma posterior of Rt over the 7 days that end on each day."""
    cases, window = epidemic.cases, np.ones(_CORI_WINDOW)
    pressure = np.convolve(cases, [0, *generation_weights(*epidemic.generation_time)])
    shape = _CORI_PRIOR_SHAPE + np.convolve(cases, window)[: len(cases)]
    rate = _CORI_PRIOR_RATE + np.convolve(pressure, window)[: len(cases)]
    return stats.gamma.ppf(levels, shape[:, None], scale=1 / rate[:, None])


def waves(groups: int, weeks: int) -> pd.DataFrame:
    """Weekly counts in which each place has a wave of its own size and timing."""
    rng = np.random.default_rng(1)
    size, peak = 10 ** rng.uniform(1.5, 3.5, (groups, 1)), rng.uniform(0, weeks, (groups, 1))
    level = size * (0.1 + np.exp(-(((np.arange(weeks) - peak) / 5) ** 2)))
    places = [f"place {n}" for n in range(groups)]
    dates = pd.date_range("2024-01-06", periods=weeks, freq="7D")
    index = pd.MultiIndex.from_product([places, dates], names=["place", "date"])
    cases = rng.poisson(level * rng.gamma(50, 1 / 50, level.shape))
    return pd.DataFrame({"cases": cases.ravel()}, index).reset_index()
