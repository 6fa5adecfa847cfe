"""Each stream's ensemble, fed with the data and with what the fitted models made of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from epitide.arrays import Floats
from epitide.data import Data, Series
from epitide.data.periods import LONG
from epitide.forecasting.ensemble import Ensemble, PastForecasts
from epitide.forecasting.inputs import (
    as_modelled,
    count_series,
    history_of,
    to_latest_denominator,
    unit_for,
)
from epitide.forecasting.panel import CountSeries
from epitide.keys import Key
from epitide.model.variables import Role
from epitide.plan.plan import Plan
from epitide.store.lazy import fetch
from epitide.tracking.track import Track

_SCREENED_DAYS = 28
"""As far back as the members look for a trend. Older surprises stay, to teach them their errors."""


@dataclass(frozen=True)
class Ensembles:
    plan: Plan
    data: Data
    tracks: Mapping[str, Track]
    horizon: int
    """The longest for which any is asked."""

    @cached_property
    def by_stream(self) -> dict[str, Ensemble]:
        if self.plan.options.forecaster != "ensemble" or not self.horizon:
            return {}
        return {stream: Ensemble(**own) for stream, own in self.inputs().items()}

    def covers(self, group: str, stream: str, steps: int) -> bool:
        ensemble = self.by_stream.get(stream)
        return bool(ensemble and ensemble.covers(group) and steps <= self.horizon)

    def paths(self, group: str, stream: str, modelled: Floats) -> Floats:
        """From the model's draws by steps."""
        if not self.covers(group, stream, modelled.shape[1]):
            return modelled
        unit = unit_for(self._series[group], stream)
        return unit * self.by_stream[stream].paths(group, modelled / unit)

    def inputs(self) -> dict[str, dict[str, Any]]:
        """The arguments of an `Ensemble` for each stream that has counts."""
        history, key = history_of(self.plan.history), Key(self.plan.options.seed)
        return {
            stream: {
                "series": {g: self._without_faults(own, g, stream) for g, own in counts.items()},
                "step_days": self.data.step_days,
                "horizon": self.horizon,
                "seed": key.child(stream, "ensemble").value,
                "history": history,
                "past": {group: self._hindcasts(group, stream) for group in counts},
            }
            for stream, counts in count_series(self.data, key.child("completed")).items()
            # A month's total, shared among its weeks, would teach the regressions a false calm.
            if counts and self.data.options.period_of(stream) not in LONG
        }

    @cached_property
    def _series(self) -> dict[str, Series]:
        return {group: as_modelled(self.data, group) for group in self.data.groups}

    def _without_faults(self, counts: CountSeries, group: str, stream: str) -> CountSeries:
        """Recent counts that the model took for faults become unknown, and so start no trend.

        So do all that came before a recent start, as they were of another kind.
        """
        trace, values = self.tracks[group].trace, counts.counts.copy()
        first = max(0, len(values) - _SCREENED_DAYS // self.data.step_days)
        filtered = fetch(trace.estimates["filtered"])[first:, 0, :, 0]

        def chances(*roles: tuple[Role, str | None]) -> Floats:
            columns = [trace.column(*role) for role in roles]
            return filtered[:, [column for column in columns if column is not None]].sum(1)

        values[first:][chances((Role.OUTLIER, stream), (Role.LULL, None)) > 0.5] = np.nan
        jumps = np.flatnonzero(chances((Role.START, None)) > 0.5)
        values[: first + jumps[0] if jumps.size else 0] = np.nan
        return replace(counts, counts=values)

    def _hindcasts(self, group: str, stream: str) -> PastForecasts:
        table = fetch(self.tracks[group].trace.hindcasts.get(stream, np.empty((0, 1, 1))))
        made, series = np.flatnonzero(np.isfinite(table[:, 0, 0])), self._series[group]
        factors = to_latest_denominator(series, stream, are_forecasts=True)[made, None, None]
        forecasts = table[made] * factors / unit_for(series, stream)
        return dict(zip(series.dates(made), forecasts, strict=True))
