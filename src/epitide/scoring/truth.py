"""What happened, and what had been published of it at each origin."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from epitide.arrays import Floats
from epitide.data.dataset import Data
from epitide.data.declared import declared_steps
from epitide.data.measures import Measure
from epitide.data.periods import LONG


@dataclass(frozen=True)
class Truth:
    """One stream, as trailing totals over `sum_steps`."""

    data: Data
    stream: str
    sum_steps: int = 1

    @property
    def measure(self) -> Measure:
        return self.data.measures[self.stream]

    @property
    def is_periodic(self) -> bool:
        """Whether its forecasts are of whole fortnights or months."""
        return self.sum_steps == 1 and self.data.options.period_of(self.stream) in LONG

    def outcomes(self, group: str) -> pd.Series:
        """The latest values by date. NaN if suppressed, incomplete or across a report."""
        if group not in self.data.groups:
            return pd.Series(index=pd.DatetimeIndex([]), dtype=float)
        series = self.data.series(group)
        column = series.streams.index(self.stream)
        if self.is_periodic:
            totals = pd.Series(series.counts[:, column])
        else:
            carried = pd.Series(series.carried[:, column])
            cut = carried | carried.shift(self.sum_steps, fill_value=False)
            totals = pd.Series(self._totals(series.own_counts(self.stream))).mask(cut)
        if series.bounds is not None:
            totals = totals.mask(self._totals(np.isfinite(series.bounds[1][:, column]) * 1.0) > 0)
        if incomplete := declared_steps(self.data, group).get(self.stream):
            totals = totals.mask(totals.index >= incomplete.start)
        totals = totals.round(9) if self.measure is Measure.COUNT else totals
        return totals.set_axis(series.dates().astype("datetime64[ns]"))

    def known(self, group: str, origin: pd.Timestamp, last_date: pd.Timestamp) -> Floats:
        """The values up to `last_date`; as they stood at the origin, if the data say.

        They are one for each step or, for a periodic stream, for each report.
        """
        data = self.data.only(group)
        data = data.as_of(last_date if data.arrival == "none" else origin)
        if not data.groups:
            return np.empty(0)
        series = data.series(group, through=last_date)
        is_due = series.dates() <= last_date.to_datetime64()
        if self.is_periodic:
            reports = series.counts[:, series.streams.index(self.stream)]
            return reports[is_due & np.isfinite(reports)]
        return self._totals(series.own_counts(self.stream))[is_due]

    def _totals(self, counts: Floats) -> Floats:
        padded = np.append(np.full(self.sum_steps - 1, np.nan), counts)
        totals = sliding_window_view(padded, self.sum_steps).sum(1)
        return totals if self.measure.adds_up else totals / self.sum_steps
