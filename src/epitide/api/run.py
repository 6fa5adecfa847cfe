"""A fit, which can be read, saved and carried on."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from epitide import store
from epitide.csv_text import to_csv
from epitide.data import Data, read_update, with_covariates
from epitide.data.days import DateLike
from epitide.errors import FitError, InputError
from epitide.notes import Code, Note, Severity
from epitide.parallel.computing import Computing
from epitide.parallel.workers import fit_groups
from epitide.plan.plan import Plan
from epitide.prediction.estimates import EstimateRows, predicted_rows
from epitide.prediction.periods import steps_ahead
from epitide.report import headline
from epitide.results import tables
from epitide.results.findings import Findings
from epitide.results.forecast_table import HubOptions, forecast_table, write_forecast
from epitide.results.notes import notes_table
from epitide.results.rows import Table
from epitide.results.situation import Situation, situation
from epitide.results.writing import as_csv, as_frame
from epitide.saving.saved_run import SavedRun, opened
from epitide.table_files import misnaming_warnings
from epitide.tracking.group import GroupFit, Job

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epitide.api.checks import PredictiveCheck
    from epitide.api.drawing import Drawing
    from epitide.api.projection import Projection

_STATES_REMEMBERED = 400


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a fit. `run` holds the progress: save it, or call its `update()` to go on."""

    def __init__(self, run: Run) -> None:
        super().__init__("the fit was interrupted; its progress is in this exception's `run`")
        self.run = run


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A fit with its data and results, as `fit`, `detect` and `load` return it.

    A run never changes: `update` returns a new one.
    """

    data: Data
    _plan: Plan
    _fits: dict[str, GroupFit] = field(default_factory=dict)
    _predictions: dict[str, list[EstimateRows]] = field(default_factory=dict)
    _lineage: tuple[str, ...] = ()
    """A name for this state, after those of the latest states that it was updated from."""
    _update_notes: tuple[Note, ...] = ()
    """What the latest update found in its file."""
    _truth: Table | None = None
    changes: tuple[str, ...] = ()
    """What the update that made this run changed, in the data and in the headline numbers."""

    def __repr__(self) -> str:
        return self.summary() if self._is_finished else "<Run: interrupted; call update() to go on>"

    def __getstate__(self) -> dict[str, Any]:
        """For pickle and copy. What is cached holds closures, and is made again when needed."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _repr_html_(self) -> str | None:
        """What a notebook shows. With nothing to draw, it falls back on the text."""
        from epitide.report.notebook import summary_and_figure

        if not self._is_finished or not self._findings.makers:
            return None
        return summary_and_figure(self.summary(), self.plot())

    @property
    def estimates(self) -> pd.DataFrame:
        """`group,variable,kind,date`, the mean and quantiles: Rt, forecasts and all the rest."""
        return self._frame("estimates")

    @property
    def parameters(self) -> pd.DataFrame:
        """`group,model,parameter,date`, the mean and quantiles: the posterior after each date."""
        return self._frame("parameters")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """`group,model,date`, the log evidence so far, and measures of the particles' quality."""
        return self._frame("diagnostics")

    @property
    def members(self) -> pd.DataFrame | None:
        """Each model's own estimates, when several are averaged."""
        return self._optional_frame("members")

    @property
    def weights(self) -> pd.DataFrame | None:
        """The models' weights by date, when several are averaged."""
        return self._optional_frame("weights")

    @property
    def alarms(self) -> pd.DataFrame | None:
        """The dates in alarm, in a run made by `detect`."""
        return self._optional_frame("alarms")

    @property
    def flagged(self) -> pd.DataFrame | None:
        """The counts that were treated as outliers."""
        return self._frame("flagged")

    @property
    def warnings(self) -> list[str]:
        """Why the results may not be trusted. Empty when no doubt was found."""
        return self._texts(Severity.WARNING)

    @property
    def assumptions(self) -> list[str]:
        """What the results rest on, such as the generation time."""
        return self._texts(Severity.ASSUMPTION)

    @property
    def notes(self) -> pd.DataFrame:
        """`group,code,severity,text`: all that the run says of itself and its data."""
        return notes_table(self._findings.notes)

    @property
    def failures(self) -> dict[str, str]:
        """The groups that could not be fitted, and why."""
        return {group: fit.failure for group, fit in self._fits.items() if fit.failure}

    @property
    def seed(self) -> int:
        """The seed that was given or chosen. The same seed and data give the same results."""
        return self._plan.options.seed

    def summary(self) -> str:
        """The answer in plain words."""
        return headline.summary(self._findings)

    def plot(self, group: str | None = None) -> Figure:
        """A matplotlib figure of one group's main charts."""
        from epitide.report.pyplot import plot

        return plot(self._findings, group)

    def forecast(
        self,
        horizon: int | None = None,
        *,
        format: str = "estimates",
        target: str | None = None,
        reference_date: DateLike | None = None,
        samples: int | None = None,
        add_target: str | Iterable[str] | None = None,
        season: str | None = None,
        hub: str | os.PathLike[str] | None = None,
        model_id: str | None = None,
        total: str | None = None,
        out: str | os.PathLike[str] | None = None,
    ) -> pd.DataFrame:
        """The next `horizon` steps.

        Args:
            format: "estimates" for that table's columns, "quantiles" for a backtest's, or
                "hubverse" for a hub's, to which the other arguments apply.
            add_target: "peak", "rate-change" or both, for those targets' rows as well.
            season: "FROM:TO", the last days of the first and last weeks that may hold the peak.
            hub: a hub's folder. Its rules then set the round, horizons, levels and targets, and
                a forecast that it would reject raises `InputError`.
            model_id: "TEAM-MODEL", to write the submission into that model's folder in the hub.
                The rows of other targets in its file for the round are kept.
            total: the hub's location that is the sum of the groups.
            out: a file to write the table to, as CSV or, if it is so named, as Parquet.

        The frame's `attrs["warnings"]` says where it runs past the covariates, and what a
        submission lacks. With `hub`, `attrs["path"]` is the file that was written, if any.
        """
        self._require_finished()
        self._plan.require_code()
        options = HubOptions(target, reference_date, samples, add_target, season)
        if hub is not None:
            from epitide.api.submitting import submit

            if (horizon, season) != (None, None) or format not in ("estimates", "hubverse"):
                raise InputError("The hub sets --horizon, --season and --format. Leave them out.")
            with Computing().active():
                return submit(self._plan, self.data, self._fits, hub, options, total, model_id, out)
        if (model_id, total) != (None, None):
            raise InputError("--model-id and --total need --hub FOLDER.")
        with Computing().active():
            table = forecast_table(self._plan, self.data, self._fits, horizon, format, options)
        if out is not None:
            write_forecast(table, format, out)
        fitted = [group for group in self._fits if group not in self.failures]
        held = self._plan.covariate_notes(self.data, fitted, horizon)
        table.attrs["warnings"] = list(dict.fromkeys(note.text for note in held))
        table.attrs["warnings"] += misnaming_warnings(out)
        return table

    def project(
        self,
        horizon: int | None = None,
        *,
        scenarios: Any = None,
        transmission: float | str | None = None,
        set: Any = None,
        scale: Any = None,
        covariates: Any = None,
        starting: DateLike | None = None,
        until: DateLike | None = None,
    ) -> Projection:
        """What would follow from a change, beside what would follow from none. Nothing is refitted.

        Args:
            scenarios: a TOML file, or a mapping from names to mappings of the keywords below.
            transmission: a factor by which to multiply transmission, such as 0.7 for 30% less.
            set: new values of parameters or covariates, as in `{"gamma": 0.3}`.
            scale: factors by which to multiply parameters or covariates.
            covariates: a file or a data frame with other future values of the covariates.
            starting: the change's first day; by default, the day after the last count.
            until: its last day; by default it continues to the horizon.
        """
        from epitide.api.projection import project

        notes = self._findings.notes
        self._plan.require_code()
        single = {"transmission": transmission, "set": set, "scale": scale}
        single |= {"covariates": covariates, "starting": starting, "until": until}
        with Computing().active():
            return project(self._plan, self.data, self._fits, notes, horizon, scenarios, single)

    def draws(
        self,
        number: int = 100,
        *,
        horizon: int | None = None,
        group: str | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Whole joint paths of the past and the future, as `group,draw,variable,date,value`.

        A draw's parameters are its rows with no date. `attrs["warnings"]` lists the doubts
        about the fit and the paths.
        """
        return self._drawing(progress).table(number, horizon, group)

    def posterior_check(self, number: int = 200, *, group: str | None = None) -> PredictiveCheck:
        """Compare the data with the figures that `number` posterior paths would have given."""
        return self._drawing().check(number, group)

    def to_arviz(
        self, group: str | None = None, model: str | None = None, *, paths: int | None = None
    ) -> Any:
        """The posterior after the last date, as ArviZ 1's `DataTree` or 0's `InferenceData`.

        Args:
            paths: the number of whole paths to include with their parameters; none by default.
        """
        from epitide.api.export import to_arviz

        return to_arviz(self._findings, self._drawing(), group, model, paths)

    def update(
        self,
        data: Any = None,
        *,
        covariates: Any = None,
        threads: int | None = None,
        scheduler: str | None = None,
        progress: bool | None = None,
    ) -> Run:
        """Take in a whole new file or only new rows: a path, a data frame or what `read` returns.

        `covariates` is a newer table of covariates. With no argument, finish an interrupted fit.
        """
        self._plan.require_code()
        merged, said, changed = self.data, ["The data have not changed."], set[str]()
        notes: tuple[Note, ...] = ()
        if data is not None:
            newer = data if isinstance(data, Data) else read_update(data, self.data.options)
            merged, difference = self.data.merged(newer)
            said, changed = list(difference.describe()), set(difference.groups)
            notes = difference._notes
        merged = with_covariates(merged, covariates)
        old, new = self.data._covariates, merged._covariates
        if differing := {group for group in merged.groups if old.differ_for(group, new)}:
            self._plan.check_covariates(merged)
            said = [*(said if changed else ()), "The covariates have changed."]
            changed |= differing
        if not changed:
            # Only a warning about the last file is outdated by a file that brings nothing.
            outdated = Code.FILE_STOPS_SHORT if data is not None else None
            kept = (note for note in self._update_notes if note.code is not outdated)
            notes = tuple(dict.fromkeys((*kept, *notes)))
        changed |= {group for group, fit in self._fits.items() if fit.is_pending}
        if not changed:
            return replace(self, changes=tuple(said), _update_notes=notes)
        earlier = self._fits if merged.step_days == self.data.step_days else {}
        run = Run(merged, self._plan, earlier, {}, self._lineage, notes)._fitted(
            changed, Computing(threads=threads, scheduler=scheduler), progress
        )
        rewinds = [
            Note(Code.REWOUND, fit.remark, group)
            for group, fit in run._fits.items()
            if group in changed and fit.remark
        ]
        run = replace(run, _update_notes=(*notes, *rewinds))
        said += dict.fromkeys(note.text for note in rewinds)
        if self._is_finished:
            said += headline.changes(self._situations, run._findings)
        object.__setattr__(run, "changes", tuple(said))  # A copy would lose its findings.
        return run

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the run folder, all at once or not at all.

        It may replace an earlier state of this same run; anything else needs `overwrite`.
        """
        state = SavedRun(
            self.data, self._plan, self._fits, self._predictions, self._lineage, self._update_notes
        ).state()
        with store.writing(folder):
            files = self._files() if self._is_finished else {}
            store.save(folder, state, files, overwrite=overwrite or self._continues(folder))

    def _continues(self, folder: str | os.PathLike[str]) -> bool:
        """Whether the folder holds this very state, or one that it was updated from."""
        try:
            return store.load_entry(folder, "lineage")[-1] in self._lineage
        except (InputError, LookupError, TypeError):
            return False

    def _files(self) -> dict[str, store.Contents]:
        from epitide.report.run_page import render

        found = self._findings
        files: dict[str, store.Contents] = {
            f"{name}.csv": as_csv(name, found.shares(name)) for name in self._table_names
        }
        return files | {"notes.csv": to_csv(self.notes), "report.html": render(found)}

    def _fitted(self, changed: Iterable[str], computing: Computing, progress: bool | None) -> Run:
        """With these groups, and any that have no fit yet, brought up to the data."""
        data, groups, changed = self.data, self.data.groups, set(changed)
        fits = {group: self._fits.get(group, GroupFit()) for group in groups}
        jobs = [
            Job(self._plan, data.only(group), fit.track, is_alone=len(groups) == 1)
            for group, fit in fits.items()
            if group in changed or fit.is_pending
        ]
        with computing.showing("Fitting", progress) as bar:
            lineage = (*self._lineage, secrets.token_hex(6))[-_STATES_REMEMBERED:]
            run = replace(self, _fits=fits | fit_groups(jobs, computing, bar), _lineage=lineage)
            if not run._is_finished:
                raise Interrupted(run)
            if len(run.failures) == len(groups):
                group, why = next(iter(run.failures.items()))
                raise FitError(f"No group could be fitted. For '{group}': {why}")
            try:
                ahead = predicted_rows(
                    self._plan,
                    data,
                    run._fits,
                    steps_ahead(self._plan, data),
                    with_outlooks=self._plan.options.threshold is None,
                )
            except KeyboardInterrupt:
                pending = {group: GroupFit(fit.track) for group, fit in run._fits.items()}
                raise Interrupted(replace(run, _fits=pending)) from None
        return replace(run, _predictions=ahead)

    def _drawing(self, progress: bool | None = None) -> Drawing:
        from epitide.api.drawing import Drawing

        self._require_finished()
        return Drawing(self._plan, self.data, self._fits, self._findings.notes, progress)

    @property
    def _is_finished(self) -> bool:
        return not any(fit.is_pending for fit in self._fits.values())

    def _require_finished(self) -> None:
        if not self._is_finished:
            raise InputError(
                "This run's fit was interrupted, so it has no results yet. Finish it with "
                "'epitide update RUN', or in Python with run.update()."
            )

    @cached_property
    def _findings(self) -> Findings:
        self._require_finished()
        return tables.findings(
            self._plan, self.data, self._fits, self._predictions, self._update_notes, self._truth
        )

    @cached_property
    def _situations(self) -> dict[str, Situation]:
        """All that an update needs of the run before it, which is far less than its findings."""
        makers = tables.group_makers(self._plan, self.data, self._fits, self._predictions)
        return {name: situation(make()) for name, make in makers.items()}

    @property
    def _table_names(self) -> list[str]:
        names = ["estimates", "parameters", "diagnostics"]
        names += ["members", "weights"] * (len(self._plan.models) > 1)
        return names + ["alarms"] * self._findings.is_detection

    @cached_property
    def _frames(self) -> dict[str, pd.DataFrame]:
        """Those that have been asked for."""
        return {}

    def _frame(self, name: str) -> pd.DataFrame:
        if name not in self._frames:
            self._frames[name] = as_frame(name, self._findings.shares(name))
        return self._frames[name].copy()

    def _optional_frame(self, name: str) -> pd.DataFrame | None:
        return self._frame(name) if name in self._table_names else None

    def _texts(self, severity: Severity) -> list[str]:
        named = len(self._fits) > 1
        notes = (
            note
            for note in self._findings.notes
            if note.severity is severity and not note.is_failure
        )
        return [
            f"{note.group}: {note.text}" if named and note.group else note.text for note in notes
        ]


def load(folder: str | os.PathLike[str], *, model: Any = None) -> Run:
    """Open a saved run. Nothing in it is ever executed.

    Args:
        model: the objects of any Python models, which are not saved, to update or forecast.
    """
    saved = opened(folder)
    plan = saved.plan if model is None else saved.plan.with_code(model)
    return Run(saved.data, plan, saved.fits, saved.predictions, saved.lineage, saved.update_notes)
