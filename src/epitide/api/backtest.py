"""`backtest`: what would have been forecast on past dates, and how good it was."""

import datetime as dt
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from epitide import formatting as say
from epitide import store
from epitide.api.fitting import computing_for, prepare
from epitide.api.keywords import BacktestCall
from epitide.api.unscored import is_incomplete, unscored_notes
from epitide.csv_text import to_csv
from epitide.data import Data, read_origins
from epitide.data.names import without_stratum
from epitide.errors import FitError, InputError
from epitide.notes import Code, Note
from epitide.options.declaring import with_signature_of
from epitide.plan.plan import Plan
from epitide.prediction.backtest import OriginResult, replay
from epitide.results.notes import notes_table, opening_notes
from epitide.results.tables import settings
from epitide.scoring.forecast_files import by_level
from epitide.scoring.scores import LEADING_COLUMNS, Scores, compare
from epitide.scoring.truth import Truth


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Forecasts from past origins with their scores, as `backtest` returns them."""

    _data: Data
    _plan: Plan
    _origins: Sequence[OriginResult]
    _remarks: Sequence[Note] = ()

    def __repr__(self) -> str:
        return self.summary()

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """`origin,group,stream,date,horizon,quantile,value`."""
        tables = [each.forecasts for each in self._origins if len(each.forecasts)]
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def scores(self) -> Scores | None:
        """Against the data's latest values, unless incomplete. None if no outcome is known yet."""
        table = self.forecasts.assign(model="", lead=self.forecasts["horizon"])
        table = table[~is_incomplete(table, self._data)]
        return compare(by_level(table), self._truths, []) if len(table) else None

    @property
    def weights(self) -> pd.DataFrame:
        """`origin,stream,member,weight`: the ensemble's mixture, if one made the forecasts."""
        rows = [(each.origin, *weight) for each in self._origins for weight in each.weights]
        table = pd.DataFrame(rows, columns=["origin", "stream", "member", "weight"])
        return table.astype({"origin": "datetime64[ns]"})

    @property
    def failures(self) -> dict[str, str]:
        """The groups that could not be fitted at some origin: how often, and the latest reason."""
        return {str(note.group): note.text for note in self._failures}

    @property
    def notes(self) -> pd.DataFrame:
        """`group,code,severity,text`: all that the backtest says of itself and its data."""
        return notes_table(self._notes)

    @property
    def seed(self) -> int:
        """The seed that was given or chosen."""
        return self._plan.options.seed

    def summary(self) -> str:
        """The answer in plain words."""
        from epitide.report.backtest import summary

        return summary(self.scores, self._notes, len(self._data.groups), self._unscored)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the tables and the report. Without `overwrite`, the folder must be new or empty."""
        scores = self.scores.table if self.scores else pd.DataFrame(columns=LEADING_COLUMNS)
        files = {
            "forecasts.csv": to_csv(self.forecasts),
            "scores.csv": to_csv(scores),
            "ensemble.csv": to_csv(self.weights),
            "notes.csv": to_csv(self.notes),
            "report.html": self._report(),
        }
        store.write_files(folder, files, overwrite=overwrite)

    @property
    def _truths(self) -> dict[str, Truth]:
        return {
            name: Truth(self._data, name, self._plan.options.sum) for name in self._data.streams
        }

    @cached_property
    def _unscored(self) -> dict[str, list[Note]]:
        return unscored_notes(self.forecasts, self._data, self._plan.options.sum)

    @property
    def _notes(self) -> list[Note]:
        remarks = (*self._data._notes, *(self.scores._notes if self.scores else ()))
        return [
            *self._remarks,
            *opening_notes(self._plan, remarks),
            *self._failures,
            *(note for notes in self._unscored.values() for note in notes),
            *self._recurring(lambda note: note.is_doubt, "In doubt"),
        ]

    @property
    def _failures(self) -> list[Note]:
        return self._recurring(lambda note: note.is_failure, "Not fitted")

    def _recurring(self, is_wanted: Callable[[Note], bool], lead: str) -> list[Note]:
        """One note for each group, in place of one for each origin."""
        found: dict[str | None, dict[Any, Note]] = {}
        for each in self._origins:
            for note in each.notes:
                if is_wanted(note):
                    found.setdefault(note.group, {})[each.origin] = note
        notes = []
        for by_origin in found.values():
            origin, note = by_origin.popitem()
            often = f"{len(by_origin) + 1} of {say.plural(len(self._origins), 'origin')}"
            notes.append(note.led_by(f"{lead} at {often}. On {say.day(origin)}: "))
        return notes

    def _report(self) -> str:
        from epitide.report.backtest import render_backtest

        outcomes = {
            (group, stream): (own.dropna() if truth.is_periodic else own).rename("value")
            for stream, truth in self._truths.items()
            for group in self._data.groups
            for own in [truth.outcomes(group)]
        }
        truth = pd.concat(outcomes, names=["group", "stream", "date"]).reset_index()
        shown = settings(self._plan, self._data.step_days)
        shown.pop("lag", None)
        return render_backtest(
            self.forecasts, truth, self.scores, self.weights, self._notes, shown, self._unscored
        )


class BacktestInterrupted(KeyboardInterrupt):
    """Ctrl-C during a backtest. `backtest` holds the origins that were finished."""

    def __init__(self, backtest: Backtest) -> None:
        super().__init__("interrupted; the finished origins are in this exception's `backtest`")
        self.backtest = backtest


@with_signature_of(BacktestCall)
def backtest(data: Any, origins: Any, **options: Any) -> Backtest:
    """Replay history: at each origin, forecast from only what had arrived by then.

    Args:
        origins: dates, a table with the column `origin`, or a range "FROM:TO[:DAYS]".

    The keywords are those of `fit`.
    """
    remarks: list[Note] = []
    asked = read_origins(origins, notes=remarks)
    counts, plan = prepare(data, options)
    if plan.horizon(counts.step_days) == 0 and plan.options.nowcast is None:
        raise InputError("--horizon 0 leaves nothing to test. Raise it, or add --nowcast K.")
    if plan.options.late_data != "rewind":
        raise InputError("--late-data changes no forecast, so a backtest cannot judge it. Omit it.")
    dates, left_out = _usable_origins(counts, asked)
    remarks += left_out
    if plan.options.lag:
        said = "has no effect: a backtest shows nothing smoothed."
        remarks.append(Note(Code.OPTION_IGNORED, f"The lag {said}", whole=f"--lag {said}"))
    remarks += _covariate_notes(plan)
    done: list[OriginResult] = []
    computing = computing_for(options)
    try:
        with computing.showing("Backtest", options.get("progress")) as bar:
            for replayed in replay(plan, counts, dates, computing, bar):
                done.append(replayed)
    except KeyboardInterrupt:
        if not _any_forecast(done):
            raise
        remarks.append(
            Note(Code.INTERRUPTED, f"Interrupted after {len(done)} of {len(dates)} origins.")
        )
        raise BacktestInterrupted(Backtest(counts, plan, done, remarks)) from None
    if not _any_forecast(done):
        why = [f" For '{n.group}': {n.text}" for n in done[-1].notes if n.is_failure]
        raise FitError(f"Nothing could be forecast at any origin.{''.join(why[:1])}")
    return Backtest(counts, plan, done, remarks)


def _covariate_notes(plan: Plan) -> list[Note]:
    declared = {
        without_stratum(name): covariate.planned
        for model in plan.models.values()
        for name, covariate in model.declaration.covariates.items()
    }
    fates = {
        False: "is held after each origin at its last value by then",
        True: "is planned, so each forecast uses its later values, and holds the last of them",
    }
    return [
        Note(Code.COVARIATES_HELD, f"The covariate {name} {fates[planned]}.")
        for name, planned in declared.items()
    ]


def _usable_origins(counts: Data, asked: Sequence[dt.date]) -> tuple[list[dt.date], list[Note]]:
    dates = [date for date in asked if counts.as_of(date).groups]
    if not dates:
        raise InputError(
            f"No count had arrived by the last origin, {asked[-1]}. Give later --origins."
        )
    remarks = []
    if early := len(asked) - len(dates):
        remarks.append(
            Note(Code.ORIGINS_LEFT_OUT, f"Left out {say.plural(early, 'origin')} before any count.")
        )
    if counts.arrival == "none":
        end = max(counts.series(group).dates()[-1] for group in counts.groups).item()
        if repeats := [date for date in dates if date >= end][1:]:
            dates = dates[: -len(repeats)]
            left_out = f"Left out {say.plural(len(repeats), 'origin')} after the last count"
            remarks.append(
                Note(Code.ORIGINS_LEFT_OUT, f"{left_out}: each would repeat the last forecast.")
            )
    return dates, remarks


def _any_forecast(origins: Iterable[OriginResult]) -> bool:
    return any(len(each.forecasts) for each in origins)
