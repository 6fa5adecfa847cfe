"""What happened, and what had been published of it at each origin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from epitide.arrays import Floats
from epitide.data.dataset import Data
from epitide.data.messages import listing
from epitide.data.reading.reader import read
from epitide.data.reading.sources import Source, read_table
from epitide.errors import InputError

# The columns of `epitide read` and of hubs' target data, which need no option to be recognised.
_USUAL_COLUMNS = {
    "group": ("group", "location"),
    "date": ("date", "target_end_date"),
    "count": ("value", "observation"),
    "vintage": ("as_of",),
}


@dataclass(frozen=True)
class Truth:
    """One stream, as trailing totals over `sum_steps`."""

    data: Data
    stream: str
    sum_steps: int = 1

    def outcomes(self, group: str) -> pd.Series:
        """The latest values by date. One that takes in another date's count is left unknown."""
        if group not in self.data.groups:
            return pd.Series(index=pd.DatetimeIndex([]), dtype=float)
        series = self.data.series(group)
        carried = pd.Series(series.carried[:, series.streams.index(self.stream)])
        cut = carried | carried.shift(self.sum_steps, fill_value=False)
        totals = pd.Series(self._totals(series.own_counts(self.stream))).round(9).mask(cut)
        return totals.set_axis(series.dates().astype("datetime64[ns]"))

    def known(self, group: str, origin: pd.Timestamp, last_date: pd.Timestamp) -> Floats:
        """The values up to `last_date`; as they stood at the origin, if the data say."""
        data = self.data.only(group)
        data = data.as_of(last_date if data.arrival == "none" else origin)
        if not data.groups:
            return np.empty(0)
        series = data.series(group, through=last_date)
        totals = self._totals(series.own_counts(self.stream))
        return totals[series.dates() <= last_date.to_datetime64()]

    def _totals(self, counts: Floats) -> Floats:
        padded = np.append(np.full(self.sum_steps - 1, np.nan), counts)
        return sliding_window_view(padded, self.sum_steps).sum(1)


def truth_by_stream(
    source: Data | Source, streams: Sequence[str], sum_steps: int, reading: Mapping[str, Any]
) -> dict[str, Truth]:
    """The truth for each of the forecasts' streams that has one."""
    if isinstance(source, Data):
        found = dict.fromkeys(source.streams, source)
    else:
        found = _read(source, streams, dict(reading))
    truths = {name: Truth(data, _own_name(data, name), sum_steps) for name, data in found.items()}
    if len(streams) == len(truths) == 1:
        return dict(zip(streams, truths.values(), strict=True))
    if not truths.keys() & set(streams):
        raise InputError(
            f"The forecasts are of {listing(streams)}, but the truth is of {listing(truths)}. "
            f'Say which column holds which, as in --count "{streams[0]}=COLUMN".'
        )
    return truths


def _own_name(data: Data, name: str) -> str:
    return name if name in data.streams else data.streams[0]


def _read(source: Source, streams: Sequence[str], reading: dict[str, Any]) -> dict[str, Data]:
    if isinstance(source, str) and source == "-":
        raise InputError("The truth must be a file. Only the forecasts can be standard input.")
    table = read_table(source, sheet=reading.get("sheet"), encoding=reading.get("encoding"))
    if not reading.keys() & {"line_list", "report_date", "sum_columns", "group_columns"}:
        for option, usual in _USUAL_COLUMNS.items():
            if column := next(filter(None, map(table.find, usual)), None):
                reading.setdefault(option, column)
        reading = {"fractions": "keep", "cumulative": False, **reading}
    column = table.find("stream") or table.find("target")
    if column is None or "where" in reading:
        data = read(source, **reading)
        return dict.fromkeys(data.streams, data)
    names = [name for name in table[column].texts if name in streams] or table[column].texts
    return {name: read(source, where={column: name}, **reading) for name in names}
