"""Which of a hub's targets each stream is, and the dates of that target's horizons."""

import datetime as dt
import re
from dataclasses import dataclass

from epitide.data import Data
from epitide.data.measures import Measure
from epitide.data.messages import listing, quoted
from epitide.errors import InputError, suggestion
from epitide.formatting import per
from epitide.hubs.config import Hub, Target, Task
from epitide.hubs.rounds import Round, as_horizon, days_to_horizon_zero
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
    task: Task
    target: Target
    dates: dict[int, dt.date]
    """By horizon."""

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
        name: (task, target)
        for name, (task, target) in round_.targets.items()
        if target.is_step_ahead and task.outputs.keys() & TYPES_WITH_FIGURES
    }
    if not offered:
        raise InputError(f"The round of {round_.date} takes no quantiles or samples by horizon.")
    if given is not None:
        names = given_targets(data, given)
    else:
        names = {stream: stream for stream in data.streams if stream in offered}
        names = names or _sole_match([target for _, target in offered.values()], plan, data)
    found = []
    for stream, name in names.items():
        if name not in offered:
            hint = suggestion(name, offered)
            raise InputError(f"The hub takes no forecast by horizon of {quoted(name)}. {hint}")
        task, target = offered[name]
        if mismatch := _mismatch(target, plan, data, stream):
            raise InputError(mismatch)
        found.append(Assignment(stream, task, target, _dates(hub, round_, task, target, data)))
    return found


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


def _dates(hub: Hub, round_: Round, task: Task, target: Target, data: Data) -> dict[int, dt.date]:
    step, name = _DAYS[str(target.time_unit)], quoted(target.name)
    horizons = sorted(h for h in map(as_horizon, task.values("horizon").allowed) if h is not None)
    if not horizons:
        raise InputError(f"The hub's {name} has no whole numbers as its task id 'horizon'.")
    shown = days_to_horizon_zero(hub, round_.column, target, step)
    zero = round_.date + dt.timedelta(shown or 0)
    dates = {horizon: zero + dt.timedelta(horizon * step) for horizon in horizons}
    if not any(task.lists_date(str(date)) for date in dates.values()):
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
