"""Simulated line lists whose reports arrive late, case by case, with the counts they come to."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import epitide
from epitide.arrays import Floats, Integers

MONDAY = np.datetime64("2021-01-04")
_WEEKEND = np.array([1, 1, 1, 1, 1, 0.3, 0.15])


@dataclass(frozen=True)
class Cases:
    onset: Integers
    report: Integers
    """Both in days since `MONDAY`."""

    def known_on(self, day: int, holidays: Sequence[int] = ()) -> epitide.Data:
        cases = pd.DataFrame({"date": MONDAY + self.onset, "reported": MONDAY + self.report})
        with TemporaryDirectory() as folder:
            calendar = Path(folder, "holidays.csv")
            calendar.write_text("\n".join(["date", *(str(MONDAY + each) for each in holidays)]))
            return epitide.read(
                cases[self.report <= day],
                line_list=True,
                date="date",
                report_date="reported",
                as_of=str(MONDAY + day),
                holidays=calendar if holidays else None,
            )

    def counts(self, days: int) -> Integers:
        return np.bincount(self.onset, minlength=days)[:days]


def reported(
    means: Floats, mean_delay: float, shape: float, office: Floats, rng: np.random.Generator
) -> Cases:
    """After a gamma delay a case waits at an office, which passes on `office[day]` of its pile."""
    onset = np.repeat(np.arange(len(means)), rng.poisson(means))
    report = onset + rng.gamma(shape, mean_delay / shape, len(onset)).astype(int)
    for day, part in enumerate(office):
        waiting = np.flatnonzero(report == day)
        report[waiting[rng.random(len(waiting)) > part]] += 1
    return Cases(onset, report)


def working_week(days: int) -> Floats:
    return np.resize(_WEEKEND, days)


def with_holidays(seed: int, holidays: Integers, working: float) -> Cases:
    """Slow waves, with only this part of the usual work done on a holiday.

    For odd seeds little is done at weekends, too.
    """
    rng, days = np.random.default_rng(seed), np.arange(holidays.max() + 30)
    office = rng.beta(12, 2, len(days)) * (working_week(len(days)) if seed % 2 else 1)
    office[holidays] *= working
    return reported(100 * np.exp(np.sin(days / 25 + seed)), rng.uniform(2, 5), 2, office, rng)


def outbreak(seed: int, *, backlog: bool) -> tuple[Cases, int]:
    """One wave, and the day by which 20 cases had been reported.

    With a `backlog`, next to nothing is reported until the outbreak is noticed, near its peak.
    """
    rng, days = np.random.default_rng(seed), np.arange(120)
    rise, fall = np.exp(rng.uniform(np.log([0.1, 0.05]), np.log([0.45, 0.25])))
    height = np.exp(rng.uniform(np.log(15), np.log(300)))
    peak = np.log(2 * height) / rise + rng.integers(7)
    means = 2 * height / (np.exp(rise * (peak - days)) + np.exp(fall * (days - peak)))
    office = rng.beta(4, 1.5, len(days)) * (working_week(len(days)) if rng.random() < 0.7 else 1)
    if backlog:
        noticed = peak + rng.uniform(-7, 3)
        office *= ((days - noticed + 1) / rng.uniform(1, 4)).clip(0.003, 1)
    mean_delay = np.exp(rng.uniform(np.log(1.5), np.log(10)))
    means *= rng.lognormal(0, 0.1, len(days))
    cases = reported(means, mean_delay, rng.uniform(1, 4), office, rng)
    return cases, int(np.sort(cases.report)[19])
