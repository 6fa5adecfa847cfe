"""Reads the truth: any file of counts, or a hub's time series or oracle output."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from epitide.data.dataset import Data
from epitide.data.options import read_options
from epitide.data.reading.reader import data_in
from epitide.data.reading.side_tables import typed_frame
from epitide.data.reading.sources import Source, read_table
from epitide.data.reading.table import Table
from epitide.errors import InputError
from epitide.notes import Code, Note
from epitide.scoring.folders import tables_in, target_source

_ORACLE_VALUE = "oracle_value"
# The columns of `epitide read` and of hubs' target data, which need no option to be recognised.
_USUAL_COLUMNS = {
    "group": ("group", "location"),
    "date": ("date", "target_end_date", "target_date", "truth_date"),
    "count": (_ORACLE_VALUE, "value", "observation"),
    "vintage": ("as_of",),
}
# For the other types of output, an oracle value is 0 or 1.
TYPES_WITH_FIGURES = {"quantile", "sample", "mean", "median"}


def read_truth(table: Table, streams: Sequence[str], reading: Mapping[str, Any]) -> dict[str, Data]:
    """By the truth's own names for its streams or targets. Those in `streams` are preferred."""
    reading = dict(reading)
    if table.find(_ORACLE_VALUE):
        table = _oracle_figures(table)
    if not reading.keys() & {"line_list", "report_date", "sum_columns", "group_columns"}:
        for option in _USUAL_COLUMNS:
            column = _usual(table, option)
            # One version of the data says nothing of what was known earlier.
            if column and (option != "vintage" or _has_versions(table, column)):
                reading.setdefault(option, column)
        reading = {"fractions": "keep", "cumulative": False, **reading}
    options = read_options(reading)
    column = table.find("stream") or table.find("target")
    if column is None:
        data = data_in(table, options)
        return dict.fromkeys(data.streams, data)
    if chosen := [value for name, value in options.where if table.find(name) == column]:
        data = data_in(table, options)
        return dict.fromkeys(
            chosen if len(chosen) == len(data.streams) == 1 else data.streams, data
        )
    names = [name for name in table[column].texts if name in streams] or table[column].texts
    return {
        name: data_in(table, options.changed(where=(*options.where, (column, name))))
        for name in names
    }


def _usual(table: Table, option: str) -> str | None:
    return next(filter(None, map(table.find, _USUAL_COLUMNS[option])), None)


def _has_versions(table: Table, column: str) -> bool:
    return len(table[column].texts) > 1 and not table.find(_ORACLE_VALUE)


def truth_table(source: Source, reading: Mapping[str, Any], notes: list[Note]) -> Table:
    if isinstance(source, str) and source == "-":
        raise InputError("The truth must be a file. Only the forecasts can be standard input.")
    if isinstance(source, str | Path) and Path(source).is_dir():
        source = target_source(Path(source))
        notes.append(Note(Code.FORECASTS_READ, f"The truth is {source}."))
        if source.is_dir():
            return _joined_parts(source)
    return read_table(source, sheet=reading.get("sheet"), encoding=reading.get("encoding"))


def _joined_parts(folder: Path) -> Table:
    """A table kept in several files, where a folder named COLUMN=VALUE stands for a column."""
    parts = []
    for path in tables_in(folder, nested=True):
        pairs = (name.partition("=") for name in path.relative_to(folder).parent.parts)
        named = {unquote(column): unquote(value) for column, sign, value in pairs if sign}
        parts.append(typed_frame(read_table(path)).assign(**named))
    if not parts:
        raise InputError(f"The folder {folder} has no CSV or Parquet file. Give a file of truth.")
    table = read_table(pd.concat(parts, ignore_index=True))
    table.name = str(folder)
    return table


def _oracle_figures(table: Table) -> Table:
    """The latest version of each figure, once: a hub repeats it for every horizon and type."""
    kept = np.ones(len(table), dtype=bool)
    if column := table.find("output_type"):
        kept &= table[column].spread(text in TYPES_WITH_FIGURES for text in table[column].texts)
    if column := _usual(table, "date"):
        kept &= table[column].spread(text not in ("", "NA") for text in table[column].texts)
    if not kept.any():
        raise InputError(
            f"{table.name} has no oracle value of a quantile or sample for a date. Give the hub's "
            "time series as the truth."
        )
    table, value, version = table.rows(kept), table.find(_ORACLE_VALUE), table.find("as_of")
    repeating = {value, version, *map(table.find, ("horizon", "output_type", "output_type_id"))}
    repeating |= set(map(table.find, ("reference_date", "origin_date")))
    keys = [name for name in table.names if name not in repeating]
    cells = typed_frame(table, dates=[version] if version else [], numbers=[str(value)])
    is_latest = pd.Series(True, cells.index)
    if version and keys:
        is_latest = cells[version] == cells.groupby(keys)[version].transform("max")
    is_new = ~cells.assign(_latest=is_latest).duplicated([*keys, value, "_latest"])
    return table.rows((is_latest & is_new).to_numpy())
