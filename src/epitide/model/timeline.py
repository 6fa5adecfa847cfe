"""What a model is told at each step: the date, and for each stream the count and its context."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cache

import numpy as np

from epitide.arrays import Floats
from epitide.data.series import Series
from epitide.model.weekdays import weekday_pattern

DATE, DAY = "date", "day"
"""Columns: the step's last date as days since 1970, and as days since the start."""

_FIRST_DAYS = 7
_TELLING_SHARE = 0.02
"""A count of which less has arrived says nothing yet."""
_SCALABLE_SHARE = 0.5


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

    def __init__(self, label: str, neutral: float) -> None:
        self.label, self.neutral = label, neutral

    def of(self, stream: int) -> str:
        """The name of this column for a model's stream."""
        return f"{self.label} {stream}"


@cache
def neutral_row(streams: int) -> Mapping[str, float]:
    """Every column, in order, with its value at a step of which nothing is known."""
    facts = {fact.of(stream): fact.neutral for stream in range(streams) for fact in Fact}
    return {DATE: 0, DAY: 0} | facts


@cache
def position(streams: int, column: str) -> int:
    return list(neutral_row(streams)).index(column)


@dataclass(frozen=True)
class Timeline:
    start: np.datetime64
    step_days: int
    streams: int
    inputs: Floats
    """Steps by columns. Two timelines give the same fit as far as their rows are equal."""
    patterns: dict[int, tuple[Floats, Floats]]

    @classmethod
    def unobserved(
        cls, start: np.datetime64, step_days: int, streams: int, steps: range
    ) -> "Timeline":
        """Rows for these steps that hold only their dates."""
        row = np.array(list(neutral_row(streams).values()), float)
        blank = cls(start, step_days, streams, np.tile(row, (len(steps), 1)), {})
        blank[DAY][:] = step_days * (np.array(steps) + 1)
        blank[DATE][:] = start.astype(np.int64) + blank[DAY] - step_days
        return blank

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, column: str) -> Floats:
        """A view, by step."""
        return self.inputs[:, position(self.streams, column)]

    @property
    def columns(self) -> Mapping[str, float]:
        return neutral_row(self.streams)

    def facts(self, fact: Fact) -> Floats:
        """A view, as steps by the model's streams."""
        first = position(self.streams, fact.of(0))
        return self.inputs[:, first : first + self.streams * len(Fact) : len(Fact)]

    @property
    def counts(self) -> Floats:
        return self.facts(Fact.COUNT)

    @property
    def plain_counts(self) -> Floats:
        """Only the counts that are complete and cover a single period."""
        is_plain = (self.facts(Fact.PERIODS) == 1) & (abs(self.facts(Fact.SHARE) - 1) < 0.02)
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
        future = Timeline.unobserved(self.start, self.step_days, self.streams, steps)
        future.facts(Fact.FIRST)[:] = self.facts(Fact.FIRST)[0]
        for stream, (factors, variances) in self.patterns.items():
            future[Fact.PATTERN.of(stream)][:] = np.resize(factors[known], horizon)
            future[Fact.PATTERN_VARIANCE.of(stream)][:] = np.resize(variances[known], horizon)
        return future

    def ahead_of(self, known: int, horizon: int) -> "Timeline":
        """The first `known` steps, then their future."""
        inputs = np.vstack([self.inputs[:known], self.future(known, horizon).inputs])
        return replace(self, inputs=inputs, patterns={})


def agreed_steps(old: Floats, new: Floats) -> int:
    """How many of their first rows two tables have in common."""
    old, new = old[: len(new)], new[: len(old)]
    same = (old == new) | (np.isnan(old) & np.isnan(new))
    return int(np.append(same.all(axis=1), False).argmin())


def timeline_of(series: Series, streams: Sequence[str | None], weekday: Sequence[bool]) -> Timeline:
    """For each of a model's streams: its name in the series, if any, and if it has a pattern."""
    start = series.dates(range(1))[0]
    timeline = Timeline.unobserved(start, series.step_days, len(streams), range(len(series)))
    for stream, name in enumerate(streams):
        if name is not None:
            _fill(timeline, stream, series, series.streams.index(name), weekday[stream])
    return timeline


def _fill(timeline: Timeline, stream: int, series: Series, column: int, weekday: bool) -> None:
    facts = {fact: timeline[fact.of(stream)] for fact in Fact}
    counts, periods, shares = facts[Fact.COUNT], facts[Fact.PERIODS], facts[Fact.SHARE]
    counts[:], periods[:] = series.counts[:, column], _periods(series.carried[:, column])
    if series.completeness is not None:
        shares[:] = series.completeness.share[:, column]
        facts[Fact.SHARE_VARIANCE][:] = series.completeness.variance[:, column]
    counts[shares < _TELLING_SHARE] = np.nan
    eventual = counts / shares
    facts[Fact.FIRST][:] = _first_level(eventual / periods, series.step_days)
    if weekday and series.step_days == 1:
        is_plain = (periods == 1) & (shares >= _SCALABLE_SHARE)
        factors, variances = weekday_pattern(np.where(is_plain, eventual, np.nan))
        alone = (periods == 1) & ~series.carried[:, column]
        facts[Fact.PATTERN][alone] = factors[:-1, 0][alone]
        facts[Fact.PATTERN_VARIANCE][alone] = variances[:-1, 0][alone]
        timeline.patterns[stream] = factors, variances


def _periods(carried: np.ndarray) -> Floats:
    steps = np.arange(len(carried))
    opens = np.concatenate([[True], ~carried[:-1]])
    return steps - np.maximum.accumulate(np.where(opens, steps, 0)) + 1.0


def _first_level(counts: Floats, step_days: int) -> float:
    known = np.flatnonzero(np.isfinite(counts))
    if not known.size:
        return 0.0
    return float(counts[known[(known - known[0]) * step_days < _FIRST_DAYS]].mean())
