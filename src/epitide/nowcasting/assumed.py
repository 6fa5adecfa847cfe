"""The nowcast of steps that are said to be incomplete, with no record of when reports arrived.

A vague prior takes the place of the learned delays, so it rests mostly on the curve.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.data import Series
from epitide.data.measures import Measure
from epitide.nowcasting.curves import COMPLETE_STEPS, Curve
from epitide.nowcasting.nowcast import MOST_CASES, working_unit
from epitide.nowcasting.outlook import Lateness, Outlook, outlook

_MOST_STEPS = 182
_FILLING = 1.5
"""What is still to come falls as this power of the part of the time that is left."""
_SHARED_SD, _OWN_SD = 1.2, 0.3
"""Of the log odds that a report is still to come."""
_AVERAGE_SD = 0.2
"""Of the log of an average, such as a percentage, when none of its reports is in."""


@dataclass(frozen=True)
class AssumedNowcast:
    curve: Curve
    """A step of it is the stream's usual period, which may be several of the series'."""
    at: Integers
    """By age: the step of the series that has that figure."""
    scales: Floats
    """By age: the figure that 1 in the curve stands for."""
    measure: Measure

    @classmethod
    def of(
        cls, series: Series, stream: str, steps: range, holidays: Integers
    ) -> "AssumedNowcast | None":
        """Of every figure in these, the stream's last steps; None if there is none."""
        (ends, periods), usual = series.reports(stream), series.usual_period(stream)
        first, column = max(steps.start, steps.stop - _MOST_STEPS), series.streams.index(stream)
        if not steps or not (ends >= first).any():
            return None
        measure, scales = series.measures[column], np.ones(len(series))
        if measure.adds_up:
            scales[ends] = periods / usual
        at = (ends if usual > 1 else np.arange(steps.stop))[::-1]
        incomplete = int((at >= first).sum())
        at = at[: incomplete + COMPLETE_STEPS[series.step_days]]
        figures, scales = series.counts[at, column], scales[at]
        if measure is not Measure.COUNT:
            scales *= working_unit(figures)
        newest = int(series.dates()[at[0]].astype(np.int64))
        curve = Curve(figures / scales, newest, usual * series.step_days, holidays)
        return cls(curve, at[:incomplete], scales[:incomplete], measure)

    @property
    def steps(self) -> int:
        return len(self.at)

    @property
    def adds_up(self) -> bool:
        return self.measure.adds_up

    @property
    def shares(self) -> Floats:
        return np.exp(-self._gaps[0]) if self.adds_up else np.ones(self.steps)

    @property
    def share_variances(self) -> Floats:
        if not self.adds_up:
            return self._lateness.covariance.diagonal()
        # The shares come from the curve, which the model also sees, and they err together. So all
        # these counts between them are worth less than the one extrapolation.
        return (self.steps + 1) * self._gaps[1]

    @property
    def movement(self) -> Floats:
        """By the prior, so that no step is taken as complete for lying on the curve."""
        return self._to_come.clip(0.05)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        so_far, factors = self._outlook.draws(count, rng)
        if not self.adds_up:
            return np.nan_to_num(self.curve.counts[: self.steps]) * (factors - 1) * self.scales
        to_come = so_far * factors * self._lateness.rises * self.scales
        return rng.poisson(to_come.clip(max=MOST_CASES)) * 1.0 if self._is_count else to_come

    @property
    def _is_count(self) -> bool:
        return self.measure is Measure.COUNT

    @property
    def _to_come(self) -> Floats:
        return (np.arange(self.steps, 0, -1) / (self.steps + 1)) ** _FILLING

    @cached_property
    def _lateness(self) -> Lateness:
        to_come, ages = self._to_come, np.arange(self.steps)
        none, all_of_it = np.zeros(self.steps), np.ones(self.steps)
        if not self.adds_up:
            # Further reports replace an average, and may as well lower it as raise it.
            return Lateness(all_of_it, all_of_it, np.diag(_AVERAGE_SD**2 * to_come), none)
        nearness = np.exp(-abs(ages[:, None] - ages) / (2 * self.steps))
        covariance = _SHARED_SD**2 * nearness + _OWN_SD**2 * np.eye(self.steps)
        return Lateness(to_come / (1 - to_come), none, covariance, none)

    @cached_property
    def _outlook(self) -> Outlook:
        return outlook(self.curve, self._lateness)

    @cached_property
    def _gaps(self) -> tuple[Floats, Floats]:
        """The mean and the variance of the log of the eventual count over that so far."""
        weights, shifts = self._outlook.shift_nodes()
        gaps = self._lateness.gaps(shifts)[0]
        mean = weights @ gaps
        return mean, weights @ (gaps - mean) ** 2
