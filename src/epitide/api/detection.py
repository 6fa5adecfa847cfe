"""`detect` and `score_alarms`."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from epitide import store
from epitide.api.fitting import computing_for, prepare
from epitide.api.keywords import DetectCall
from epitide.api.run import Run, load
from epitide.csv_text import to_csv
from epitide.data import Data, totals
from epitide.data.days import DateLike
from epitide.data.messages import listing
from epitide.errors import InputError
from epitide.notes import Code, Note
from epitide.options.declaring import with_signature_of
from epitide.plan.plan import Plan
from epitide.report import headline
from epitide.results.alarms import chances
from epitide.results.group import AT_THE_TIME
from epitide.scoring.alarms import score_chances
from epitide.scoring.known_outbreaks import read_chances, read_outbreaks, within

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_MODEL, DEFAULT_THRESHOLD = "outbreak", 0.5


@with_signature_of(DetectCall)
def detect(data: Any, **options: Any) -> Run:
    """Estimate the chance of an outbreak on each date, and raise alarms: see the run's `alarms`.

    Args:
        data: what `read` returns, or a path or data frame for it, with its options as keywords.
        model: any that outputs `p_outbreak`. By default, outbreaks on a seasonal endemic level.
        threshold: the chance, as judged at the time, from which a date is in alarm; 0.5 by default.
        totals: whether to watch the sums of the groups too. By default, if `model` is left out.

    The other keywords are those of `fit`.
    """
    is_default = not options.get("model") or options["model"] in (DEFAULT_MODEL, [DEFAULT_MODEL])
    options["model"] = options.get("model") or DEFAULT_MODEL
    if options.get("threshold") is None:
        options["threshold"] = DEFAULT_THRESHOLD
    counts, plan = prepare(data, options, DetectCall)
    group = next((g for g in counts.groups if g in plan.populations), counts.groups[0])
    for member in plan.members(group, counts.series(group)):
        if "p_outbreak" not in member.simulator.variable_names:
            raise InputError(
                f"The model {member.name} has no output p_outbreak, so it cannot raise alarms. "
                "Leave out --model, or add that to the model's [outputs]: 'epitide models "
                "switching-seirs' shows how."
            )
    periods = set(map(counts.options.period_of, counts.streams))
    if is_default and periods - {None, "day", "week"}:
        text = (
            "Each figure covers more than a week, but the model is made for daily or weekly ones "
            "and can miss even a large outbreak in these. Give it weekly counts."
        )
        plan = _noted(plan, Note(Code.LONG_PERIODS, text))
    if plan.options.totals or (plan.options.totals is None and is_default and not plan.populations):
        counts, plan = _with_totals(counts, plan)
    else:
        counts = counts._without_totals()
    return Run(counts, plan)._fitted((), computing_for(options), options.get("progress"))


def _with_totals(counts: Data, plan: Plan) -> tuple[Data, Plan]:
    if not (counts.options.grouped_by or counts.options.group_columns):
        return counts, plan
    obstacle = totals.obstacle(counts.options, counts.streams)
    if obstacle is None:
        return counts._with_totals(), plan
    why, options = obstacle
    aside = options and f" ({options})"
    if plan.options.totals:
        raise InputError(f"--totals: the groups cannot be summed, as {why}{aside}. Leave it out.")
    said = f"Each group is watched alone, and their sum is not, as {why}"
    return counts, _noted(plan, Note(Code.NO_TOTALS, f"{said}.", whole=aside and f"{said}{aside}."))


def _noted(plan: Plan, note: Note) -> Plan:
    return replace(plan, assumptions=(*plan.assumptions, note))


def is_detection(run: Run) -> bool:
    return run._plan.options.threshold is not None


def has_new_alarm(before: Run, after: Run) -> bool:
    return headline.has_new_alarm(
        before._situations if before._is_finished else {}, after._findings
    )


@dataclass(frozen=True, eq=False)
class AlarmScores:
    """Made by `score_alarms`.

    Attributes:
        table: group, dates, outbreaks, mse, auroc, auamoc. Several groups are followed by the
            row "(pooled)", for all their dates together.
        curves: for all groups together and each threshold, from one that never alarms downwards:
            false_alarm_rate and sensitivity (shares of the dates outside and inside outbreaks),
            caught (the share of outbreaks with an alarm) and delay_days (the mean time to the
            first alarm, in which a missed outbreak counts its whole length).
        notes: what was left out.
    """

    table: pd.DataFrame
    curves: pd.DataFrame
    notes: tuple[str, ...] = ()

    def plot(self) -> "Figure":
        """The ROC and AMOC curves."""
        from epitide.report import alarm_scores

        return alarm_scores.plot(self.table, self.curves)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write scores.csv, curves.csv and scores.html. Without `overwrite`, to a new folder."""
        from epitide.report import alarm_scores

        files = {
            "scores.csv": to_csv(self.table),
            "curves.csv": to_csv(self.curves),
            "scores.html": alarm_scores.render(self.table, self.curves, self.notes),
        }
        store.write_files(folder, files, overwrite=overwrite)


def score_alarms(
    run: Run | pd.DataFrame | str | os.PathLike[str],
    outbreaks: Any,
    *,
    kind: str | None = None,
    from_: DateLike | None = None,
    until: DateLike | None = None,
) -> AlarmScores:
    """Score the chances of an outbreak against known outbreaks: MSE, ROC and AMOC.

    Args:
        run: a run or its folder, or any detector's table of `date`, `p_outbreak` and `group`.
        outbreaks: a table of each outbreak's `first` and `last` date and, if there are several
            groups, its group. Every other date counts as free of outbreaks.
        kind: the estimates to score. By default those that alarms use: realtime, else filtered.
        from_, until: the first and last date to score.
    """
    if isinstance(run, str | os.PathLike) and Path(run).is_dir():
        run = load(run)
    if isinstance(run, Run):
        table, column = _chances(run, kind), run.data.options.group
    elif kind is not None:
        raise InputError("--kind chooses among a run's estimates. Leave it out for a table.")
    else:
        table, column = read_chances(run), None
    failures = run.failures if isinstance(run, Run) else {}
    known = read_outbreaks(outbreaks, [*table["group"].unique(), *failures], column)
    scores, curves, notes = score_chances(within(table, from_, until), known)
    if failures:
        notes.append(f"Not fitted, so not scored: {listing(failures)}.")
    if kind == "smoothed":
        notes.append("Smoothed estimates have seen later counts, so they flatter the alarms.")
    return AlarmScores(scores, curves, tuple(notes))


def _chances(run: Run, kind: str | None) -> pd.DataFrame:
    kinds, tables = set(), []
    for group in run._findings.groups():
        estimates = group.table("estimates")
        kinds |= {own for variable, own in estimates if variable == "p_outbreak"}
        rows = chances(estimates, AT_THE_TIME if kind is None else (kind,))
        dates = rows.dates.astype("datetime64[ns]")
        tables.append(
            pd.DataFrame({"group": group.name, "date": dates, "p_outbreak": rows["p_outbreak"]})
        )
    kinds -= {"forecast", "nowcast"}
    if not kinds:
        raise InputError("This run has no p_outbreak to score. Make one with 'epitide detect'.")
    if kind is not None and kind not in kinds:
        raise InputError(f"--kind {kind}: this run has {', '.join(sorted(kinds))}.")
    return pd.concat(tables, ignore_index=True)
