"""A run's forecast in each of the layouts that `forecast` offers."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epitide.data import Data
from epitide.data.dates import given_date
from epitide.data.days import DateLike
from epitide.errors import InputError, suggestion
from epitide.forecasting import tables as layouts
from epitide.options.declaring import checked
from epitide.options.fitting import Options
from epitide.plan.plan import Plan
from epitide.prediction.estimates import predicted_rows
from epitide.prediction.outlook import Outlooks
from epitide.prediction.periods import long_periods, steps_ahead
from epitide.prediction.predictor import Predictor
from epitide.results.hub_targets import AddedTargets, with_added
from epitide.results.tables import group_makers
from epitide.results.writing import as_frame
from epitide.table_files import is_parquet, write_table
from epitide.tracking.group import GroupFit

FORMATS = ("estimates", "quantiles", "hubverse")


@dataclass(frozen=True)
class HubOptions:
    target: str | None = None
    reference_date: DateLike | None = None
    samples: int | None = None
    add_target: str | Iterable[str] | None = None
    season: str | None = None


def forecast_table(
    plan: Plan,
    data: Data,
    fits: Mapping[str, GroupFit],
    horizon: int | None,
    layout: str,
    hub: HubOptions,
) -> pd.DataFrame:
    """See `Run.forecast`."""
    checked(Options, {"horizon": horizon})
    steps = steps_ahead(plan, data, horizon)
    if layout not in FORMATS:
        raise InputError(f"There is no --format '{layout}'. {suggestion(layout, FORMATS)}")
    if layout != "hubverse" and hub != HubOptions():
        raise InputError(
            "--target, --reference-date, --samples, --add-target and --season need --format "
            "hubverse."
        )
    if layout == "estimates":
        predictions = predicted_rows(plan, data, fits, steps)
        makers = group_makers(plan, data, fits, predictions, only_predictions=True)
        shares = ((name, make().table("estimates")) for name, make in makers.items())
        table = as_frame("estimates", shares)
        asked = (table["kind"] == "forecast") | (plan.options.nowcast is not None)
        return table[asked].reset_index(drop=True)
    if steps == 0 and plan.options.nowcast is None:
        raise InputError("--horizon 0 leaves nothing to forecast. Raise it.")
    predictor = Predictor(plan, data, fits, steps, plan.options.nowcast)
    if layout == "quantiles":
        return layouts.quantile_table(last_date_and_today(data)[1], predictor.forecasts())
    if hub.add_target and not steps:
        raise InputError("--add-target needs a forecast. Raise --horizon above 0.")
    return _submission(plan, data, predictor, hub)


def write_forecast(table: pd.DataFrame, layout: str, path: str | os.PathLike[str]) -> None:
    """A hub's values are doubles in Parquet, but its counts have no decimal point in CSV."""
    if layout == "hubverse":
        table = (
            table.astype({"value": float}) if is_parquet(path) else layouts.with_whole_counts(table)
        )
    write_table(table, path)


def _submission(plan: Plan, data: Data, predictor: Predictor, hub: HubOptions) -> pd.DataFrame:
    last_date, today = last_date_and_today(data)
    targets = _targets(plan, data, hub.target)
    added = AddedTargets.asked(hub.add_target, hub.season, data, last_date)
    reference = layouts.reference_date(today, last_date, data.step_days)
    if hub.reference_date is not None:
        reference = np.datetime64(given_date(hub.reference_date, "--reference-date"))
    elif targets.keys() <= long_periods(data, plan.options.sum).keys():
        wanted = (each for each in predictor.forecasts() if each.stream in targets)
        ends = (end for each in wanted for end in each.known_dates if end > today)
        reference = min(ends, default=reference)
    further: list[tuple[str, str, pd.DataFrame | None]] = []

    def forecasts() -> Iterator[layouts.Forecast]:
        """Each group's paths serve all its targets, and are then dropped."""
        for group in filter(predictor.tracks.__contains__, data.groups):
            prediction = predictor.predict(group)
            yield from prediction.forecasts.values()
            outlooks = Outlooks(plan, data, predictor, group, prediction)
            further.extend((group, *each) for each in added.rows(outlooks, targets, reference))

    samples = layouts.HUB_SAMPLES if hub.samples is None else hub.samples
    table = layouts.hubverse_table(forecasts(), reference, targets, samples)
    return with_added(table, further) if added.kinds else table


def last_date_and_today(data: Data) -> tuple[np.datetime64, np.datetime64]:
    """Today is the latest day that the data know of."""
    last_date = max(data.series(group).dates()[-1] for group in data.groups)
    if data.arrival == "none":
        return last_date, last_date
    arrived = max(data.arrivals(group)["arrived"].max() for group in data.groups)
    return last_date, max(last_date, np.datetime64(arrived.date()))


def _targets(plan: Plan, data: Data, given: str | None) -> dict[str, str]:
    if given is None:
        disease, span = plan.options.disease, plan.options.sum
        return layouts.default_targets(
            data.streams, data.step_days, disease, span, data.measures, long_periods(data, span)
        )
    return given_targets(data, given)


def given_targets(data: Data, given: str) -> dict[str, str]:
    """By stream, from `--target`."""
    if len(data.streams) == 1:
        return {data.streams[0]: given.removeprefix(f"{data.streams[0]}=")}
    pairs = (part.partition("=") for part in given.split(","))
    targets = {stream.strip(): name.strip() for stream, _, name in pairs}
    if not all(targets.values()) or not targets.keys() <= set(data.streams):
        raise InputError(
            f"--target {given}: with several streams, name those to submit, as in "
            f'--target "{data.streams[0]}=NAME,{data.streams[1]}=NAME".'
        )
    return targets
