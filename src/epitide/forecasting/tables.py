"""Sample paths as tables: our own quantile layout, and the hubverse's."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epitide.arrays import Floats, Integers
from epitide.data.measures import Measure
from epitide.errors import InputError
from epitide.options.diseases import may_be_influenza

LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
HUB_SAMPLES = 100
FLUSIGHT_TARGET = "wk inc flu hosp"
# Hubs take a forecast of the week before the reference date, but of none earlier.
_EARLIEST_HUB_HORIZON = -1


@dataclass(frozen=True)
class Forecast:
    """Joint draws of one stream of one group."""

    group: str
    stream: str
    last_date: np.datetime64
    step_days: int
    paths: Floats
    """Draws, in random order, by horizons."""
    first_horizon: int = 1
    is_periodic: bool = False
    """Whether it is of fortnights or months, and so is NaN but at their ends."""

    @property
    def horizons(self) -> Integers:
        return self.first_horizon + np.arange(self.paths.shape[1])

    @property
    def dates(self) -> np.ndarray:
        return self.last_date.astype("datetime64[D]") + self.horizons * self.step_days

    @property
    def known_dates(self) -> np.ndarray:
        return self.dates[~np.isnan(self.paths[0])]

    def quantiles(self) -> Floats:
        """Horizons by `LEVELS`. Each is one of the draws, so counts stay whole."""
        return np.sort(self.paths.T)[:, (LEVELS * len(self.paths)).astype(int)]


def quantile_table(origin: np.datetime64, forecasts: Iterable[Forecast]) -> pd.DataFrame:
    """`origin,group,stream,date,horizon,quantile,value`."""
    columns: dict[str, list[np.ndarray]] = {}
    for forecast in forecasts:
        values = forecast.quantiles()
        found = {
            "group": np.full(values.size, forecast.group, dtype=object),
            "stream": np.full(values.size, forecast.stream, dtype=object),
            "date": forecast.dates.repeat(len(LEVELS)).astype("datetime64[ns]"),
            "horizon": forecast.horizons.repeat(len(LEVELS)),
            "quantile": np.tile(LEVELS, len(values)),
            "value": values.ravel(),
        }
        for name, column in found.items():
            columns.setdefault(name, []).append(column)
    if not columns:
        return pd.DataFrame()
    table = pd.DataFrame({name: np.concatenate(parts) for name, parts in columns.items()})
    table.insert(0, "origin", origin.astype("datetime64[ns]"))
    return _whole_values(table)


def hubverse_table(
    forecasts: Iterable[Forecast],
    reference_date: np.datetime64,
    targets: dict[str, str],
    samples: int = HUB_SAMPLES,
) -> pd.DataFrame:
    """A hub submission: quantiles and, unless `samples` is 0, that many joint paths.

    Args:
        reference_date: the date of the hub's horizon 0.
        targets: the hub's name for each stream that is to be submitted.
    """
    pieces = []
    for number, forecast in enumerate(forecasts, 1):
        if forecast.stream not in targets:
            continue
        if samples not in range(len(forecast.paths) + 1):
            raise InputError(
                f"--samples {samples}: give a number from 0 to {len(forecast.paths):,}."
            )
        days = (forecast.dates - reference_date.astype("datetime64[D]")).astype(np.int64)
        if days[0] % forecast.step_days:
            raise InputError(
                f"The reference date {reference_date} is not a whole number of weeks from the "
                f"data's {forecast.last_date}. Date each week by its last day, as the hub does."
            )
        horizons = days // forecast.step_days
        if forecast.is_periodic:
            ends = forecast.known_dates
            horizons = ends.searchsorted(forecast.dates) - ends.searchsorted(reference_date)
        # A path keeps its name across horizons, and no two places share a name.
        names = [*map(str, LEVELS), *(f"g{number}s{draw + 1}" for draw in range(samples))]
        piece = pd.DataFrame(
            {
                "reference_date": reference_date.astype("datetime64[ns]"),
                "target": targets[forecast.stream],
                "horizon": horizons.repeat(len(names)),
                "target_end_date": forecast.dates.repeat(len(names)).astype("datetime64[ns]"),
                "location": forecast.group,
                "output_type": (["quantile"] * len(LEVELS) + ["sample"] * samples) * len(days),
                "output_type_id": names * len(days),
                "value": np.hstack([forecast.quantiles(), forecast.paths[:samples].T]).ravel(),
            }
        )
        pieces.append(piece[piece["horizon"] >= _EARLIEST_HUB_HORIZON])
    if not any(piece["value"].notna().any() for piece in pieces):
        raise InputError(f"Nothing is forecast for {reference_date} or later. Raise --horizon.")
    return _whole_values(pd.concat(pieces, ignore_index=True))


def reference_date(today: np.datetime64, last_date: np.datetime64, step_days: int) -> np.datetime64:
    """The end of the first reporting period that is not over by `today`."""
    periods = (today - last_date).astype("timedelta64[D]").astype(int) // step_days + 1
    return last_date.astype("datetime64[D]") + periods * step_days


def default_targets(
    streams: tuple[str, ...],
    step_days: int,
    disease: str | None,
    sum_steps: int = 1,
    measures: Mapping[str, Measure] | None = None,
    periods: Mapping[str, str] | None = None,
) -> dict[str, str]:
    """FluSight's target for lone weekly counts of no other disease; else names in its style."""
    step = ("" if sum_steps == 1 else f"{sum_steps} ") + ("wk" if step_days == 7 else "day")
    names = {}
    for stream in streams:
        measure = (measures or {}).get(stream, Measure.COUNT)
        kind = "" if measure is Measure.COUNT else f" {measure}"
        names[stream] = f"{(periods or {}).get(stream, step)} inc {stream}{kind}"
    if may_be_influenza(disease) and names == {streams[0]: f"wk inc {streams[0]}"}:
        return {streams[0]: FLUSIGHT_TARGET}
    return names


def with_whole_counts(table: pd.DataFrame) -> pd.DataFrame:
    """For writing: counts have no decimal point, even in a column that has shares as well."""
    values = [int(v) if v % 1 == 0 and v < 2**53 else v for v in table["value"].tolist()]
    return table.assign(value=pd.Series(values, table.index, dtype=object))


def _whole_values(table: pd.DataFrame) -> pd.DataFrame:
    """The known values; counts without a decimal point, which hubs require of samples."""
    table = table.dropna(subset="value", ignore_index=True)
    whole = (table["value"] % 1 == 0).all() and table["value"].max() < 2**53
    return table.astype({"value": np.int64}) if whole else table
