"""Which of a hub's targets each stream is, and the dates of that target's horizons."""

import datetime as dt
import re
from dataclasses import dataclass

from epitide.data import Data
from epitide.data.measures import Measure
from epitide.data.messages import listing, quoted
from epitide.errors import InputError, suggestion
from epitide.formatting import per
from epitide.hubs.config import DATE_COLUMNS, Hub, Target
from epitide.hubs.horizons import as_horizon, days_to_horizon_zero
from epitide.hubs.rounds import Offer, Round, allowed_by
from epitide.hubs.rows import unfillable
from epitide.options.diseases import preset_name
from epitide.plan.plan import Plan
from epitide.prediction.periods import long_periods
from epitide.results.forecast_table import given_targets
from epitide.scoring.truth_files import TYPES_WITH_FIGURES

_DAYS = {"day": 1, "week": 7}
_UNITS = {
    Measure.PROPORTION: r"\bproportion",
    Measure.PERCENT: r"\bpercent|%",
    Measure.RATE: r"\brate\b|\bper [\d,]+",
    Measure.COUNT: r"\bcounts?\b",
}
_DISEASES = {"influenza": r"\b(flu|influenza)\b", "covid-19": r"\bcovid", "rsv": r"\brsv\b"}


@dataclass(frozen=True)
class Assignment:
    """A stream, and the target that it is submitted as."""

    stream: str
    offers: list[Offer]
    dates: dict[int, dt.date]
    """By horizon."""
    warnings: list[str]

    @property
    def target(self) -> Target:
        return self.offers[0].target

    @property
    def step_days(self) -> int:
        return _DAYS[str(self.target.time_unit)]

    @property
    def horizon_zero(self) -> dt.date:
        horizon, date = next(iter(self.dates.items()))
        return date - dt.timedelta(horizon * self.step_days)


def assignments(
    hub: Hub, round_: Round, plan: Plan, data: Data, given: str | None
) -> list[Assignment]:
    offered = {
        name: usable
        for name, offers in round_.targets.items()
        if (usable := [each for each in offers if _has_figures_by_horizon(each)])
    }
    if not offered:
        raise InputError(f"The round of {round_.date} takes no quantiles or samples by horizon.")
    if given is not None:
        names = given_targets(data, given)
    else:
        names = {stream: stream for stream in data.streams if stream in offered}
        names = names or _sole_match([offers[0].target for offers in offered.values()], plan, data)
    found = []
    for stream, name in names.items():
        if name not in offered:
            hint = suggestion(name, offered)
            raise InputError(f"The hub takes no forecast by horizon of {quoted(name)}. {hint}")
        if mismatch := _mismatch(offered[name][0].target, plan, data, stream):
            raise InputError(mismatch)
        offers, warnings = fillable(offered[name], round_), list[str]()
        dates = _dates(hub, round_, offers, data, warnings)
        found.append(Assignment(stream, offers, dates, warnings))
    return found


def fillable(offers: list[Offer], round_: Round) -> list[Offer]:
    """Those of a target's tasks that one forecast serves, which is not of two age groups."""
    target = offers[0].target
    for column in round_.rules.columns:
        if column in (round_.column, *DATE_COLUMNS, *(target.keys or {})):
            continue
        listed = [each for each in offers if each.task.values(column).allowed]
        if column in ("location", "horizon"):
            offers = listed or offers
        elif len(listed) < len(offers):
            offers = [each for each in offers if not each.task.values(column).allowed]
        elif len(allowed := allowed_by(offers, column)) > 1:
            raise unfillable(target, column, allowed)
    return offers


def _has_figures_by_horizon(offer: Offer) -> bool:
    return offer.target.is_step_ahead and bool(offer.task.outputs.keys() & TYPES_WITH_FIGURES)


def _sole_match(targets: list[Target], plan: Plan, data: Data) -> dict[str, str]:
    stream, names = data.streams[0], listing(target.name for target in targets)
    if len(data.streams) > 1:
        raise InputError(
            f"The hub takes {names}. Say which of the run's streams to submit as which, as in "
            f'--target "{stream}={targets[0].name}".'
        )
    suited = [target for target in targets if not _mismatch(target, plan, data, stream)]
    if not suited:
        raise InputError(" ".join(str(_mismatch(each, plan, data, stream)) for each in targets[:3]))
    suited = [target for target in suited if not _is_other_disease(target, plan.options.disease)]
    if not suited:
        raise InputError(
            f"The hub takes {names}, but this run was fitted with --disease "
            f"{plan.options.disease}. Check --hub, or submit it all the same with --target NAME."
        )
    if len(suited) > 1:
        raise InputError(f"The hub takes {names}. Say which this run is of, with --target NAME.")
    return {stream: suited[0].name}


def _is_other_disease(target: Target, disease: str | None) -> bool:
    named = [each for each, words in _DISEASES.items() if re.search(words, target.name.lower())]
    return bool(disease and named) and preset_name(str(disease)) not in named


def _mismatch(target: Target, plan: Plan, data: Data, stream: str) -> str | None:
    """Why the stream cannot be this target."""
    name, measure = quoted(target.name), data.measures[stream]
    days = data.step_days * plan.options.sum
    if re.search(r"\bcum", target.name.lower()):
        return f"The hub's {name} is a running total, which epitide does not submit."
    if target.time_unit not in _DAYS or stream in long_periods(data, plan.options.sum):
        return f"{stream} cannot be submitted as {name}: --hub is for daily and weekly figures."
    if (wanted := _DAYS[target.time_unit]) != days:
        remedy = "with --aggregate week" if (days, wanted) == (1, 7) else "such figures"
        return f"The hub's {name} is {per(wanted)}, but {stream} is {per(days)}. Fit {remedy}."
    unit = next((m for m, words in _UNITS.items() if re.search(words, target.units.lower())), None)
    if unit not in (None, measure):
        return (
            f"The hub's {name} is in {quoted(target.units)}, but {stream} was fitted as "
            f"{measure.plural}. Fit the hub's own figures, with --measure {unit}."
        )
    return None


def _dates(
    hub: Hub, round_: Round, offers: list[Offer], data: Data, warnings: list[str]
) -> dict[int, dt.date]:
    target = offers[0].target
    step, name = _DAYS[str(target.time_unit)], quoted(target.name)
    horizons = sorted(h for h in map(as_horizon, allowed_by(offers, "horizon")) if h is not None)
    if not horizons:
        raise InputError(f"The hub's {name} has no whole numbers as its task id 'horizon'.")
    shown = days_to_horizon_zero(hub, round_.column, target, step, warnings)
    zero = round_.date + dt.timedelta(shown)
    dates = {horizon: zero + dt.timedelta(horizon * step) for horizon in horizons}
    if not any(task.lists_date(str(date)) for task, _ in offers for date in dates.values()):
        raise InputError(
            f"The hub lists none of the dates {dates[horizons[0]]} to {dates[horizons[-1]]} for "
            f"{name}. If its horizons do not count from the round's date, put a submission that it "
            f"has accepted in a model's folder in {hub.output_folder}, to show how they do."
        )
    start = data.series(data.groups[0]).start.astype("M8[D]").item()
    if (zero - start).days % data.step_days:
        raise InputError(
            f"The hub's weeks end on a {zero:%A}, but the data's are dated on a {start:%A}. Date "
            "each week by its last day, as the hub does."
        )
    return dates
