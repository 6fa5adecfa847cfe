"""What a model is told at each step: the date, and for each stream the count and its context."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import cache

import numpy as np

from epitide.arrays import Floats

DATE, DAY = "date", "day"
"""Columns: the step's last date as days since 1970, and as days since the start."""

SEASON = ("season_growth", "season_level", "season_bump")
YEARLY_EPIDEMIC = ("season_due", "season_ceiling")
COMMON_GROWTH, IMPORTED = "common_growth", "imported"
CONTEXT = (*SEASON, COMMON_GROWTH, IMPORTED, *YEARLY_EPIDEMIC)
"""Columns that formulas read by the same names. Each is 0 where nothing is known."""
OBSERVED = "observed"
"""Formulas read this as 1 in a period that has a figure, and as 0 in a gap or a forecast."""

Foresight = Callable[[int, "Timeline"], None]
"""Fills in what can be expected of future rows, given how many steps are known."""


class Fact(Enum):
    """The columns that each stream has: a name that is saved, and the value that says nothing."""

    COUNT = "count", np.nan
    PERIODS = "periods", 1
    """How many reporting periods a count at this step includes."""
    PATTERN = "pattern", 1
    PATTERN_VARIANCE = "pattern variance", 0
    SHARE = "share", 1
    """The part of the eventual count that is expected to have arrived."""
    SHARE_VARIANCE = "share variance", 0
    FIRST = "first", 0
    """The mean count per period in the first week of data."""
    LOW = "low", np.nan
    HIGH = "high", np.nan
    """The ends of the range in which a count is known to lie, if it is not exact."""
    DENOMINATOR = "denominator", np.nan
    UNIT = "unit", 1
    """The figure, or the odds, for which one of the model's counts stands."""

    def __init__(self, label: str, neutral: float) -> None:
        self.label, self.neutral = label, neutral

    def of(self, stream: int) -> str:
        """The name of this column for a model's stream."""
        return f"{self.label} {stream}"


def covariate_column(name: str, day: int) -> str:
    """A covariate has a column for each day of the step, from 0."""
    return f"covariate {name} {day}"


@cache
def neutral_row(streams: int, covariates: tuple[str, ...], step_days: int) -> Mapping[str, float]:
    """Every column, in order, with its value at a step of which nothing is known."""
    facts = {fact.of(stream): fact.neutral for stream in range(streams) for fact in Fact}
    days = [covariate_column(name, day) for name in covariates for day in range(step_days)]
    return dict.fromkeys((DATE, DAY, *CONTEXT), 0) | facts | dict.fromkeys(days, np.nan)


@cache
def positions(streams: int, covariates: tuple[str, ...], step_days: int) -> Mapping[str, int]:
    return {name: at for at, name in enumerate(neutral_row(streams, covariates, step_days))}


@dataclass(frozen=True)
class Timeline:
    start: np.datetime64
    step_days: int
    streams: int
    inputs: Floats
    """Steps by columns. Two timelines give the same fit as far as their rows are equal."""
    foresight: tuple[Foresight, ...] = ()
    covariates: tuple[str, ...] = ()

    @classmethod
    def unobserved(
        cls,
        start: np.datetime64,
        step_days: int,
        streams: int,
        steps: range,
        covariates: tuple[str, ...] = (),
    ) -> "Timeline":
        """Rows for these steps that hold only their dates."""
        row = np.array(list(neutral_row(streams, covariates, step_days).values()), float)
        blank = cls(start, step_days, streams, np.tile(row, (len(steps), 1)), covariates=covariates)
        blank[DAY][:] = step_days * (np.array(steps) + 1)
        blank[DATE][:] = start.astype(np.int64) + blank[DAY] - step_days
        return blank

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, column: str) -> Floats:
        """A view, by step."""
        return self.inputs[:, self._position(column)]

    @property
    def columns(self) -> Mapping[str, float]:
        return neutral_row(self.streams, self.covariates, self.step_days)

    @property
    def days(self) -> Floats:
        """Since 1970, as steps by the days of a step."""
        return self[DATE][:, None] + np.arange(1 - self.step_days, 1)

    def covariate(self, name: str) -> Floats:
        """A view, as steps by the days of a step."""
        first = self._position(covariate_column(name, 0))
        return self.inputs[:, first : first + self.step_days]

    def covariate_means(self, step: int) -> dict[str, float]:
        return {name: float(self.covariate(name)[step].mean()) for name in self.covariates}

    def _position(self, column: str) -> int:
        return positions(self.streams, self.covariates, self.step_days)[column]

    def facts(self, fact: Fact) -> Floats:
        """A view, as steps by the model's streams."""
        first = self._position(fact.of(0))
        return self.inputs[:, first : first + self.streams * len(Fact) : len(Fact)]

    @property
    def counts(self) -> Floats:
        return self.facts(Fact.COUNT)

    @property
    def plain_counts(self) -> Floats:
        """Only the counts that are exact and complete, and cover a single period."""
        is_plain = (self.facts(Fact.PERIODS) == 1) & (abs(self.facts(Fact.SHARE) - 1) < 0.02)
        is_plain &= np.isnan(self.facts(Fact.HIGH))
        return np.where(is_plain, self.counts, np.nan)

    @property
    def reported(self) -> Floats:
        """Steps by the columns that a late report changes directly."""
        return np.hstack([self.counts, self.facts(Fact.SHARE)])

    def after(self, settled: Floats) -> "Timeline":
        """With these rows in place of its first ones."""
        spliced, first = replace(self, inputs=self.inputs.copy()), len(settled)
        spliced.inputs[:first] = settled
        for stream in range(self.streams if 0 < first < len(self) else 0):
            periods = spliced[Fact.PERIODS.of(stream)][first - 1 :]
            if periods[1] > periods[0] + 1:
                # The model has not carried those rows forward, so their total cannot be used.
                run = int(np.append(periods[1:] == 1, True).argmax())
                spliced.counts[first : first + run, stream] = np.nan
                periods[1 : 1 + run] = 1
        return spliced

    def date(self, step: int) -> np.datetime64:
        return self.start + np.timedelta64(step * self.step_days, "D")

    def future(self, known: int, horizon: int) -> "Timeline":
        """The rows to expect after the first `known`. They hold nothing that came later."""
        steps = range(known, known + horizon)
        future = Timeline.unobserved(
            self.start, self.step_days, self.streams, steps, self.covariates
        )
        for fact in (Fact.FIRST, Fact.UNIT):
            future.facts(fact)[:] = self.facts(fact)[0]
        for fill in self.foresight:
            fill(known, future)
        return future

    def ahead_of(self, known: int, horizon: int) -> "Timeline":
        """The first `known` steps, then their future."""
        inputs = np.vstack([self.inputs[:known], self.future(known, horizon).inputs])
        return replace(self, inputs=inputs, foresight=())


def agreed_steps(old: Floats, new: Floats) -> int:
    """How many of their first rows two tables have in common."""
    old, new = old[: len(new)], new[: len(old)]
    same = (old == new) | (np.isnan(old) & np.isnan(new))
    return int(np.append(same.all(axis=1), False).argmin())
