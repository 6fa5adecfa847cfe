"""What a stream's figures are, and how they are written for people."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from epitide import formatting as say
from epitide.data import periods
from epitide.data.measures import Measure
from epitide.data.options import DEFAULT_STREAM, Period


@dataclass(frozen=True)
class Unit:
    stream: str
    measure: Measure = Measure.COUNT
    step_days: int = 1
    sum_steps: int = 1
    period: Period | None = None
    """The long period that each report and forecast covers, if it is not a step."""

    def write(self, value: float) -> str:
        """An estimate."""
        if self.measure is Measure.COUNT:
            return say.count(value)
        return self._signed(say.number(value), value)

    def roughly(self, value: float) -> str:
        return self._signed(say.number(value, 2), value)

    def exact(self, value: float) -> str:
        """One of the user's own figures."""
        return self._signed(say.exact(value), value)

    @property
    def sign(self) -> str:
        return "%" * (self.measure is Measure.PERCENT)

    @property
    def noun(self) -> str:
        return self.measure.noun

    @property
    def name(self) -> str:
        """For a title: "deaths", "rate" or "deaths rate"."""
        if self.measure is Measure.COUNT:
            return self.stream
        return self.noun if self.stream == DEFAULT_STREAM else f"{self.stream} {self.noun}"

    @property
    def subject(self) -> str:
        """For a sentence: "deaths", "the rate" or "the deaths rate"."""
        return self.name if self.measure is Measure.COUNT else f"the {self.name}"

    @property
    def of_stream(self) -> str:
        """To follow its noun: " of deaths". Only counts are said to be of cases."""
        is_unnamed = self.measure is not Measure.COUNT and self.stream == DEFAULT_STREAM
        return "" if is_unnamed else f" of {self.stream}"

    @property
    def period_name(self) -> str:
        return periods.in_words(self.period) if self.period else ""

    @property
    def per(self) -> str:
        """Empty for a share or a concentration, which does not grow with its period."""
        if not self.measure.adds_up:
            return ""
        return (
            f"per {self.period_name}" if self.period else say.per(self.step_days * self.sum_steps)
        )

    @property
    def axis(self) -> str:
        return f"{self.noun.capitalize()} {self.per}".strip()

    def span(self, date: np.datetime64) -> str:
        """The time that the figure with this date covers."""
        if self.period:
            return f"the {self.period_name} to {say.day(date)}"
        if self.sum_steps > 1:
            return f"the {self.step_days * self.sum_steps} days to {say.day(date)}"
        return self.day(date) if self.step_days == 1 else say.period(date, self.step_days)

    def day(self, date: np.datetime64) -> str:
        """With the weekday if the figure is one day's, since a Sunday's can be far from usual."""
        is_one_day = self.step_days == self.sum_steps == 1 and not self.period
        weekday = f"{date.astype('datetime64[D]').item():%a} " if is_one_day else ""
        return weekday + say.day(date)

    def per_step(self) -> "Unit":
        return Unit(self.stream, self.measure, self.step_days)

    def _signed(self, text: str, value: float) -> str:
        return text + self.sign * math.isfinite(value)


def common_noun(units: Iterable[Unit]) -> str:
    return "count" if all(unit.measure is Measure.COUNT for unit in units) else "figure"


def shortage(units: Iterable[Unit], is_local: bool = False) -> str:
    """What the data have when they do not inform Rt: "too few cases"."""
    measures = {unit.measure for unit in units}
    if measures <= {Measure.COUNT}:
        return "too few local cases" if is_local else "too few cases"
    plural = measures.pop().plural if len(measures) == 1 else "figures"
    return f"too few measurable {plural}"
