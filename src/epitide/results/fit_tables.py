"""Turns one group's arrays into its share of the tables that users read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epitide.arrays import Floats
from epitide.data import Series
from epitide.data.names import stratum_of, without_stratum
from epitide.data.options import Period
from epitide.model.variables import Role
from epitide.notes import Code
from epitide.plan.plan import Plan
from epitide.posterior.summaries import COLUMNS
from epitide.prediction.estimates import EstimateRows
from epitide.results.alarms import alarm_rows
from epitide.results.group import Group
from epitide.results.robust_means import robust_means
from epitide.results.rows import LAYOUTS, Rows, Table
from epitide.results.units import Unit
from epitide.store.lazy import fetch
from epitide.tracking.assessment import Assessment
from epitide.tracking.trace import DIAGNOSTICS
from epitide.tracking.track import Track


@dataclass(frozen=True)
class FitTables:
    """Its arrays may be on disk, and only those that a table needs are fetched."""

    name: str
    plan: Plan
    series: Series
    track: Track
    assessment: Assessment
    predictions: Sequence[EstimateRows]
    truth: Mapping[tuple[str, ...], Rows] = field(default_factory=dict)
    only_predictions: bool = False
    periods: Mapping[str, Period] = field(default_factory=dict)
    """Of the streams that are forecast in whole fortnights or months."""

    def group(self) -> Group:
        observed = self._observed()
        modelled = [each.name for each in self.track.trace.variables if each.role is Role.REPORTED]
        makers: dict[str, Callable[[], Table]] = {
            "estimates": lambda: self._answer,
            "members": self._members,
            "parameters": self._parameters,
            "diagnostics": self._diagnostics,
            "weights": self._weights,
            "alarms": self._alarms,
            "triggers": lambda: {(): self._triggers()},
            "denominators": self._denominators,
            "observed": lambda: observed,
            "imported": self._imported,
            "shared": self._shared,
            "suppressed": self._suppressed,
            "fitted": self._fitted,
            "flagged": self._flagged,
            "truth": lambda: dict(self.truth),
        }
        streams = dict.fromkeys([*(name for (name,), rows in observed.items() if rows), *modelled])
        dimension = next((m.dimension.name for m in self.plan.models.values() if m.dimension), "")
        strata = [name for name in dict.fromkeys(modelled) if dimension and stratum_of(name)]
        return Group(
            self.name,
            lambda table: {key: rows for key, rows in makers[table]().items() if len(rows)},
            [name for name in streams if name not in strata],
            self.series.step_days,
            self.plan.options.sum,
            self.plan.options.threshold,
            self.assessment.prior,
            self.assessment.posterior,
            may_be_in_lull=any(note.code is Code.REPORTING_LULL for note in self.assessment.notes),
            units=self._units(),
            outlooks=fetch(self.predictions[-1].outlooks) if self.predictions else {},
            dimension=dimension,
            strata=strata,
        )

    def _units(self) -> dict[str, Unit]:
        series, span = self.series, self.plan.options.sum
        return {
            stream: Unit(stream, measure, series.step_days, span, self.periods.get(stream))
            for stream, measure in zip(series.streams, series.measures, strict=True)
        }

    @cached_property
    def _answer(self) -> Table:
        return self._estimates(0)

    def _estimates(self, view: int) -> Table:
        own = [] if self.only_predictions else self._own_estimates()
        # Beside predictions that are totals, single steps would mislead.
        totalled = self.assessment.streams if self.plan.options.sum > 1 else self.periods
        parts = [(part, self._by_variable(part, view)) for part in (*own, *fetch(self.predictions))]
        return {
            (variable.name, part.kind): by_variable[column]
            for column, variable in enumerate(self.track.trace.variables)
            if variable.is_listed
            for part, by_variable in parts[len(own) if variable.name in totalled else 0 :]
            if by_variable[column]
        }

    def _by_variable(self, part: EstimateRows, view: int) -> list[Rows]:
        table = part.estimates[:, view]
        steps = part.first_step + np.arange(len(table))
        dates, known = self.series.dates(steps), ~np.isnan(table[..., 0].T)
        informed = self.assessment.informed.take(steps, mode="clip")[:, None]
        found = []
        for column, variable in enumerate(self.track.trace.variables):
            values, present = table[:, column], known[column]
            if variable.needs_cases and part.kind == "realtime":
                # A real-time value that is withheld for want of cases still has its row.
                has_it = ~np.isnan(self._traced["filtered"][:, view, column, 0]).all()
                present = known.any(axis=0) & has_it
            elif variable.needs_cases:
                values = np.where(informed, values, np.nan)
            found.append(Rows(dates, COLUMNS, values).where(present))
        return found

    def _own_estimates(self) -> list[EstimateRows]:
        tables, realtime = dict(self._traced), fetch(self.track.realtime)
        if not realtime:
            return [EstimateRows(kind, 0, table) for kind, table in tables.items()]
        first = realtime.first_step
        if (by_blocks := realtime.estimates.get("smoothed")) is not None:
            rows = np.flatnonzero(np.isfinite(by_blocks[:, 0, :, 0]).any(axis=1))
            tables["smoothed"] = tables["smoothed"].copy()
            tables["smoothed"][first + rows] = by_blocks[rows]
        at_the_time = EstimateRows("realtime", first, realtime.estimates["realtime"])
        return [at_the_time, *(EstimateRows(kind, 0, table) for kind, table in tables.items())]

    @cached_property
    def _traced(self) -> dict[str, Floats]:
        return fetch(self.track.trace.estimates)

    def _members(self) -> Table:
        return {
            (model, *key): rows
            for view, model in enumerate(self._averaged, 1)
            for key, rows in self._estimates(view).items()
        }

    def _weights(self) -> Table:
        weights = fetch(self.track.trace.weights)
        return {
            (model,): self._by_date(("weight",), weights[:, [column]])
            for column, model in enumerate(self._averaged)
        }

    @property
    def _averaged(self) -> list[str]:
        return list(self.plan.models) if len(self.plan.models) > 1 else []

    def _parameters(self) -> Table:
        tables = fetch(self.track.trace.parameters)
        return {
            (model, parameter): self._by_date(COLUMNS, table[:, column])
            for model, table in zip(self.plan.models, tables, strict=True)
            for column, parameter in enumerate(self.assessment.prior[model])
        }

    def _diagnostics(self) -> Table:
        table = fetch(self.track.trace.diagnostics)
        return {
            (model,): self._by_date(DIAGNOSTICS, table[:, column])
            for column, model in enumerate(self.plan.models)
        }

    def _alarms(self) -> Table:
        if (threshold := self.plan.options.threshold) is None:
            return {}
        return {(): alarm_rows(self._answer, threshold, self.series, self._triggers())}

    def _triggers(self) -> Rows:
        found = sorted(self.track.triggers.items())
        values = np.array([(own.figure, own.chance) for _, own in found], float).reshape(-1, 2)
        return Rows(self._dates[[step for step, _ in found]], LAYOUTS["triggers"].numbers, values)

    def _denominators(self) -> Table:
        if (out_of := self.series.denominators) is None:
            return {}
        return {
            (stream,): self._by_date(("value",), np.where(values > 0, values, np.nan)[:, None])
            for stream, values in zip(self.series.streams, out_of.T, strict=True)
        }

    def _observed(self) -> Table:
        """With the total of a stream's strata, on the dates that have every one."""
        figures = dict(zip(self.series.streams, self.series.counts.T, strict=True))
        totals: dict[str, Floats] = {}
        for stream in self.assessment.streams:
            whole = without_stratum(stream)
            if whole != stream and self.track.trace.column(Role.REPORTED, whole) is not None:
                own = figures.get(stream, np.full(len(self.series), np.nan))
                totals[whole] = own + totals.get(whole, 0)
        return {
            (stream,): self._by_date(("value",), counts[:, None])
            for stream, counts in (totals | figures).items()
        }

    def _imported(self) -> Table:
        if (imported := self.series.imported) is None:
            return {}
        return {(self.series.streams[0],): self._by_date(("value",), imported[:, None])}

    def _shared(self) -> Table:
        found = Table()
        for stream, carried in zip(self.series.streams, self.series.carried.T, strict=True):
            is_part = carried | np.append(False, carried[:-1])
            parts = np.where(is_part, self.series.own_counts(stream), np.nan)
            found[stream,] = self._by_date(("value",), parts[:, None])
        return found

    def _suppressed(self) -> Table:
        if self.series.bounds is None:
            return {}
        ranges = np.stack(self.series.bounds, axis=-1)
        return {
            (stream,): self._by_date(LAYOUTS["suppressed"].numbers, ranges[:, column])
            for column, stream in enumerate(self.series.streams)
        }

    def _flagged(self) -> Table:
        trace, found = self.track.trace, Table()
        for stream, counts in zip(self.series.streams, self.series.counts.T, strict=True):
            if (outlier := trace.column(Role.OUTLIER, stream)) is None:
                continue
            means = self._traced["smoothed"][:, 0, :, 0]
            is_fault = means[:, outlier] > 0.5
            if (outbreak := trace.column(Role.OUTBREAK)) is not None:
                # A count that an outbreak explains is no fault in the data.
                is_fault &= ~(means[:, outbreak] > 0.5)
            expected = self._over_reports(stream, self._expected(stream))
            values = np.column_stack([counts, expected])
            found[stream,] = Rows(self._dates, LAYOUTS["flagged"].numbers, values).where(is_fault)
        return found

    def _expected(self, stream: str) -> Floats:
        column = self.track.trace.column(Role.EXPECTED, stream)
        return robust_means(self._traced["smoothed"][:, 0, column])

    def _over_reports(self, stream: str, values: Floats) -> Floats:
        """At each step, the total or the average of all the steps that its report covers."""
        column = self.series.streams.index(stream)
        closes = ~self.series.carried[:, column]
        report = closes.cumsum() - closes
        totals = np.bincount(report, values)
        return (totals if self.series.measures[column].adds_up else totals / np.bincount(report))[
            report
        ]

    def _fitted(self) -> Table:
        found = Table()
        for stream in self.periods:
            counts = self.series.counts[:, self.series.streams.index(stream)]
            totals = self._over_reports(stream, self._expected(stream))
            found[stream,] = self._by_date(("value",), (totals + 0 * counts)[:, None])
        return found

    def _by_date(self, columns: tuple[str, ...], table: Floats) -> Rows:
        return Rows(self._dates, columns, table).where(~np.isnan(table[:, 0]))

    @cached_property
    def _dates(self) -> np.ndarray:
        return self.series.dates(np.arange(len(self.series)))
