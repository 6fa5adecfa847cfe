"""Quantile forecasts from our own files or a hub's, in one layout."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from epitide.data.options import DEFAULT_GROUP, DEFAULT_STREAM
from epitide.data.reading.side_tables import typed_frame
from epitide.data.reading.sources import Source, read_table
from epitide.data.reading.table import Table
from epitide.errors import InputError
from epitide.forecasting.tables import LEVELS
from epitide.formatting import plural
from epitide.notes import Code, Note

CELL = ["model", "stream", "group", "origin", "date", "horizon"]
"""What tells one forecast from another."""

_SPELLINGS = {
    "model": ("model", "model_id"),
    "stream": ("stream", "target"),
    "group": ("group", "location"),
    "origin": ("origin", "reference_date", "origin_date"),
    "date": ("date", "target_end_date"),
    "horizon": ("horizon",),
    "quantile": ("quantile", "output_type_id"),
    "value": ("value",),
}
_DEFAULTS = {"model": "", "stream": DEFAULT_STREAM, "group": DEFAULT_GROUP}


def read_forecasts(source: Source, notes: list[Note]) -> pd.DataFrame:
    """`CELL`, `quantile`, `value` and `lead`: the steps from the last date that was known.

    A folder stands for its forecasts.csv or, if it has none, for every table in it.
    """
    sources: Sequence[Source] = [source]
    if isinstance(source, str | Path) and (folder := Path(source)).is_dir():
        tables = [path for path in folder.iterdir() if path.suffix in (".csv", ".parquet")]
        sources = [path for path in tables if path.name == "forecasts.csv"] or sorted(tables)
        if not sources:
            raise InputError(f"The folder {folder} has no CSV or Parquet file of forecasts.")
    frame = pd.concat([_read(read_table(one), notes) for one in sources], ignore_index=True)
    for row in frame[frame.duplicated([*CELL, "quantile"])].head(1).itertuples():
        raise InputError(
            f"The forecast for '{row.group}' on {row.date:%Y-%m-%d}, made on "
            f"{row.origin:%Y-%m-%d}, has the level {row.quantile} twice. If the rows are from two "
            "models, add a column 'model'."
        )
    return frame


def _read(table: Table, notes: list[Note]) -> pd.DataFrame:
    columns = {
        ours: next(filter(None, map(table.find, spellings)), "")
        for ours, spellings in _SPELLINGS.items()
    }
    for ours, found in columns.items():
        if not found and ours not in _DEFAULTS:
            raise InputError(
                f"{table.name} has no column {' or '.join(map(repr, _SPELLINGS[ours]))}. Give the "
                "forecasts.csv of a backtest or a hubverse file first, and the truth second."
            )
    table, sampled = _scorable_rows(table, columns["date"], notes)
    numbers = [columns[name] for name in ("horizon", "value", "quantile")[: 3 - sampled]]
    frame = typed_frame(table, dates=[columns["origin"], columns["date"]], numbers=numbers)
    frame = pd.DataFrame({c: frame[name] if name else _DEFAULTS[c] for c, name in columns.items()})
    frame = frame.assign(**{c: table[columns[c]].labels() for c in _DEFAULTS if columns[c]})
    _require(table, np.isfinite(frame["value"]), "the value is missing")
    _require(table, frame["horizon"] % 1 == 0, "the horizon must be a whole number")
    frame["horizon"] = frame["horizon"].astype(np.int64)
    if sampled:
        notes.append(
            Note(
                Code.FORECASTS_READ,
                "There are only samples, so their quantiles at the usual 23 levels are scored.",
            )
        )
        quantiles = frame.groupby(CELL)["value"].quantile(LEVELS)
        frame = quantiles.rename_axis([*CELL, "quantile"]).reset_index()
    else:
        levels = frame["quantile"]
        _require(table, (levels > 0) & (levels < 1), "the level must be between 0 and 1")
    # A hub's reference date is the first that its forecasters did not know.
    lead = frame["horizon"] + (columns["origin"] == table.find("reference_date"))
    return frame.assign(quantile=frame["quantile"].round(6), lead=lead)


def _scorable_rows(table: Table, date: str, notes: list[Note]) -> tuple[Table, bool]:
    """A hub's dated quantiles or, failing those, its samples; and whether it is samples."""
    column = table.find("output_type")
    if column is None:
        return table, False
    dated = table[date].spread(text not in ("", "NA") for text in table[date].texts)
    for kind in ("quantile", "sample"):
        kept = dated & table[column].spread(text == kind for text in table[column].texts)
        if kept.any():
            if not kept.all():
                rows = plural(int((~kept).sum()), "row")
                notes.append(
                    Note(Code.UNSCORED_FORECASTS, f"Left out {rows} other than dated {kind}s.")
                )
            return table.rows(kept), kind == "sample"
    raise InputError(f"{table.name} has no quantiles or samples for a date, so nothing to score.")


def _require(table: Table, sound: pd.Series, problem: str) -> None:
    if not sound.all():
        raise InputError(f"{table.place(int(sound.argmin()))}: {problem}. Correct or remove it.")
