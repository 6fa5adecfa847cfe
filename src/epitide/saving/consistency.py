"""Checks that the parts of a loaded run agree. Checksums show only that they are as written.

No large array is read here. Particles are checked against their model when they are taken up.
"""

from collections.abc import Mapping, Sequence

from epitide.data import Data
from epitide.errors import InconsistentState
from epitide.kernel.runner import padded
from epitide.model.simulator import Draws
from epitide.plan.plan import Plan
from epitide.posterior.summaries import COLUMNS
from epitide.prediction.estimates import EstimateRows
from epitide.store.structures import restore
from epitide.tracking.assessment import Assessment
from epitide.tracking.checkpoints import Schedule
from epitide.tracking.group import GroupFit
from epitide.tracking.hindcast import hindcast_shape
from epitide.tracking.trace import DIAGNOSTICS, Trace
from epitide.tracking.track import Track


def check_run(
    plan: Plan, data: Data, fits: Mapping[str, GroupFit], outlooks: Mapping[str, list[EstimateRows]]
) -> None:
    _require(len(plan.models) > 0 and len(fits) > 0 and set(fits) == set(data.groups), "groups")
    for group, fit in fits.items():
        if fit.track:
            _check_record(fit.track.record, fit.track.end, len(plan.models), data.step_days)
            _check_particles(fit.track, plan, data.step_days)
        if fit.conclusion:
            if not fit.track or fit.track.end != len(data.series(group)):
                raise InconsistentState("its estimates and its data differ in length")
            _check_results(fit.track, fit.conclusion, outlooks.get(group, ()), plan, data)


def _require(sound: bool, part: str) -> None:
    if not sound:
        raise InconsistentState(f"its {part} do not agree with the rest")


def _row_shape(record: Trace, models: int) -> tuple[int, ...]:
    return models + (models > 1), len(record.variables), len(COLUMNS)


def _check_record(record: Trace, end: int, models: int, step_days: int) -> None:
    shapes = {kind: table.shape for kind, table in record.estimates.items()}
    whole = (end, *_row_shape(record, models))
    _require(shapes == {"filtered": whole, "smoothed": whole}, "estimates")
    outer = [(table.shape[:1], table.shape[2:]) for table in record.parameters]
    _require(outer == [((end,), (len(COLUMNS),))] * models, "parameters")
    _require(record.diagnostics.shape == (end, models, len(DIAGNOSTICS)), "diagnostics")
    _require(record.weights.shape == (end, models), "weights")
    for stream, table in record.hindcasts.items():
        _require({stream, f"expected_{stream}"} <= set(record.variables), "variables")
        _require(table.shape == (end, *hindcast_shape(step_days)), "past forecasts")


def _check_particles(track: Track, plan: Plan, step_days: int) -> None:
    models, schedule = len(plan.models), Schedule.for_series(step_days, plan.lag(step_days))
    _require([len(rows.shape) for rows in track.inputs] == [2] * models, "inputs")
    _require(all(len(rows) == track.end for rows in track.inputs), "inputs")
    _require(max(track.checkpoints, default=-1) == track.end, "checkpoints")
    for step in track.checkpoints:
        _require({step, *schedule.open_blocks(step)} <= track.draws.keys(), "draws")
    for each in (*track.checkpoints.values(), *track.draws.values()):
        _require(isinstance(each, list) and len(each) == models, "checkpoints")
        _require(any(own is not None for own in each), "checkpoints")
    for each in track.draws.values():
        for draws in filter(None, (restore(Draws, own) for own in each)):
            fits = draws.count > 0 and draws.rows.shape[1:] == (padded(draws.count),)
            _require(fits and len(draws.rows) > 0, "draws")


def _check_results(
    track: Track, conclusion: Assessment, outlooks: Sequence[EstimateRows], plan: Plan, data: Data
) -> None:
    record, row = track.record, _row_shape(track.record, len(plan.models))
    _require(conclusion.informed.shape == (track.end,), "results")
    streams = set(conclusion.streams)
    _require(bool(streams) and streams <= set(data.streams) & set(record.hindcasts), "streams")
    _require(set(conclusion.prior) == set(plan.models) >= set(conclusion.posterior), "models")
    for (name, model), table in zip(plan.models.items(), record.parameters, strict=True):
        _require(table.shape[1] == len(model.priors), "parameters")
        for draws in (conclusion.prior[name], conclusion.posterior.get(name, {})):
            _require(all(len(values.shape) == 1 for values in draws.values()), "parameters")
        _require(list(conclusion.prior[name]) == list(model.priors), "parameters")
    for outlook in outlooks:
        is_placed = outlook.kind in ("nowcast", "forecast") and abs(outlook.first_step) <= track.end
        _require(is_placed and outlook.estimates.shape[1:] == row, "forecasts")
    if track.realtime:
        shapes = {table.shape[1:] for table in track.realtime.estimates.values()}
        _require("realtime" in track.realtime.estimates and shapes == {row}, "real-time estimates")
