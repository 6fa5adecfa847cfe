"""Epidemics with a known Rt, seen through figures that are not plain counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from reference.epidemics import generation_weights, stepped_epidemic, stepped_infections

_DAYS = 150
_SHEDDING = (5.0, 3.0)


@dataclass(frozen=True)
class Surveillance:
    table: pd.DataFrame
    options: dict[str, Any]
    """What a user would say of it."""
    rt: Floats


def rates(seed: int, level: float, generation_time: tuple[float, float]) -> Surveillance:
    """Cases per 100,000 people, to two decimals, in a population that is not told."""
    epidemic = stepped_epidemic(seed, level, generation_time, _DAYS)
    people = level * 10 ** np.random.default_rng([seed, 1]).uniform(3.5, 4.5)
    table = _dated(rate=(epidemic.cases * 100_000 / people).round(2))
    return Surveillance(table, {"count": "rate", "measure": "rate"}, epidemic.rt)


def positivity(seed: int, level: float, generation_time: tuple[float, float]) -> Surveillance:
    """Tests of people who are ill with this disease or another, in numbers that keep changing.

    Testing drifts, halves at weekends, and twice is multiplied or divided by up to four.
    """
    rng = np.random.default_rng(seed)
    infections, rt = stepped_infections(rng, level, generation_time, _DAYS)
    others = 2 * level * rng.uniform(3, 20) * rng.lognormal(0, rng.uniform(0.05, 0.25), _DAYS)
    changes = rng.normal(0, 0.03, _DAYS)
    changes[rng.integers(25, _DAYS, 2)] += rng.choice([-1, 1], 2) * np.log(rng.uniform(2, 4, 2))
    weekdays = np.resize([1, 1, 1, 1, 1, 0.5, 0.5], _DAYS)
    tested = rng.poisson(5 * level * weekdays * np.exp(changes.cumsum()))
    table = _dated(positive=rng.binomial(tested, infections / (infections + others)), tested=tested)
    return Surveillance(table, {"count": "positive", "denominator": "tested"}, rt)


def wastewater(seed: int, level: float, generation_time: tuple[float, float]) -> Surveillance:
    """Noisy samples of what is shed, on three or seven days a week, of which 20-40% are `<`."""
    rng = np.random.default_rng(seed)
    infections, rt = stepped_infections(rng, level, generation_time, _DAYS)
    weights = np.append(0, generation_weights(*_SHEDDING))
    shed = np.convolve(
        np.append(np.full(len(weights) - 1, 2 * level), infections), weights, "valid"
    )
    copies = shed * 10 ** rng.uniform(0, 3) * rng.lognormal(0, rng.uniform(0.3, 0.7), _DAYS)
    limit = np.quantile(copies, rng.uniform(0.2, 0.4))
    table = _dated(copies=[f"<{limit:.2f}" if each < limit else f"{each:.2f}" for each in copies])
    sampled = table["date"].dt.dayofweek.isin([0, 2, 4] if seed % 2 else range(7))
    options = {"count": "copies", "measure": "concentration", "report_delay": _SHEDDING}
    return Surveillance(table[sampled], options, rt)


def _dated(**columns: Any) -> pd.DataFrame:
    return pd.DataFrame({"date": pd.date_range("2024-01-01", periods=_DAYS), **columns})
