"""Quantile forecasts from our own files or a hub's, in one layout."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from epitide.data.messages import listing
from epitide.data.names import identity
from epitide.data.options import DEFAULT_GROUP, DEFAULT_STREAM
from epitide.data.reading.side_tables import typed_frame
from epitide.data.reading.sources import Source, read_table
from epitide.data.reading.table import Table
from epitide.errors import InputError
from epitide.forecasting.tables import LEVELS
from epitide.formatting import plural
from epitide.notes import Code, Note
from epitide.scoring.folders import forecast_files
from epitide.scoring.strata import Stratum, strata_in

CELL = ["model", "stream", "group", "origin", "date", "horizon"]
"""What tells one forecast from another."""

SPELLINGS = {
    "model": ("model", "model_id"),
    "stream": ("stream", "target"),
    "group": ("group", "location"),
    "origin": ("origin", "reference_date", "origin_date", "forecast_date"),
    "date": ("date", "target_end_date", "target_date"),
    "horizon": ("horizon",),
    "quantile": ("quantile", "output_type_id"),
    "value": ("value",),
}
_DEFAULTS = {"model": "", "stream": DEFAULT_STREAM, "group": DEFAULT_GROUP}


def read_forecasts(
    source: Source, notes: list[Note], strata: list[Stratum] | None = None
) -> pd.DataFrame:
    """See `by_level`. The date is NaT for a hub that gives only the origin and the horizon.

    `strata` is added to, as `notes` is.
    """
    strata = [] if strata is None else strata
    sources: Sequence[tuple[str, Source]] = [("", source)]
    if isinstance(source, str | Path) and Path(source).is_dir():
        sources = forecast_files(Path(source), notes)
    parts, left_out = [], Counter[str]()
    for model, one in sources:
        whole = read_table(one)
        columns = _columns(whole)
        table, kind = _scorable_rows(whole, columns)
        left_out[kind] += len(whole) - len(table)
        if len(table):
            parts.append(by_level(_rows(table, columns, model, kind == "sample", strata)))
    if not parts:
        name = whole.name if len(sources) == 1 else source
        raise InputError(f"{name} has no quantiles or samples for a date, so nothing to score.")
    if "sample" in left_out:
        text = "Where a file has only samples, their quantiles at the usual 23 levels are scored."
        notes.append(Note(Code.FORECASTS_READ, text))
    if left_out.total():
        text = f"Left out {plural(left_out.total(), 'row')} other than quantiles for a date."
        notes.append(Note(Code.UNSCORED_FORECASTS, text))
    wide = pd.concat(parts).sort_index(axis=1)
    if absent := sorted({model for model, _ in sources if model} - set(wide.index.unique("model"))):
        text = f"There is no score for {listing(absent)}, with no quantiles or samples for a date."
        notes.append(Note(Code.UNSCORED_FORECASTS, text))
    _refuse_repeats(wide.index.to_frame(index=False), "Keep one of the files that hold it.")
    return wide.sort_index()


def by_level(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each forecast and a column for each level.

    The index is `CELL` and `lead`: the steps from the last date that was known.
    """
    return rows.pivot(index=[*CELL, "lead"], columns="quantile", values="value")


def _columns(table: Table) -> dict[str, str]:
    """The file's name for each of ours; empty where it has none and needs none."""
    columns = {
        ours: next(filter(None, map(table.find, spellings)), "")
        for ours, spellings in SPELLINGS.items()
    }
    optional = {*_DEFAULTS, *(["date"] if table.find("output_type") else [])}
    for ours, found in columns.items():
        if not found and ours not in optional:
            raise InputError(
                f"{table.name} has no column {' or '.join(map(repr, SPELLINGS[ours]))}. Give the "
                "forecasts.csv of a backtest or a hubverse file first, and the truth second."
            )
    return columns


def _rows(
    table: Table, columns: dict[str, str], model: str, sampled: bool, strata: list[Stratum]
) -> pd.DataFrame:
    dates = list(filter(None, [columns["origin"], columns["date"]]))
    numbers = [columns[name] for name in ("horizon", "value", "quantile")[: 3 - sampled]]
    typed = typed_frame(table, dates=dates, numbers=numbers)
    absent = _DEFAULTS | {"date": pd.NaT}
    frame = pd.DataFrame({c: typed[name] if name else absent[c] for c, name in columns.items()})
    frame = frame.assign(**{c: table[columns[c]].labels() for c in _DEFAULTS if columns[c]})
    frame = frame.assign(model=model) if model else frame
    _require(table, np.isfinite(frame["value"]), "the value is missing")
    is_horizon = (frame["horizon"] % 1 == 0) & (frame["horizon"].abs() < 10_000)
    _require(table, is_horizon, "the horizon must be a whole number of steps")
    frame["horizon"] = frame["horizon"].astype(np.int64)
    unread = [name for name in table.names if name not in (*columns.values(), "output_type")]
    spelt = {table.find(name) for spellings in SPELLINGS.values() for name in spellings}
    strata += strata_in(table, [name for name in unread if name not in spelt], frame[CELL])
    remedy = "If the rows are from two models, add a column 'model'."
    if unread := [name for name in unread if len(table[name].texts) > 1]:
        remedy = f"Keep the rows for one value of {listing(unread)}."
    if not sampled:
        frame["quantile"] = levels = frame["quantile"].round(6)
        _require(table, (levels > 0) & (levels < 1), "the level must be between 0 and 1")
    if not sampled or unread:
        _refuse_repeats(frame[[*CELL, "quantile"]], remedy, table)
    if sampled:
        quantiles = frame.groupby(CELL, dropna=False)["value"].quantile(LEVELS.round(6))
        frame = quantiles.rename_axis([*CELL, "quantile"]).reset_index()
    # A hub's reference date is the first that its forecasters did not know.
    lead = frame["horizon"] + (columns["origin"] == table.find("reference_date"))
    return frame.assign(lead=lead)


def _scorable_rows(table: Table, columns: dict[str, str]) -> tuple[Table, str]:
    """A hub's dated quantiles or, failing those, its samples; and which they are."""
    column = table.find("output_type")
    if column is None:
        return table, "quantile"
    when = table[columns["date"] or columns["horizon"]]
    dated = when.spread(text not in ("", "NA") for text in when.texts)
    for kind in ("quantile", "sample"):
        kept = dated & table[column].spread(identity(text) == kind for text in table[column].texts)
        if kept.any():
            return table.rows(kept), kind
    return table.rows(kept), "neither"


def _refuse_repeats(keys: pd.DataFrame, remedy: str, table: Table | None = None) -> None:
    repeated = keys.drop(columns="lead", errors="ignore").duplicated()
    if repeated.any():
        row = keys.iloc[at := int(repeated.argmax())]
        place = f"{table.place(at)}: the" if table else "The"
        whose = f" of {listing([row['model']])}" if row["model"] else ""
        what = f"has the level {row['quantile']}" if table else "is there"
        raise InputError(
            f"{place} forecast{whose} for {listing([row['group']])} at horizon {row['horizon']}, "
            f"made on {row['origin']:%Y-%m-%d}, {what} twice. {remedy}"
        )


def _require(table: Table, sound: pd.Series, problem: str) -> None:
    if not sound.all():
        raise InputError(f"{table.place(int(sound.argmin()))}: {problem}. Correct or remove it.")
