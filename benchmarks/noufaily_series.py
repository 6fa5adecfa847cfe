"""The simulated weekly series of Noufaily et al. 2013 (doi:10.1002/sim.5595).

Nothing here is the detector's model: the variance is proportional to the mean, the trend is
log-linear, and an outbreak is a fixed number of cases spread over a few weeks.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

WEEKS, JUDGED_WEEKS = 624, 49
DATES = pd.date_range("2010-01-03", periods=WEEKS, freq="7D")
_FIRST_WITH_OUTBREAKS, _HISTORY = 312, WEEKS - JUDGED_WEEKS

Design = Callable[[np.random.Generator], Iterable[tuple[int, int]]]
"""Gives each outbreak's first week, and its size in standard deviations of a week's count."""


@dataclass(frozen=True)
class Simulated:
    counts: pd.DataFrame
    """`group,date,cases`."""
    outbreaks: pd.DataFrame
    """`group,first,last`: the weeks of each outbreak's first and last case."""


def standard(rng: np.random.Generator) -> list[tuple[int, int]]:
    """Four outbreaks in the history, and one in each third of the judged weeks."""
    past = rng.integers(_FIRST_WITH_OUTBREAKS, _HISTORY, 4), rng.choice([2, 3, 5, 10], 4)
    judged = _HISTORY + 16 * np.arange(3) + rng.integers(0, 12, 3), rng.integers(1, 11, 3)
    return [*zip(*past, strict=True), *zip(*judged, strict=True)]


def at_random(daily_chance: float) -> Design:
    def design(rng: np.random.Generator) -> Iterable[tuple[int, int]]:
        starts = np.flatnonzero(rng.random(WEEKS) > (1 - daily_chance) ** 7)
        return zip(starts, rng.integers(1, 11, len(starts)), strict=True)

    return design


def simulate(data: Path, seeds: Iterable[int], design: Design = standard) -> Simulated:
    """One replicate of every scenario for each seed."""
    scenarios = pd.read_csv(data / "outbreaks" / "noufaily_scenarios.csv")
    counts, outbreaks = [], []
    for seed in seeds:
        for number, scenario in enumerate(scenarios.itertuples(), 1):
            rng, group = np.random.default_rng([seed, number]), f"{seed}-{number:02}"
            mean, inflation = endemic_mean(scenario), scenarios["phi"][number - 1]
            rates = rng.gamma(mean / (inflation - 1), inflation - 1) if inflation > 1 else mean
            cases = rng.poisson(rates)
            for start, size in design(rng):
                total = rng.poisson(size * np.sqrt(inflation * mean[start]))
                weeks = start + rng.lognormal(0, 0.5, total).astype(int)
                if len(weeks := weeks[weeks < WEEKS]):
                    np.add.at(cases, weeks, 1)
                    outbreaks.append((group, DATES[weeks.min()], DATES[weeks.max()]))
            counts.append(pd.DataFrame({"group": group, "date": DATES, "cases": cases}))
    known = pd.DataFrame(outbreaks, columns=["group", "first", "last"])
    return Simulated(pd.concat(counts, ignore_index=True), known)


def endemic_mean(scenario: Any) -> np.ndarray:
    weeks = np.arange(1, WEEKS + 1)
    angles = 2 * np.pi * np.arange(1, scenario.m + 1)[:, None] * weeks / 52
    waves = scenario.gamma1 * np.cos(angles) + scenario.gamma2 * np.sin(angles)
    return np.exp(scenario.theta + scenario.beta * weeks + waves.sum(axis=0))
