"""A run's forecast in each of the layouts that `forecast` offers."""

from collections.abc import Mapping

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
from epitide.prediction.predictor import Predictor
from epitide.results.tables import group_makers
from epitide.results.writing import as_frame
from epitide.tracking.group import GroupFit

FORMATS = ("estimates", "quantiles", "hubverse")


def forecast_table(
    plan: Plan,
    data: Data,
    fits: Mapping[str, GroupFit],
    horizon: int | None,
    layout: str,
    target: str | None,
    reference_date: DateLike | None,
    samples: int | None,
) -> pd.DataFrame:
    """See `Run.forecast`."""
    checked(Options, {"horizon": horizon})
    steps = plan.horizon(data.step_days) if horizon is None else horizon
    if layout not in FORMATS:
        raise InputError(f"There is no --format '{layout}'. {suggestion(layout, FORMATS)}")
    if layout != "hubverse" and (target, reference_date, samples) != (None, None, None):
        raise InputError("--target, --reference-date and --samples need --format hubverse.")
    if layout == "estimates":
        predictions = predicted_rows(plan, data, fits, steps)
        makers = group_makers(plan, data, fits, predictions, only_predictions=True)
        shares = ((name, make().table("estimates")) for name, make in makers.items())
        table = as_frame("estimates", shares)
        asked = (table["kind"] == "forecast") | (plan.options.nowcast is not None)
        return table[asked].reset_index(drop=True)
    if steps == 0 and plan.options.nowcast is None:
        raise InputError("--horizon 0 leaves nothing to forecast. Raise it.")
    forecasts = Predictor(plan, data, fits, steps, plan.options.nowcast).forecasts()
    last_date, today = _last_date_and_today(data)
    if layout == "quantiles":
        return layouts.quantile_table(today, forecasts)
    reference = layouts.reference_date(today, last_date, data.step_days)
    if reference_date is not None:
        reference = np.datetime64(given_date(reference_date, "--reference-date"))
    samples = layouts.HUB_SAMPLES if samples is None else samples
    return layouts.hubverse_table(forecasts, reference, _targets(plan, data, target), samples)


def _last_date_and_today(data: Data) -> tuple[np.datetime64, np.datetime64]:
    """Today is the latest day that the data know of."""
    last_date = max(data.series(group).dates()[-1] for group in data.groups)
    if data.arrival == "none":
        return last_date, last_date
    arrived = max(data.arrivals(group)["arrived"].max() for group in data.groups)
    return last_date, max(last_date, np.datetime64(arrived.date()))


def _targets(plan: Plan, data: Data, given: str | None) -> dict[str, str]:
    if given is None:
        options = plan.options
        return layouts.default_targets(data.streams, data.step_days, options.disease, options.sum)
    if len(data.streams) == 1:
        return {data.streams[0]: given}
    pairs = (part.partition("=") for part in given.split(","))
    targets = {stream.strip(): name.strip() for stream, _, name in pairs}
    if not all(targets.values()) or not targets.keys() <= set(data.streams):
        raise InputError(
            f"--target {given}: with several streams, name those to submit, as in "
            f'--target "{data.streams[0]}=NAME,{data.streams[1]}=NAME".'
        )
    return targets
