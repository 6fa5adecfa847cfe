"""Counts and past seasons on scales where places and signals can be compared, and the season."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats
from epitide.forecasting.panel import LONGEST_WEEKS
from epitide.forecasting.smoothing import bridged, kernel_mean, known_mean, lagged

PastSeasons = Mapping[str, tuple[NDArray[np.datetime64], Floats]]
"""Each group's past dates, in order, and values."""

ROOT = 0.25
"""The fourth root steadies the variance of epidemic curves from trough to peak."""
OFFSET = 0.5
# Growth typically wanders by this much in a week. Against it, a count's own noise is weighed.
TYPICAL_WANDER = 0.15
# Kernel widths in weeks. All groups together can show a holiday; one alone is too noisy to.
SHARED_WIDTH, OWN_WIDTH = 0.7, 2.0


@dataclass(frozen=True)
class Signal:
    """Groups by weeks of one kind of measurement, transformed: (value ** power - centre) / unit."""

    groups: tuple[str, ...]
    level: Floats
    known: NDArray[np.bool_]
    """False where `level` is missing or only bridges a gap."""
    noisiness: Floats
    """From 0 to 1: how much of a week's change would be the noise of counting."""
    power: float
    centre: Floats
    unit: Floats

    @classmethod
    def of_counts(cls, groups: tuple[str, ...], totals: Floats, power: float) -> "Signal":
        filled = np.array([bridged(row) for row in totals]) + OFFSET
        noisiness = np.nan_to_num(1 / (1 + filled * 2 * TYPICAL_WANDER**2))
        return cls._scaled(groups, filled, np.isfinite(totals), noisiness, power)

    @classmethod
    def of_history(cls, groups: tuple[str, ...], values: Floats) -> "Signal":
        """Its unit is unknown, so it is moved off zero by a small part of its own mean."""
        values = values - min(np.nanmin(values), 0)
        values = values + 0.01 * known_mean(values, 1)[:, None] + 1e-12
        return cls._scaled(groups, values, np.isfinite(values), np.zeros_like(values), ROOT)

    @classmethod
    def _scaled(
        cls,
        groups: tuple[str, ...],
        values: Floats,
        known: NDArray[np.bool_],
        noisiness: Floats,
        power: float,
    ) -> "Signal":
        transformed = values**power if power else np.log(values)
        centre = known_mean(transformed, 1)[:, None]
        size = centre if power else np.ones_like(centre)
        unit = size * (np.nanstd((transformed - centre) / size) + 0.01)
        return cls(groups, (transformed - centre) / unit, known, noisiness, power, centre, unit)

    def counts(self, level: Floats) -> Floats:
        transformed = level * self.unit + self.centre
        values = transformed.clip(0) ** (1 / self.power) if self.power else np.exp(transformed)
        return (values - OFFSET).clip(0)

    @property
    def per_log(self) -> Floats:
        """How far the level moves for a small change in the log of the value."""
        return self.power * (self.level + self.centre / self.unit) if self.power else 1 / self.unit

    @cached_property
    def change(self) -> Floats:
        return self.level - lagged(self.level, 1)

    @cached_property
    def shared_level(self) -> Floats:
        return known_mean(self.level, 0)

    @cached_property
    def shared_change(self) -> Floats:
        """A change between tiny counts is mostly chance, and says little of the other groups."""
        clarity = 1 - np.fmax(self.noisiness, lagged(self.noisiness, 1))
        clarity = np.where(np.isfinite(self.change), clarity, np.nan)
        return known_mean(self.change * clarity, 0) / known_mean(clarity, 0)


def history_on_calendar(
    history: PastSeasons, end: np.datetime64, week_days: int
) -> tuple[tuple[str, ...], Floats]:
    """The groups that have any value by this date, and their weeks up to it."""
    calendar = np.arange(1 - LONGEST_WEEKS, 1.0) * week_days
    rows = np.full((len(history), len(calendar)), np.nan)
    for row, (dates, values) in zip(rows, history.values(), strict=True):
        days = (dates.astype("datetime64[D]") - end).astype(float)
        usable = (days <= 0) & np.isfinite(values)
        if usable.sum() > 1:
            row[:] = _resampled(days[usable], values[usable], calendar, week_days)
    known = np.isfinite(rows)
    return tuple(compress(history, known.any(1))), rows[known.any(1)][:, known.any(0).cumsum() > 0]


def _resampled(days: Floats, values: Floats, calendar: Floats, week_days: int) -> Floats:
    """The mean over each week of the calendar; each value stands for the days up to it."""
    spacing = np.median(np.diff(days))
    finer = max(int(week_days // spacing), 1)
    points = calendar[:, None] - (week_days - finer * spacing) / 2 - np.arange(finer) * spacing
    found = np.interp(points, days, values, left=np.nan, right=np.nan)
    after = np.searchsorted(days, points).clip(1, len(days) - 1)
    in_gap = days[after] - days[after - 1] > 3 * spacing
    return known_mean(np.where(in_gap, np.nan, found), 1)


def weeks_apart_in_year(apart: Floats, year: float) -> Floats:
    return np.abs((apart + year / 2) % year - year / 2)


@dataclass(frozen=True)
class Season:
    """What other years did at each week's time of year, running on past the last week.

    A week's own year is left out, so the season seems no more telling in the past than it will
    prove to be in the future.
    """

    level: Floats
    change: Floats
    own_change: Mapping[str, Floats]
    """How each group's change differed from that of them all."""

    @classmethod
    def learn(cls, signals: Sequence[Signal], year: float, ahead: int) -> "Season":
        weeks = signals[0].level.shape[1]
        apart = np.arange(weeks + ahead, dtype=float)[:, None] - np.arange(weeks)
        distance = np.where(np.abs(apart) > year / 2, weeks_apart_in_year(apart, year), np.inf)

        def usual(values: Floats, width: float) -> Floats:
            # The prior of no season is worth about half a year's data.
            return kernel_mean(values, np.exp(-0.5 * (distance / width) ** 2), 0, 1.25 * width)

        departures: dict[str, list[Floats]] = {}
        for signal in signals:
            for group, row in zip(signal.groups, signal.change, strict=True):
                departures.setdefault(group, []).append(row - signal.shared_change)
        own = np.array([known_mean(np.array(rows), 0) for rows in departures.values()])
        return cls(
            level=usual(known_mean(np.array([s.shared_level for s in signals]), 0), SHARED_WIDTH),
            change=usual(known_mean(np.array([s.shared_change for s in signals]), 0), SHARED_WIDTH),
            own_change=dict(zip(departures, usual(own, OWN_WIDTH), strict=True)),
        )
