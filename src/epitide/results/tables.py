"""Turns the groups' arrays into the tables and notes that users read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data import Data, Series
from epitide.model.variables import Role
from epitide.notes import Code, Note
from epitide.options.declaring import not_defaults
from epitide.plan.plan import Plan
from epitide.posterior.summaries import COLUMNS
from epitide.prediction.estimates import EstimateRows
from epitide.results.alarms import with_alarms
from epitide.results.findings import Findings
from epitide.results.notes import lateness_notes, opening_notes, outlier_notes
from epitide.store.lazy import fetch
from epitide.tracking.assessment import FEWEST_CASES, INFORMING_DAYS, Assessment
from epitide.tracking.group import GroupFit
from epitide.tracking.trace import DIAGNOSTICS, Realtime, Trace

_ESTIMATES = ("group", "variable", "kind", "date", *COLUMNS)
_MEMBERS = ("group", "model", *_ESTIMATES[1:])

Piece = dict[str, Any]
"""Some rows of a table: for each column an array, or one value for all the rows."""


@dataclass(frozen=True)
class _Group:
    name: str
    series: Series
    models: list[str]
    trace: Trace
    realtime: Realtime | None
    lag: int
    assessment: Assessment
    predictions: Sequence[EstimateRows]
    totalled: Sequence[str]
    """The streams whose predictions are totals, beside which single steps would mislead."""

    def estimates(self, view: int, everything: bool = True) -> Iterator[Piece]:
        own = self._own_estimates()
        for column, variable in enumerate(self.trace.variables):
            if not variable.is_listed:
                continue
            shown = own if everything and variable.name not in self.totalled else []
            for part in (*shown, *self.predictions):
                table = fetch(part.estimates)[:, view, column]
                rows = np.flatnonzero(self._present(part, view, column))
                steps, table = part.first_step + rows, table[rows]
                if variable.needs_cases and part.kind != "realtime":
                    table[~self.assessment.informed[steps.clip(max=len(self.series) - 1)]] = np.nan
                yield self._piece(steps, COLUMNS, table, variable=variable.name, kind=part.kind)

    def members(self) -> Iterator[Piece]:
        for view, model in enumerate(self.models, 1):
            yield from (piece | {"model": model} for piece in self.estimates(view))

    def parameters(self) -> Iterator[Piece]:
        for model, table in zip(self.models, self.trace.parameters, strict=True):
            for column, parameter in enumerate(self.assessment.prior[model]):
                yield self._by_date(COLUMNS, table[:, column], model=model, parameter=parameter)

    def diagnostics(self) -> Iterator[Piece]:
        for column, model in enumerate(self.models):
            yield self._by_date(DIAGNOSTICS, self.trace.diagnostics[:, column], model=model)

    def weights(self) -> Iterator[Piece]:
        for column, model in enumerate(self.models):
            yield self._by_date(["weight"], self.trace.weights[:, [column]], model=model)

    def draws(self) -> Iterator[Piece]:
        for source in ("prior", "posterior"):
            for model, parameters in getattr(self.assessment, source).items():
                for name, values in parameters.items():
                    yield {
                        "group": self.name,
                        "model": model,
                        "parameter": name,
                        "source": source,
                        "value": values,
                    }

    def flagged(self) -> Iterator[Piece]:
        trace, means = self.trace, self.trace.estimates["smoothed"][:, 0, :, 0]
        # A count that an outbreak explains is no fault in the data.
        in_outbreak = np.zeros(len(means), dtype=bool)
        if (outbreak := trace.column(Role.OUTBREAK)) is not None:
            in_outbreak = means[:, outbreak] > 0.5
        for stream, counts in zip(self.series.streams, self.series.counts.T, strict=True):
            if (outlier := trace.column(Role.OUTLIER, stream)) is not None:
                steps = np.flatnonzero((means[:, outlier] > 0.5) & ~in_outbreak)
                table = np.column_stack([counts, means[:, trace.column(Role.EXPECTED, stream)]])
                yield self._piece(steps, ["value", "expected"], table[steps], stream=stream)

    def notes(self) -> Iterator[Note]:
        for notes in (self.assessment.notes, *(part.notes for part in self.predictions)):
            yield from (note.about(self.name) for note in notes)
        if self.realtime:
            yield from lateness_notes(self.realtime, self.lag, self.name)
        if self.trace.column(Role.RT) is not None and not self.assessment.informed[-1]:
            few = f"fewer than {FEWEST_CASES} cases in the last {INFORMING_DAYS} days"
            yield Note(Code.RT_NOT_INFORMED, f"Rt is not informed: there were {few}.", self.name)
        for piece in self.flagged():
            yield from outlier_notes(piece, self.series.dates()[-1])

    def _own_estimates(self) -> list[EstimateRows]:
        tables = dict(self.trace.estimates)
        if not self.realtime:
            return [EstimateRows(kind, 0, table) for kind, table in tables.items()]
        first = self.realtime.first_step
        if (by_blocks := self.realtime.estimates.get("smoothed")) is not None:
            rows = np.flatnonzero(np.isfinite(by_blocks[:, 0, :, 0]).any(axis=1))
            tables["smoothed"] = tables["smoothed"].copy()
            tables["smoothed"][first + rows] = by_blocks[rows]
        realtime = EstimateRows("realtime", first, self.realtime.estimates["realtime"])
        return [realtime, *(EstimateRows(kind, 0, table) for kind, table in tables.items())]

    def _present(self, part: EstimateRows, view: int, column: int) -> np.ndarray:
        """A real-time value that is withheld for want of cases still has its row."""
        known = ~np.isnan(fetch(part.estimates)[:, view, :, 0])
        if part.kind == "realtime" and self.trace.variables[column].needs_cases:
            has_it = ~np.isnan(self.trace.estimates["filtered"][:, view, column, 0]).all()
            return known.any(axis=1) & has_it
        return known[:, column]

    def _by_date(self, columns: Sequence[str], table: Floats, **labels: str) -> Piece:
        steps = np.flatnonzero(~np.isnan(table[:, 0]))
        return self._piece(steps, columns, table[steps], **labels)

    def _piece(self, steps: Any, columns: Sequence[str], table: Floats, **labels: str) -> Piece:
        values = dict(zip(columns, table.T, strict=True))
        return {"group": self.name, **labels, "date": self.series.dates(steps), **values}


def _groups(
    plan: Plan,
    data: Data,
    fits: Mapping[str, GroupFit],
    predictions: Mapping[str, Sequence[EstimateRows]],
) -> list[_Group]:
    return [
        _Group(
            name,
            data.series(name),
            list(plan.models),
            fetch(fit.track.trace),
            fetch(fit.track.realtime),
            plan.lag(data.step_days),
            fit.assessment,
            predictions.get(name, ()),
            fit.assessment.streams if plan.options.sum > 1 else (),
        )
        for name, fit in fits.items()
        if fit.track and fit.assessment
    ]


def prediction_table(
    plan: Plan,
    data: Data,
    fits: Mapping[str, GroupFit],
    predictions: Mapping[str, Sequence[EstimateRows]],
) -> pd.DataFrame:
    """Only the predictions' rows of the estimates."""
    groups = _groups(plan, data, fits, predictions)
    return _frame(_ESTIMATES, (group.estimates(0, everything=False) for group in groups))


def findings(
    plan: Plan,
    data: Data,
    fits: Mapping[str, GroupFit],
    predictions: Mapping[str, Sequence[EstimateRows]],
    update_notes: Sequence[Note],
) -> Findings:
    groups, is_average = _groups(plan, data, fits, predictions), len(plan.models) > 1
    notes = [*opening_notes(plan, data._notes), *update_notes]
    notes += [Note(Code.NOT_FITTED, fit.failure, name) for name, fit in fits.items() if fit.failure]
    notes += [note for group in groups for note in group.notes()]
    found = Findings(
        estimates=_frame(_ESTIMATES, (group.estimates(0) for group in groups)),
        parameters=_frame(
            ("group", "model", "parameter", "date", *COLUMNS), map(_Group.parameters, groups)
        ),
        diagnostics=_frame(
            ("group", "model", "date", *DIAGNOSTICS), map(_Group.diagnostics, groups)
        ),
        members=_frame(_MEMBERS, map(_Group.members, groups)) if is_average else None,
        weights=_frame(("group", "model", "date", "weight"), map(_Group.weights, groups))
        if is_average
        else None,
        observed=data.table,
        flagged=_frame(
            ("group", "stream", "date", "value", "expected"), map(_Group.flagged, groups)
        ),
        adjustments=data.adjustments,
        draws=_frame(("group", "model", "parameter", "source", "value"), map(_Group.draws, groups)),
        notes=tuple(notes),
        step_days=data.step_days,
        settings=settings(plan, data.step_days),
        sum_steps=plan.options.sum,
        variables=tuple(dict.fromkeys(each for group in groups for each in group.trace.variables)),
    )
    return with_alarms(found, plan.options.threshold)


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


def _frame(columns: Sequence[str], groups: Iterable[Iterable[Piece]]) -> pd.DataFrame:
    pieces = [piece for group in groups for piece in group]
    sizes = np.array([len(piece[columns[-1]]) for piece in pieces], dtype=np.int64)

    def column(name: str) -> pd.Series:
        parts = [piece[name] for piece in pieces]
        if name == "date":
            return pd.Series(np.concatenate([np.empty(0, "M8[D]"), *parts]).astype("M8[ns]"))
        if name in ("group", "model", "variable", "kind", "parameter", "source", "stream"):
            return pd.Series(np.array(parts, dtype=object).repeat(sizes), dtype=str)
        return pd.Series(np.concatenate([np.empty(0), *parts]))

    return pd.DataFrame({name: column(name) for name in columns})
