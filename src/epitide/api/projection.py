"""`project`: what would follow if something changed."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epitide import store
from epitide.api.choosing import chosen
from epitide.arrays import Floats
from epitide.csv_text import to_csv
from epitide.data import Data
from epitide.data.names import without_stratum
from epitide.errors import InputError
from epitide.model.variables import Variable
from epitide.notes import Code, Note, Severity
from epitide.options.declaring import checked
from epitide.options.fitting import Options
from epitide.plan.plan import Plan
from epitide.posterior.summaries import COLUMNS
from epitide.prediction.predictor import Predictor
from epitide.projection.comparison import Comparison, compare
from epitide.projection.scenarios import Scenario, Setting, large_factor_notes, scenarios_from
from epitide.report import projection as report
from epitide.report.notebook import summary_and_figure
from epitide.report.notes import note_texts
from epitide.results.notes import notes_table
from epitide.tracking.group import GroupFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ABOUT_THE_FORECAST = (
    Code.ENSEMBLE_FORECAST,
    Code.MODEL_FORECAST,
    Code.INCOMPLETE_TOTALS,
    Code.COVARIATES_HELD,
)


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """Scenarios compared with a baseline, as `Run.project` returns them."""

    _comparisons: Sequence[Comparison]
    _scenarios: Sequence[Scenario]
    _notes: Sequence[Note]

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return summary_and_figure(self.summary(), report.plot(self._comparisons[0]))

    @property
    def projections(self) -> pd.DataFrame:
        """`group,scenario,variable,date`, the mean and quantiles; with the scenario `baseline`."""
        parts = [_frame(each, each.variables, each.projected) for each in self._comparisons]
        return pd.concat(parts, ignore_index=True)

    @property
    def averted(self) -> pd.DataFrame:
        """The same columns, for the baseline's running total minus a scenario's, path by path."""
        parts = [_frame(each, each.added_up, each.averted) for each in self._comparisons]
        return pd.concat(parts, ignore_index=True)

    @property
    def notes(self) -> pd.DataFrame:
        """`group,code,severity,text`: what the projection says of itself, and the run's notes."""
        return notes_table(self._notes)

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt the projection or its run."""
        return note_texts(self._notes, Severity.WARNING, len(self._comparisons))

    def summary(self) -> str:
        """The answer in plain words."""
        return report.summary(self._comparisons, self._scenarios, self._notes)

    def plot(self, group: str | None = None) -> "Figure":
        """A matplotlib figure that compares the scenarios with the baseline."""
        by_group = {each.group: each for each in self._comparisons}
        return report.plot(by_group[chosen("group", group, by_group)])

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the tables and the report. Without `overwrite`, the folder must be new or empty."""
        files = {
            "projections.csv": to_csv(self.projections),
            "averted.csv": to_csv(self.averted),
            "notes.csv": to_csv(self.notes),
            "report.html": report.render(self._comparisons, self._scenarios, self._notes),
        }
        store.write_files(folder, files, overwrite=overwrite)


def project(
    plan: Plan,
    data: Data,
    fits: Mapping[str, GroupFit],
    run_notes: Sequence[Note],
    horizon: int | None,
    source: Any,
    single: Mapping[str, Any],
) -> Projection:
    """See `Run.project`."""
    horizon = checked(Options, {"horizon": horizon}).horizon
    steps = plan.horizon(data.step_days) if horizon is None else horizon
    if steps == 0:
        raise InputError("--horizon 0 leaves nothing to project. Raise it.")
    predictor = Predictor(plan, data, fits, steps, None)
    if not predictor.tracks:
        raise InputError("No group could be fitted, so there is nothing to project.")
    newest = max(data.series(group).dates()[-1] for group in predictor.tracks)
    read = (name for model in plan.models.values() for name in model.declaration.covariates)
    columns = dict.fromkeys(map(without_stratum, read))
    first, last = newest + np.array([1, steps * data.step_days], "m8[D]")
    setting = Setting(first, last, data, columns)
    scenarios = scenarios_from(source, single, setting)
    comparisons = [compare(predictor, data, group, scenarios) for group in predictor.tracks]
    text = (
        "Each scenario carries the fitted model on from the last count, with the same parameters "
        "and the same luck as the baseline. The intervals hold the doubt about the epidemic, but "
        "none about whether a change can be achieved."
    )
    if plan.options.forecaster == "ensemble":
        text += (
            " The baseline is the model's own forecast, so it may differ from the run's, which "
            "also draws on statistical forecasts."
        )
    advice = ""
    if any(model.parameters.get("delay_mean") == 0 for model in plan.models.values()):
        text += (
            " The fit has no delay from infection to report, so a change shows in the counts at "
            "once, and sooner than it would in life."
        )
        advice = "Fit with --report-delay to allow for that."
    notes = [Note(Code.PROJECTION, text, advice=advice), *large_factor_notes(scenarios)]
    notes += [note for each in comparisons for note in each.notes]
    notes += [note for note in run_notes if note.code not in _ABOUT_THE_FORECAST]
    notes += plan.covariate_notes(data, list(predictor.tracks), steps)
    tables = (change.covariates for each in scenarios for change in each.changes)
    notes += [note for table in tables if table for note in table.notes]
    return Projection(comparisons, scenarios, list(dict.fromkeys(notes)))


def _frame(
    comparison: Comparison, variables: Sequence[Variable], tables: Mapping[str, Floats]
) -> pd.DataFrame:
    names, dates = [each.name for each in variables], comparison.dates.astype("M8[ns]")
    labels: list[Any] = [[comparison.group], list(tables), names, dates]
    index = pd.MultiIndex.from_product(labels, names=["group", "scenario", "variable", "date"])
    values = np.array(list(tables.values())).swapaxes(1, 2).reshape(-1, len(COLUMNS))
    return pd.DataFrame(values, index, list(COLUMNS)).reset_index()
