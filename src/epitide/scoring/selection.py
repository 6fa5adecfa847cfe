"""The forecasts that `--target` and `--exclude` leave to be scored."""

from collections.abc import Iterable

import pandas as pd

from epitide.data.messages import quoted
from epitide.errors import InputError, suggestion
from epitide.options.data import texts
from epitide.scoring.forecast_files import CELL, SPELLINGS

_COLUMNS = {spelling: ours for ours in CELL for spelling in SPELLINGS[ours]}


def selected(
    wide: pd.DataFrame, target: str | None, exclude: str | Iterable[str] | None
) -> pd.DataFrame:
    cells = wide.index.to_frame(index=False)
    kept = pd.Series(True, cells.index)
    if target is not None:
        kept &= _matching(cells["stream"], target, "--target")
    for text in texts(exclude):
        column, sign, value = (part.strip() for part in text.partition("="))
        if not sign or column not in _COLUMNS:
            hint = "" if not sign else f" {suggestion(column, _COLUMNS)}"
            raise InputError(f"--exclude {text}: write COLUMN=VALUE, as in location=US.{hint}")
        kept &= ~_matching(cells[_COLUMNS[column]], value, f"--exclude {column}")
    if not kept.any():
        raise InputError("--exclude leaves no forecast to score. Exclude less.")
    return wide[kept.to_numpy()]


def _matching(column: pd.Series, value: str, option: str) -> pd.Series:
    cells = column.astype(str).fillna("")
    if not (found := cells == value).any():
        hint = suggestion(value, cells.unique())
        raise InputError(f"{option}: no forecast has {quoted(value)}. {hint}")
    return found
