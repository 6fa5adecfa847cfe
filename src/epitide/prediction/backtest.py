"""A backtest's loop: at each origin, an update with what had arrived by then, and a forecast."""

import datetime as dt
from collections import ChainMap
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from epitide.data import Data
from epitide.forecasting.tables import quantile_table
from epitide.inference import light
from epitide.kernel.runner import thread_count
from epitide.notes import Note, failure_note
from epitide.nowcasting import Reports, delay_notes
from epitide.parallel.computing import Computing
from epitide.parallel.processes import combined
from epitide.parallel.workers import fit_groups, repays_processes
from epitide.plan.plan import Plan
from epitide.prediction.periods import steps_ahead
from epitide.prediction.predictor import Predictor
from epitide.progress import Progress
from epitide.tracking.group import GroupFit, Job

_STEPS_FOR_A_FORECAST = 4


@dataclass(frozen=True)
class OriginResult:
    """What one origin gave."""

    origin: np.datetime64
    forecasts: pd.DataFrame
    weights: list[tuple[str, str, float]]
    """Stream, member and weight."""
    notes: list[Note]


class _PartOf(Progress):
    """One origin's fits, as one task of the whole backtest's progress."""

    def __init__(self, whole: Progress, task: str, size: int) -> None:
        super().__init__()
        self._whole, self._task, self._size = whole, task, size

    def _show(self) -> None:
        self._whole.reach(self._task, self._size * self.done // max(self.total, 1))


def replay(
    plan: Plan, data: Data, origins: Sequence[dt.date], computing: Computing, progress: Progress
) -> Iterator[OriginResult]:
    """Each forecast is the one that a fit to `data.as_of(origin)` would give."""
    if plan.horizon(data.step_days):
        jobs = [Job(plan, data.only(group)) for group in data.groups]
        if len(origins) > 1 and not computing.scheduler and repays_processes(jobs, len(origins)):
            yield from _in_processes(plan, data, origins, progress)
            return
        for origin, known, fits in updates(plan, data, origins, computing, progress):
            yield _forecast(plan, known, fits, origin)
        return
    progress.expect({"origins": len(origins)})
    for index, origin in enumerate(np.array(origins, dtype="datetime64[D]"), 1):
        yield _forecast(plan, data.as_of(origin), None, origin)  # A nowcast needs no model.
        progress.reach("origins", index)


def _in_processes(
    plan: Plan, data: Data, origins: Sequence[dt.date], progress: Progress
) -> Iterator[OriginResult]:
    """Each fits its share of the groups. They take turns to forecast, which needs every group."""
    count = min(thread_count(), 2 * len(data.groups))
    shares = [
        partial(_latest_fits, plan, data, origins, data.groups[first::count])
        for first in range(count)
    ]
    forecasters = [partial(_joint_forecast, plan, data, np.datetime64(day, "D")) for day in origins]
    progress.expect({"origins": len(origins)})
    for done, result in enumerate(combined(shares, forecasters), 1):
        progress.reach("origins", done)
        yield result


def _latest_fits(
    plan: Plan, data: Data, origins: Sequence[dt.date], groups: Collection[str]
) -> Iterator[dict[str, GroupFit]]:
    """At each origin, without the earlier checkpoints, which a forecast does not read."""

    def latest(fit: GroupFit) -> GroupFit:
        if fit.track is None:
            return fit
        last = max(fit.track.checkpoints)
        kept = {last: fit.track.checkpoints[last]}
        return replace(fit, track=replace(fit.track, checkpoints=kept))

    for _, _, fits in updates(plan, data, origins, Computing(threads=1), Progress(), groups):
        yield {group: latest(fit) for group, fit in fits.items()}


def _joint_forecast(
    plan: Plan, data: Data, origin: np.datetime64, shares: list[dict[str, GroupFit]]
) -> OriginResult:
    known, fits = data.as_of(origin), ChainMap(*shares)
    return _forecast(plan, known, {group: fits[group] for group in known.groups}, origin)


def updates(
    plan: Plan,
    data: Data,
    origins: Sequence[dt.date],
    computing: Computing,
    progress: Progress,
    groups: Collection[str] | None = None,
) -> Iterator[tuple[np.datetime64, Data, dict[str, GroupFit]]]:
    """Each origin, the data as they stood then, and the fits to all or some of the groups."""
    # A backtest shows no estimate of a past date, smoothed or in real time.
    plan = replace(plan, options=replace(plan.options, lag=0, realtime=False))
    days = np.array(origins, dtype="datetime64[D]")
    wanted = data.groups if groups is None else groups
    revised = {group: _oldest_news(data, group, days) for group in wanted}
    work = _work(days, revised.values(), data.step_days)
    progress.expect(work)
    fits: dict[str, GroupFit] = {}
    for index, origin in enumerate(days):
        known = data.as_of(origin)
        jobs = [
            Job(
                plan,
                known.only(group),
                fits.get(group, GroupFit()).track,
                is_alone=False,
                pinned=_needed_later(known, group, revised[group][index + 1 :]),
            )
            for group in known.groups
            if group in revised
        ]
        fits = fit_groups(jobs, computing, _PartOf(progress, str(origin), work[str(origin)]))
        if any(fit.is_pending for fit in fits.values()):
            raise KeyboardInterrupt
        yield origin, known, fits


def _forecast(
    plan: Plan, data: Data, fits: dict[str, GroupFit] | None, origin: np.datetime64
) -> OriginResult:
    predictor = Predictor(plan, data, fits, steps_ahead(plan, data), plan.options.nowcast)
    weights = [
        (stream, member, weight)
        for stream, ensemble in predictor.ensembles.by_stream.items()
        for member, weight in ensemble.weights.items()
    ]
    notes = []
    for group in data.groups if fits is None else ():
        notes += [note.about(group) for note in delay_notes(Reports(data, group))]
    for group, fit in (fits or {}).items():
        if fit.assessment:
            notes += [note.about(group) for note in fit.assessment.notes]
        elif fit.failure:
            notes.append(failure_note(fit.failure, group))
    return OriginResult(origin, quantile_table(origin, predictor.forecasts()), weights, notes)


def _oldest_news(data: Data, group: str, origins: np.ndarray) -> np.ndarray:
    """For each origin, the oldest date whose count changed since the origin before; else NaT."""
    arrivals = data.arrivals(group)
    seen_at = np.searchsorted(origins, arrivals["arrived"].to_numpy("datetime64[D]"))
    oldest = arrivals["date"].groupby(seen_at).min().reindex(range(len(origins)))
    return oldest.to_numpy("datetime64[D]")


def _work(origins: np.ndarray, revised: Iterable[np.ndarray], step_days: int) -> dict[str, int]:
    """Roughly the cost of each origin, in steps of a filter."""
    steps = sum(
        np.where(np.isnat(oldest), 0, (origins - oldest).astype(np.int64) // step_days).clip(0)
        + _STEPS_FOR_A_FORECAST
        for oldest in revised
    ) + np.zeros(len(origins), int)
    return dict(zip(map(str, origins), np.ravel(steps).tolist(), strict=True))


def _needed_later(known: Data, group: str, dates: np.ndarray) -> frozenset[int]:
    """The checkpoints just before these dates. Keeping them saves refits and changes no result."""
    series, stride = known.series(group), light.stride(known.step_days)
    days = (dates[~np.isnat(dates)] - series.start).astype(np.int64)
    return frozenset([len(series), *(days // known.step_days // stride * stride).tolist()])
