"""What the ensemble takes from a data set and from a table of past seasons."""

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data.dataset import Data
from epitide.data.declared import declared_steps
from epitide.data.measures import Measure, unit_of, zero_limits
from epitide.data.series import Series, shared_evenly
from epitide.forecasting.panel import CountSeries, steps_per_week
from epitide.forecasting.signals import PastSeasons
from epitide.keys import Key
from epitide.model.filling import held_denominators
from epitide.nowcasting import Reports, eventual_counts

_NOWCAST_DRAWS = 256
_FEWEST_ZEROS = 3
"""One or two are more likely faults than the foot of the scale."""


def count_series(data: Data, key: Key) -> dict[str, dict[str, CountSeries]]:
    """By stream and group, wherever there are any counts: as they are expected to end up.

    Other measures become large counts, as they do for a model.
    """
    found: dict[str, dict[str, CountSeries]] = {stream: {} for stream in data.streams}
    week = steps_per_week(data.step_days)
    for group in data.groups:
        draws = _NOWCAST_DRAWS if data.arrival != "none" or declared_steps(data, group) else 1
        series = as_modelled(data, group)
        dates = series.dates()
        eventual = eventual_counts(data, group, len(dates), draws, key.child(group))
        for stream, counts in eventual.items():
            if np.isfinite(counts[0]).any():
                unit = unit_for(series, stream)
                if _is_count_out_of(series, stream):
                    # The denominator is filling up too, so scaling by it completes the count.
                    counts = _centred(counts, series.own_counts(stream))
                counts = counts * to_latest_denominator(series, stream)
                counts = counts if unit == 1 else (counts / unit).round(3)
                # One stream of several may end early, and its forecast sets out from there.
                end = series.reports(stream)[0][-1] + 1 if len(eventual) > 1 else len(dates)
                doubt = np.log1p(np.nansum(counts[:, :end][:, -week:], axis=1)).var()
                found[stream][group] = CountSeries(dates[-1], counts.mean(0), float(doubt))
    return found


def as_modelled(data: Data, group: str) -> Series:
    """The series for the functions below, which must know if a denominator is incomplete."""
    return Reports(data, group).latest() if data.options.denominator else data.series(group)


def assumed_denominator(series: Series, stream: str) -> float | None:
    """What a forecast is out of, as the model holds it."""
    return float(_held_denominators(series, stream)[-1]) or None


def to_latest_denominator(series: Series, stream: str, are_forecasts: bool = False) -> Floats:
    """By step, factors that keep a change in testing from passing for a trend in counts.

    They are for the step's own count, or for the forecasts that were made at that step.
    """
    column, held = series.streams.index(stream), _held_denominators(series, stream)
    if series.denominators is None or not _is_count_out_of(series, stream):
        return np.ones(len(series))
    own = shared_evenly(series.denominators[:, column], series.carried[:, column])
    given = held if are_forecasts else own
    return held[-1] / np.where(given > 0, given, np.nan)


def _is_count_out_of(series: Series, stream: str) -> bool:
    is_share = series.measures[series.streams.index(stream)].is_share
    return not is_share and assumed_denominator(series, stream) is not None


def _centred(draws: Floats, figures: Floats) -> Floats:
    """With the same relative spread, about these figures."""
    means = draws.mean(0)
    return draws * (figures / np.where(means > 0, means, 1))


def _held_denominators(series: Series, stream: str) -> Floats:
    """After each step; 0 where there are none."""
    return held_denominators(series, series.streams.index(stream))[1:]


def unit_for(series: Series, stream: str) -> float:
    """The figure for which one of the regressions' counts stands."""
    column = series.streams.index(stream)
    if (measure := series.measures[column]) is Measure.COUNT:
        return 1.0
    if measure.is_share and (out_of := assumed_denominator(series, stream)):
        return measure.ceiling / out_of
    return unit_of(series.counts[:, column])


def reported_as_zero(series: Series, stream: str) -> float:
    """The figure below which a forecast is of a 0, if such a stream often has one."""
    column = series.streams.index(stream)
    figures, measure = series.counts[:, column], series.measures[column]
    if measure is Measure.COUNT or (figures == 0).sum() < _FEWEST_ZEROS:
        return 0.0
    if assumed_denominator(series, stream):
        return unit_for(series, stream) / 2
    return float(zero_limits(figures, measure)[-1]) if (figures > 0).any() else np.inf


def history_of(table: pd.DataFrame | None) -> PastSeasons:
    """From the table that `read_history` gives."""
    if table is None:
        return {}
    return {
        str(group): (rows["date"].to_numpy("datetime64[D]"), rows["value"].to_numpy(float))
        for group, rows in table.groupby("group")
    }
