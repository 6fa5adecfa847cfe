"""Joint paths of each group's counts: the nowcast, then the model's or the ensemble's forecast."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epitide.arrays import Floats
from epitide.data import Data
from epitide.forecasting.ensemble import DRAWS, FEWEST_WEEKS, MODEL, Ensemble, PastForecasts
from epitide.forecasting.inputs import count_series, history_of
from epitide.forecasting.panel import CountSeries
from epitide.forecasting.tables import Forecast
from epitide.keys import Key
from epitide.model.variables import Role
from epitide.notes import Code, Note
from epitide.nowcasting import Reports, eventual_counts, open_steps
from epitide.plan.plan import Plan
from epitide.posterior.summaries import Sample, mixture
from epitide.prediction.pooling import Pool
from epitide.store.lazy import fetch
from epitide.tracking.alignment import aligned
from epitide.tracking.group import GroupFit
from epitide.tracking.precision import Precision

_LATEST_DAYS = 182
"""A group that is further behind than this has stopped reporting."""
_SCREENED_DAYS = 28
"""As far back as the members look for a trend. Older surprises stay, to teach them their errors."""


@dataclass(frozen=True)
class Prediction:
    first_horizon: int
    models: list[Sample | None]
    """Each model's own paths of every variable, as steps by draws; None for one that has died."""
    forecasts: dict[str, Forecast]
    """By stream. Here and in `models`, `--sum` makes totals; one that lacks a count is NaN."""


class Predictor:
    """For the groups that were fitted. Paths are made one group at a time, to bound the memory.

    `nowcast` asks for horizons 0 to -nowcast as well; None, for none of them. Those need no model,
    so with no `horizon`, `fits` may be None.
    """

    def __init__(
        self,
        plan: Plan,
        data: Data,
        fits: Mapping[str, GroupFit] | None,
        horizon: int,
        nowcast: int | None,
    ) -> None:
        self.tracks = {g: f.track for g, f in (fits or {}).items() if f.track and f.assessment}
        self._streams = {g: f.assessment.streams for g, f in (fits or {}).items() if f.assessment}
        self._data = data if fits is None else data.only(self.tracks)
        self._plan, self._horizon, self._nowcast = plan, horizon, nowcast
        self._key = Key(plan.options.seed)
        ends = {group: data.series(group).dates()[-1] for group in self.tracks}
        self._behind = _steps_behind(ends, data.step_days)
        assessments = {g: f.assessment for g, f in (fits or {}).items() if f.track and f.assessment}
        newest = max(ends.values(), default=None)
        current = frozenset(group for group, end in ends.items() if end == newest)
        self._pool = Pool(self.tracks, assessments, current)
        self.ensembles: dict[str, Ensemble] = {}
        if plan.options.forecaster == "ensemble" and horizon:
            self.ensembles = {name: Ensemble(**own) for name, own in self.ensemble_inputs().items()}

    def horizon(self, group: str) -> int:
        """A group that reports late is forecast to the same last date as the others."""
        return self._horizon and self._horizon + self._behind[group]

    def predict(self, group: str, *, with_incomplete: bool = False) -> Prediction:
        """`with_incomplete` adds the dates whose counts are still growing, if none were asked."""
        series, span = self._data.series(group), self._plan.options.sum
        if self._nowcast is not None:
            first = -self._nowcast
        else:
            first = 1 - (open_steps(self._data, group) if with_incomplete else 0)
        past = ahead = dict.fromkeys(series.streams, np.empty((DRAWS, 0)))
        if span > first:
            key = self._key.child(group, "nowcast")
            past = eventual_counts(self._data, group, span - first, DRAWS, key)
        models: list[Sample | None] = []
        if self._horizon:
            models = self._model_paths(group)
            mixed = mixture(models, fetch(self.tracks[group].trace.weights)[-1])
            ahead = {stream: self._ahead(group, stream, mixed[stream]) for stream in ahead}
            streams = self._streams[group]
            models = [own and self._in_totals(own, streams, past) for own in models]
        last_date, step_days = series.dates()[-1], series.step_days
        forecasts = {
            name: Forecast(
                group, name, last_date, step_days, _totals(past[name], paths, span), first
            )
            for name, paths in ahead.items()
        }
        return Prediction(first, models, forecasts)

    def forecasts(self) -> Iterator[Forecast]:
        """Of every group and stream."""
        for group in self._data.groups:
            yield from self.predict(group).forecasts.values()

    def notes(self, prediction: Prediction) -> Iterator[Note]:
        """What a reader should know about how it was made."""
        for stream, forecast in prediction.forecasts.items():
            ensemble = self.ensembles.get(stream)
            if ensemble and ensemble.covers(forecast.group):
                yield (
                    Note(
                        Code.ENSEMBLE_FORECAST,
                        f"The forecast of {stream} mixes the model with statistical forecasts, "
                        f"weighted by past skill: the model has {ensemble.weights[MODEL]:.0%} of "
                        "the weight. Forecasts of all else, such as Rt, are the model's alone.",
                    )
                )
            elif ensemble:
                yield (
                    Note(
                        Code.MODEL_FORECAST,
                        f"The forecast of {stream} is the model's alone: statistical forecasts "
                        f"need {FEWEST_WEEKS} weeks of counts, some of them recent.",
                    )
                )
            if self._plan.options.sum > 1 and np.isnan(forecast.paths[0]).any():
                yield Note(
                    Code.INCOMPLETE_TOTALS,
                    f"Totals of {stream} that take in a date with no count are left out.",
                )

    def ensemble_inputs(self) -> dict[str, dict[str, Any]]:
        """The arguments of an `Ensemble` for each stream that has counts."""
        history = history_of(self._plan.history)
        return {
            stream: {
                "tracks": {g: self._without_faults(own, g, stream) for g, own in tracks.items()},
                "step_days": self._data.step_days,
                "horizon": self._horizon,
                "seed": self._key.child(stream, "ensemble").value,
                "history": history,
                "past": {group: self._hindcasts(group, stream) for group in tracks},
            }
            for stream, tracks in count_series(self._data, self._key.child("completed")).items()
            if tracks
        }

    def _without_faults(self, counts: CountSeries, group: str, stream: str) -> CountSeries:
        """Recent counts that the model took for outliers become unknown, and so start no trend."""
        trace = self.tracks[group].trace
        if (column := trace.column(Role.OUTLIER, stream)) is None:
            return counts
        chances = fetch(trace.estimates["filtered"])[:, 0, column, 0]
        steps = np.flatnonzero(chances > 0.5)
        values = counts.counts.copy()
        values[steps[(len(values) - steps) * self._data.step_days <= _SCREENED_DAYS]] = np.nan
        return replace(counts, counts=values)

    def _model_paths(self, group: str) -> list[Sample | None]:
        members = self._plan.members(group, Reports(self._data, group).latest())
        track = aligned(self.tracks[group], members)
        count = Precision.of(members, 0, self._plan.options.effort).draws
        paths: list[Sample | None] = []
        for member, state in zip(members, track.states(members), strict=True):
            if (draws := member.draws(state, track.end, count)) is None:
                paths.append(None)
                continue
            member, draws = self._pool.informed(group, member, draws)
            key = member.key.child("forecast")
            paths.append(member.simulator.projected(draws, track.end, self.horizon(group), key))
        return paths

    def _ahead(self, group: str, stream: str, modelled: Floats) -> Floats:
        # Draws come sorted by their parameters, and samples are taken from the front.
        rng = self._key.child(group, stream, "paths").generator()
        paths = modelled.T[np.resize(rng.permutation(modelled.shape[1]), DRAWS)].clip(0)
        return self.ensembles[stream].paths(group, paths) if stream in self.ensembles else paths

    def _in_totals(self, own: Sample, streams: Iterable[str], past: Mapping[str, Floats]) -> Sample:
        found, span = dict(own), self._plan.options.sum
        if span > 1:
            for stream in own.keys() & streams:
                known = past.get(stream, np.full((1, span), np.nan))
                known = np.resize(known[:, 1 - span :], (own[stream].shape[1], span - 1))
                found[stream] = _totals(known, own[stream].T, span).T
        return found

    def _hindcasts(self, group: str, stream: str) -> PastForecasts:
        table = fetch(self.tracks[group].trace.hindcasts.get(stream, np.empty((0, 1, 1))))
        made = np.flatnonzero(np.isfinite(table[:, 0, 0]))
        return dict(zip(self._data.series(group).dates(made), table[made], strict=True))


def _steps_behind(ends: Mapping[str, np.datetime64], step_days: int) -> dict[str, int]:
    newest = max(ends.values(), default=np.datetime64("NaT"))
    days = {group: int((newest - end).astype(int)) for group, end in ends.items()}
    return {group: -(-late // step_days) * (late <= _LATEST_DAYS) for group, late in days.items()}


def _totals(past: Floats, ahead: Floats, span: int) -> Floats:
    """Whole trailing totals along paths that are draws by steps."""
    paths = np.hstack([past, ahead])
    if paths.shape[1] < span:
        return paths[:, :0]
    return sliding_window_view(paths, span, axis=1).sum(-1)
