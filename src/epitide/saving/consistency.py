"""Checks that the parts of a loaded run agree. Checksums show only that they are as written.

No large array is read here. Particles are checked against their model when they are taken up.
"""

from collections.abc import Mapping, Sequence

from epitide.data import Data
from epitide.errors import InconsistentState
from epitide.forecasting.rate_change import CATEGORIES
from epitide.forecasting.season import WEEKS
from epitide.forecasting.tables import LEVELS
from epitide.model.variables import Role
from epitide.plan.plan import Plan
from epitide.posterior.summaries import COLUMNS
from epitide.prediction.estimates import EstimateRows
from epitide.prediction.outlook import Outlook
from epitide.tracking.assessment import Assessment
from epitide.tracking.group import GroupFit
from epitide.tracking.hindcast import hindcast_shape
from epitide.tracking.trace import DIAGNOSTICS, Trace
from epitide.tracking.track import Track


def check_run(
    plan: Plan,
    data: Data,
    fits: Mapping[str, GroupFit],
    predictions: Mapping[str, list[EstimateRows]],
) -> None:
    _require(len(plan.models) > 0 and len(fits) > 0 and set(fits) == set(data.groups), "groups")
    for group, fit in fits.items():
        if fit.track:
            _check_trace(fit.track.trace, fit.track.end, len(plan.models), data.step_days)
            _check_particles(fit.track, len(plan.models))
        if fit.assessment:
            if not fit.track or fit.track.end != len(data.series(group)):
                raise InconsistentState("its estimates and its data differ in length")
            _check_results(fit.track, fit.assessment, predictions.get(group, ()), plan, data)


def _require(sound: bool, part: str) -> None:
    if not sound:
        raise InconsistentState(f"its {part} do not agree with the rest")


def _row_shape(trace: Trace, models: int) -> tuple[int, ...]:
    return models + (models > 1), len(trace.variables), len(COLUMNS)


def _check_trace(trace: Trace, end: int, models: int, step_days: int) -> None:
    shapes = {kind: table.shape for kind, table in trace.estimates.items()}
    whole = (end, *_row_shape(trace, models))
    _require(shapes == {"filtered": whole, "smoothed": whole}, "estimates")
    outer = [(table.shape[:1], table.shape[2:]) for table in trace.parameters]
    _require(outer == [((end,), (len(COLUMNS),))] * models, "parameters")
    _require(trace.diagnostics.shape == (end, models, len(DIAGNOSTICS)), "diagnostics")
    _require(trace.weights.shape == (end, models), "weights")
    for stream, table in trace.hindcasts.items():
        _require(trace.column(Role.REPORTED, stream) is not None, "variables")
        _require(table.shape == (end, *hindcast_shape(step_days)), "past forecasts")


def _check_particles(track: Track, models: int) -> None:
    shapes = [(track.end, len(layout.columns)) for layout in track.layouts]
    _require(len(shapes) == models and [rows.shape for rows in track.inputs] == shapes, "inputs")
    _require(0 <= max(track.checkpoints, default=-1) <= track.end, "checkpoints")
    _require(all(0 <= step < track.end for step in track.triggers), "alarms")
    for each in track.checkpoints.values():
        _require(len(each) == models and any(own is not None for own in each), "checkpoints")


def _is_sound(outlook: Outlook) -> bool:
    peak, changes = outlook.peak, outlook.changes
    is_season = peak is None or (peak.chances.shape, peak.sizes.shape) == ((WEEKS,), LEVELS.shape)
    return is_season and (changes is None or changes.shape[1:] == (len(CATEGORIES),))


def _check_results(
    track: Track,
    assessment: Assessment,
    predictions: Sequence[EstimateRows],
    plan: Plan,
    data: Data,
) -> None:
    trace, row = track.trace, _row_shape(track.trace, len(plan.models))
    _require(assessment.informed.shape == (track.end,), "results")
    streams = set(assessment.streams)
    _require(set(data.streams) <= streams <= set(trace.hindcasts), "streams")
    _require(set(assessment.prior) == set(plan.models) >= set(assessment.posterior), "models")
    for (name, model), table in zip(plan.models.items(), trace.parameters, strict=True):
        _require(table.shape[1] == len(model.priors), "parameters")
        for draws in (assessment.prior[name], assessment.posterior.get(name, {})):
            _require(all(len(values.shape) == 1 for values in draws.values()), "parameters")
        _require(list(assessment.prior[name]) == list(model.priors), "parameters")
    for part in predictions:
        is_placed = part.kind in ("nowcast", "forecast") and abs(part.first_step) <= track.end
        _require(is_placed and part.estimates.shape[1:] == row, "forecasts")
        _require(all(map(_is_sound, part.outlooks.values())), "seasons")
    if track.realtime:
        shapes = {table.shape[1:] for table in track.realtime.estimates.values()}
        _require("realtime" in track.realtime.estimates and shapes == {row}, "real-time estimates")
