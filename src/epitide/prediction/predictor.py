"""Joint paths of each group's counts: the nowcast, then the model's or the ensemble's forecast."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epitide.arrays import Floats
from epitide.data import Data, Series
from epitide.data.measures import Measure
from epitide.forecasting.ensemble import DRAWS, FEWEST_WEEKS, MODEL
from epitide.forecasting.inputs import as_modelled, reported_as_zero
from epitide.forecasting.tables import Forecast
from epitide.forecasting.weights import skill_steps
from epitide.keys import Key
from epitide.model.simulator import Draws
from epitide.model.variables import Role
from epitide.notes import Code, Note
from epitide.nowcasting import Reports, eventual_counts
from epitide.plan.member import Member
from epitide.plan.plan import Plan
from epitide.posterior.summaries import COLUMNS, Sample, mixture
from epitide.prediction.coupling import correlation, coupled_order
from epitide.prediction.ensembles import Ensembles
from epitide.prediction.periods import long_periods, whole_periods, whole_reports
from epitide.prediction.pooling import Pool
from epitide.store.lazy import fetch
from epitide.tracking.alignment import aligned
from epitide.tracking.group import GroupFit
from epitide.tracking.precision import Precision, thinned

_LATEST_DAYS = 182
"""A group that is further behind than this has stopped reporting."""
_LATEST_FOR_REGRESSIONS = 28


@dataclass(frozen=True)
class Prediction:
    first_horizon: int
    models: list[Sample | None]
    """Each model's own paths of every variable, as steps by draws; None for one that has died."""
    forecasts: dict[str, Forecast]
    """By stream. Here and in `models`, `--sum` makes totals; one that lacks a count is NaN."""
    ahead: dict[str, Floats]
    """The forecast of each stream as draws by single steps."""
    starts: list[tuple[Member, Draws] | None]
    """Each model, and the draws that its paths set out from."""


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
        assessments = {g: fit.assessment for g, fit in (fits or {}).items() if fit.assessment}
        self.tracks = {g: f.track for g, f in (fits or {}).items() if f.track and f.assessment}
        self._streams = {group: assessment.streams for group, assessment in assessments.items()}
        self._data = data if fits is None else data.only(self.tracks)
        self._plan, self._horizon, self._nowcast = plan, horizon, nowcast
        self._key, self._periods = Key(plan.options.seed), long_periods(data, plan.options.sum)
        ends = {group: data.series(group).dates()[-1] for group in self.tracks}
        self._behind = _steps_behind(ends, data.step_days)
        newest = max(ends.values(), default=None)
        current = frozenset(group for group, end in ends.items() if end == newest)
        self._pool = Pool(self.tracks, assessments, current)
        reach = horizon + min(
            max(self._behind.values(), default=0), _LATEST_FOR_REGRESSIONS // data.step_days
        )
        self.ensembles = Ensembles(plan, self._data, self.tracks, horizon and reach)

    def horizon(self, group: str) -> int:
        """A group that reports late is forecast to the same last date as the others."""
        return self._horizon and self._horizon + self._behind[group]

    def predict(self, group: str, *, with_incomplete: bool = False) -> Prediction:
        """`with_incomplete` adds the dates whose counts are still growing, if none were asked."""
        series, span = self._data.series(group), self._plan.options.sum
        growing: dict[str, int] = {}
        if self._nowcast is None and with_incomplete:
            reports = Reports(self._data, group)
            growing = {stream: reports.open_steps(stream) for stream in reports.nowcasts}
        first = 1 - max(growing.values(), default=0) if self._nowcast is None else -self._nowcast
        past = ahead = dict.fromkeys(series.streams, np.empty((DRAWS, 0)))
        if span > first:
            key = self._key.child(group, "nowcast")
            past = eventual_counts(self._data, group, span - first, DRAWS, key)
        models: list[Sample | None] = []
        starts = self.starts(group) if self._horizon else []
        if self._horizon:
            models = [start and self._model_paths(group, *start) for start in starts]
            mixed = mixture(models, fetch(self.tracks[group].trace.weights)[-1])
            ahead = self._ahead(group, as_modelled(self._data, group), mixed)
            streams = self._streams[group]
            models = [own and self._in_totals(group, own, series, streams, past) for own in models]
        last_date, forecasts = series.dates()[-1], {}
        for name, measure in zip(series.streams, series.measures, strict=True):
            totals = self._as_reported(group, series, name, past[name], ahead[name])
            totals = totals.round() if measure is Measure.COUNT else totals
            if growing and span == 1:
                # A stream that ended long ago must not make nowcasts of the others' final counts.
                totals[:, : 1 - first - growing.get(name, 0)] = np.nan
            forecasts[name] = Forecast(
                group, name, last_date, series.step_days, totals, first, name in self._periods
            )
        return Prediction(first, models, forecasts, ahead, starts)

    def far_paths(self, group: str, prediction: Prediction, steps: int, count: int) -> Sample:
        """The models' own paths of the streams, as steps by so many draws, to any horizon."""
        track, samples = self.tracks[group], list[Sample | None]()
        for start in prediction.starts:
            if start is None:
                samples.append(None)
                continue
            member, draws = start
            draws = thinned(draws, count)
            key = member.key.child("season")
            samples.append(member.simulator.reports_ahead(draws, track.end, steps, key))
        return mixture(samples, fetch(track.trace.weights)[-1])

    def population(self, group: str) -> float | None:
        return self._plan.populations.get(group, next(iter(self._plan.models.values())).population)

    def ceiling(self, group: str, measure: Measure) -> float:
        population = self.population(group)
        return population if population and measure is Measure.COUNT else measure.ceiling

    def forecasts(self) -> Iterator[Forecast]:
        """Of every group and stream."""
        for group in self._data.groups:
            yield from self.predict(group).forecasts.values()

    def notes(self, prediction: Prediction) -> Iterator[Note]:
        """What a reader should know about how it was made."""
        unit = "day" if self._data.step_days == 1 else "week"
        for stream, forecast in prediction.forecasts.items():
            ensemble, group = self.ensembles.by_stream.get(stream), forecast.group
            if ensemble and self.ensembles.covers(group, stream, self.horizon(group)):
                yield Note(
                    Code.ENSEMBLE_FORECAST,
                    f"The forecast of {stream} averages the model with statistical forecasts, "
                    f"weighted by past skill: the model has {ensemble.weights[MODEL]:.0%} of "
                    "the weight. Forecasts of all else, such as Rt, are the model's alone.",
                )
            elif ensemble:
                yield Note(
                    Code.MODEL_FORECAST,
                    f"The forecast of {stream} is the model's alone: statistical forecasts "
                    f"need {FEWEST_WEEKS} weeks of counts, some of them recent.",
                )
            if self._mixes_spans(forecast):
                yield Note(
                    Code.WHOLE_PERIODS,
                    f"Where a figure of {stream} covers several {unit}s, so does its nowcast. "
                    f"The other estimates, forecasts among them, are for single {unit}s.",
                )
            if self._plan.options.sum > 1 and np.isnan(forecast.paths[0]).any():
                yield Note(
                    Code.INCOMPLETE_TOTALS,
                    f"Totals of {stream} that take in a date with no count are left out.",
                )

    def _mixes_spans(self, forecast: Forecast) -> bool:
        """Whether it has a nowcast of several steps, in a stream that is otherwise by the step."""
        if self._plan.options.sum > 1 or forecast.is_periodic:
            return False
        series = self._data.series(forecast.group)
        ends, periods = series.reports(forecast.stream)
        return bool(np.isin(series.dates(ends[periods > 1]), forecast.known_dates).any())

    def starts(self, group: str) -> list[tuple[Member, Draws] | None]:
        """Each model, with the draws that its forecast starts from; None for one that has died."""
        members = self._plan.members(group, Reports(self._data, group).latest())
        track = aligned(self.tracks[group], members)
        count = Precision.of(members, 0, self._plan.options.effort).draws
        starts = []
        for member, state in zip(members, track.states(members), strict=True):
            draws = member.draws(state, track.end, count)
            starts.append(self._pool.informed(group, member, draws) if draws else None)
        return starts

    def _model_paths(self, group: str, member: Member, draws: Draws) -> Sample:
        end, key = self.tracks[group].end, member.key.child("forecast")
        return member.simulator.projected(draws, end, self.horizon(group), key)

    def _ahead(self, group: str, series: Series, modelled: Sample) -> dict[str, Floats]:
        """Each stream's draws by steps. A draw is one future of every stream and every group."""
        # Draws come sorted by their parameters, and samples are taken from the front.
        count = modelled[series.streams[0]].shape[1]
        chosen = np.resize(self._key.child(group, "paths").generator().permutation(count), DRAWS)
        found = {}
        for stream, measure in zip(series.streams, series.measures, strict=True):
            paths = self.ensembles.paths(group, stream, modelled[stream].T[chosen].clip(0))
            paths = np.where(paths < reported_as_zero(series, stream), 0, paths)
            paths = paths.round() if measure is Measure.COUNT else paths
            found[stream] = paths.clip(max=self.ceiling(group, measure))
        if len(self.tracks) == 1:
            return found
        judged = found[series.streams[0]][:, self._behind[group] :][
            :, : skill_steps(series.step_days)
        ]
        order = coupled_order(judged, self._correlation, self._key.child("together"), group)
        return {stream: paths[order] for stream, paths in found.items()}

    @cached_property
    def _correlation(self) -> float:
        return correlation([self._data.series(group) for group in self.tracks])

    def _in_totals(
        self,
        group: str,
        own: Sample,
        series: Series,
        streams: Iterable[str],
        past: Mapping[str, Floats],
    ) -> Sample:
        found, span = dict(own), self._plan.options.sum
        for stream in own.keys() & (streams if span > 1 else self._periods):
            known = past.get(stream, np.full((1, span), np.nan))
            known = np.resize(known[:, 1 - span :], (own[stream].shape[1], span - 1))
            found[stream] = self._as_reported(group, series, stream, known, own[stream].T).T
        return found

    def _as_reported(
        self, group: str, series: Series, stream: str, past: Floats, ahead: Floats
    ) -> Floats:
        """Over the stream's long periods or the steps of `--sum`; or else the past is by report."""
        if period := self._periods.get(stream):
            return whole_periods(series, stream, period, past, ahead, self._expected(group, stream))
        span, measure = self._plan.options.sum, self._data.measures.get(stream, Measure.COUNT)
        if span == 1:
            return np.hstack([whole_reports(series, stream, past), ahead])
        return _totals(past, ahead, span) / (1 if measure.adds_up else span)

    def _expected(self, group: str, stream: str) -> Floats:
        """The median at each step so far. Empty if no model was fitted."""
        if not self._horizon:
            return np.empty(0)
        trace = self.tracks[group].trace
        column = trace.column(Role.EXPECTED, stream)
        return fetch(trace.estimates["filtered"])[:, 0, column, COLUMNS.index("q0.5")]


def _steps_behind(ends: Mapping[str, np.datetime64], step_days: int) -> dict[str, int]:
    newest = max(ends.values(), default=np.datetime64("NaT"))
    days = {group: int((newest - end).astype(int)) for group, end in ends.items()}
    return {group: -(-late // step_days) * (late <= _LATEST_DAYS) for group, late in days.items()}


def _totals(past: Floats, ahead: Floats, span: int) -> Floats:
    """Trailing totals along paths that are draws by steps."""
    paths = np.hstack([past, ahead])
    if paths.shape[1] < span:
        return paths[:, :0]
    return sliding_window_view(paths, span, axis=1).sum(-1)
