"""What the ensemble takes from a data set and from a table of past seasons."""

import numpy as np
import pandas as pd

from epitide.data.dataset import Data
from epitide.data.measures import Measure, unit_of
from epitide.data.series import Series
from epitide.forecasting.panel import CountSeries, steps_per_week
from epitide.forecasting.signals import PastSeasons
from epitide.keys import Key
from epitide.nowcasting import eventual_counts

_NOWCAST_DRAWS = 256


def count_series(data: Data, key: Key) -> dict[str, dict[str, CountSeries]]:
    """By stream and group, wherever there are any counts: as they are expected to end up.

    Other measures become large counts, as they do for a model.
    """
    tracks: dict[str, dict[str, CountSeries]] = {stream: {} for stream in data.streams}
    week = steps_per_week(data.step_days)
    for group in data.groups:
        draws = _NOWCAST_DRAWS if data.arrival != "none" or data.incomplete_steps(group) else 1
        series = data.series(group)
        dates = series.dates()
        eventual = eventual_counts(data, group, len(dates), draws, key.child(group))
        for stream, counts in eventual.items():
            if np.isfinite(counts[0]).any():
                unit = unit_for(series, stream)
                counts = counts if unit == 1 else (counts / unit).round(3)
                doubt = np.log1p(np.nansum(counts[:, -week:], axis=1)).var()
                tracks[stream][group] = CountSeries(dates[-1], counts.mean(0), float(doubt))
    return tracks


def unit_for(series: Series, stream: str) -> float:
    """The figure for which one of the regressions' counts stands."""
    column = series.streams.index(stream)
    return 1.0 if series.measures[column] is Measure.COUNT else unit_of(series.counts[:, column])


def history_of(table: pd.DataFrame | None) -> PastSeasons:
    """From the table that `read_history` gives."""
    if table is None:
        return {}
    return {
        str(group): (rows["date"].to_numpy("datetime64[D]"), rows["value"].to_numpy(float))
        for group, rows in table.groupby("group")
    }
