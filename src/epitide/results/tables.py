"""Gathers a run's findings from the fits of its groups."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from epitide.data import Data
from epitide.forecasting.inputs import as_modelled
from epitide.model.variables import Role
from epitide.notes import Note, failure_note
from epitide.options.declaring import not_defaults
from epitide.plan.plan import Plan
from epitide.prediction.estimates import EstimateRows
from epitide.prediction.periods import long_periods
from epitide.results.brief import Brief
from epitide.results.endemic import endemic_notes
from epitide.results.findings import Findings
from epitide.results.fit_tables import FitTables
from epitide.results.group import Group
from epitide.results.notes import (
    forecast_notes,
    lateness_notes,
    opening_notes,
    outlier_notes,
    uninformed_note,
)
from epitide.results.rows import Table
from epitide.store.lazy import fetch
from epitide.tracking.group import GroupFit

Predictions = Mapping[str, Sequence[EstimateRows]]


def group_makers(
    plan: Plan,
    data: Data,
    fits: Mapping[str, GroupFit],
    predictions: Predictions,
    truth: Table | None = None,
    only_predictions: bool = False,
) -> dict[str, Callable[[], Group]]:
    """For each group that was fitted. `truth` is what a simulation really did."""
    periods = long_periods(data, plan.options.sum)

    def make(name: str) -> Group:
        fit = fits[name]
        assert fit.track and fit.assessment
        series, ahead = data.series(name), predictions.get(name, ())
        return FitTables(
            name,
            plan,
            series,
            fit.track,
            fit.assessment,
            ahead,
            truth or {},
            only_predictions,
            periods,
        ).group()

    return {name: partial(make, name) for name, fit in fits.items() if fit.track and fit.assessment}


def findings(
    plan: Plan,
    data: Data,
    fits: Mapping[str, GroupFit],
    predictions: Predictions,
    update_notes: Sequence[Note],
    truth: Table | None,
) -> Findings:
    makers, endemic = group_makers(plan, data, fits, predictions, truth), list[Note]()
    is_detection = plan.options.threshold is not None
    notes = [*opening_notes(plan, data._notes), *update_notes]
    notes += plan.covariate_notes(data, list(makers))
    notes += [failure_note(fit.failure, name) for name, fit in fits.items() if fit.failure]
    briefs = {}
    for name, make in makers.items():
        group = make()
        briefs[name] = Brief.of(group)
        notes += _fit_notes(group, fits[name], predictions.get(name, ()), plan.lag(data.step_days))
        series = data.series(name)
        notes += forecast_notes(group, as_modelled(data, name))
        for (stream,), flagged in group.table("flagged").items():
            notes += outlier_notes(flagged, name, group.unit(stream), series.dates()[-1])
        if is_detection:
            now = briefs[name].situation
            endemic += endemic_notes(group, now.season, now.rise)
    return Findings(
        makers,
        briefs,
        (*notes, *endemic),
        data.adjustments,
        settings(plan, data.step_days),
        data.step_days,
        is_detection,
    )


def settings(plan: Plan, step_days: int) -> dict[str, str]:
    given = not_defaults(plan.options)
    shown = {
        "model": ", ".join(plan.models),
        "method": plan.options.method,
        "lag": plan.lag(step_days),
    }
    changes = [f"{name}={value}" for model in plan.models.values() for name, value in model.changes]
    shown |= given | ({"set": "; ".join(dict.fromkeys(changes))} if changes else {})
    return {name.replace("_", " "): str(value) for name, value in shown.items()}


def _fit_notes(
    group: Group, fit: GroupFit, predictions: Sequence[EstimateRows], lag: int
) -> Iterator[Note]:
    assert fit.track and fit.assessment
    for notes in (fit.assessment.notes, *(part.notes for part in predictions)):
        yield from (note.about(group.name) for note in notes)
    if fit.track.realtime:
        yield from lateness_notes(fetch(fit.track.realtime), lag, group.name)
    if fit.track.trace.column(Role.RT) is not None and not fit.assessment.informed[-1]:
        yield uninformed_note(group)
