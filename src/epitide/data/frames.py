"""Grids as the tables and series that others use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data.days import timestamps
from epitide.data.grid import Grid
from epitide.data.options import ReadOptions
from epitide.data.records import DENOMINATOR, IMPORTED
from epitide.data.series import Series, shared_evenly
from epitide.data.stream_values import StreamValues

COLUMNS = ("group", "stream", "date", "value")
FURTHER_COLUMNS = (DENOMINATOR, "low", "high", IMPORTED)


def series_of(grid: Grid, streams: tuple[str, ...], step_days: int, options: ReadOptions) -> Series:
    def by_stream(columns: Sequence[Floats | None]) -> Floats:
        table = np.full((grid.shown.stop - grid.shown.start, len(columns)), np.nan)
        for i, column in enumerate(columns):
            if column is not None:
                table[:, i] = column[grid.shown]
        return table

    denominators = bounds = imported = None
    if options.denominator:
        denominators = by_stream([each.extras.get(DENOMINATOR) for each in grid.streams])
    if any(each.bounds for each in grid.streams):
        low, high = zip(*(each.bounds or (None, None) for each in grid.streams), strict=True)
        bounds = by_stream(low), by_stream(high)
    if options.imported:
        first = grid.streams[0]
        arrivals = first.extras.get(IMPORTED, np.zeros(len(grid.days)))
        if first.carried.any():
            # A report's imports are spread over its steps, but those with a row of their own stay.
            reported = np.nan_to_num(shared_evenly(arrivals, first.carried))
            arrivals = reported + np.where(first.carried, arrivals, 0)
        imported = arrivals[grid.shown].copy()
    return Series(
        np.datetime64(int(grid.days[grid.shown.start]), "D"),
        step_days,
        streams,
        by_stream([each.values for each in grid.streams]),
        np.column_stack([each.carried[grid.shown] for each in grid.streams]),
        measures=tuple(map(options.measure_of, streams)),
        denominators=denominators,
        bounds=bounds,
        imported=imported,
        week_starts=options.week_starts and step_days == 7,
    )


def known_figures(grids: Mapping[str, Grid], streams: Sequence[str]) -> pd.DataFrame:
    """`COLUMNS`, and those of `FURTHER_COLUMNS` that any figure has."""
    pieces = []
    for group, grid in grids.items():
        for name, stream in zip(streams, grid.streams, strict=True):
            at = grid.first + np.flatnonzero(~np.isnan(stream.values[grid.first :]))
            numbers = {column: values[at] for column, values in _numbers(stream).items()}
            pieces.append({"group": group, "stream": name, "date": grid.days[at], **numbers})
    further = [name for name in FURTHER_COLUMNS if any(name in piece for piece in pieces)]
    return _frame(pieces, (*COLUMNS, *further))


def _numbers(stream: StreamValues) -> dict[str, Floats]:
    ends = dict(zip(("low", "high"), stream.bounds or (), strict=False))
    return {"value": stream.values, **stream.extras, **ends}


def adjusted_figures(grids: Mapping[str, Grid], streams: Sequence[str]) -> pd.DataFrame:
    columns = ("group", "stream", "date", "before", "after", "reason")
    pieces = []
    for group, whole in grids.items():
        grid = whole.daily or whole
        for name, stream in zip(streams, grid.streams, strict=True):
            for reason, at, before, after in stream.adjustments:
                kept = at >= grid.first
                piece = group, name, grid.days[at[kept]], before[kept], after[kept], reason
                pieces.append(dict(zip(columns, piece, strict=True)))
    frame = _frame(pieces, columns)
    return frame.sort_values(["group", "stream", "date"], kind="stable", ignore_index=True)


def _frame(pieces: list[dict[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    """One frame from pieces that each hold, by column, a text or an array of days or values."""
    sizes = np.array([len(piece["date"]) for piece in pieces], dtype=np.int64)
    data = {}
    for name in columns:
        if name in ("group", "stream", "reason"):
            texts = pd.Series([piece[name] for piece in pieces], dtype=str)
            data[name] = texts.repeat(sizes).reset_index(drop=True)  # type: ignore[arg-type]
        else:
            parts = [
                piece[name] if name in piece else np.full(size, np.nan)
                for piece, size in zip(pieces, sizes, strict=True)
            ]
            values = np.concatenate([np.empty(0), *parts])
            data[name] = pd.Series(timestamps(values) if name == "date" else values)
    return pd.DataFrame(data)
