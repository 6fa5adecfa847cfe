"""A run's forecast as the table that a hub's current round takes."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data import Data
from epitide.data.dates import given_date
from epitide.data.messages import listing, quoted
from epitide.errors import InputError
from epitide.forecasting.tables import Forecast
from epitide.formatting import plural
from epitide.hubs.config import Hub
from epitide.hubs.locations import locations_of, total_location
from epitide.hubs.rounds import Round, candidate_rounds
from epitide.hubs.rows import Rows, joined, output_rows, sample_counts, summary_rows
from epitide.hubs.season_targets import CannotGive, SeasonTargets, named_kinds
from epitide.hubs.targets import Assignment, assignments
from epitide.hubs.validation import require_valid
from epitide.plan.plan import Plan
from epitide.prediction.outlook import Outlooks
from epitide.prediction.predictor import Predictor
from epitide.results.forecast_table import HubOptions, last_date_and_today
from epitide.results.hub_targets import KINDS, PEAK, RATE_CHANGE
from epitide.tracking.group import GroupFit

_STALE_DAYS, _FURTHEST_DAYS = 14, 371


@dataclass(frozen=True)
class Submission:
    round: Round
    rows: pd.DataFrame
    steps: int
    """How far past the data it reaches."""
    notes: list[str]
    warnings: list[str]


@dataclass
class _Stream:
    """Gathers the rows of one stream's targets, a location at a time."""

    assigned: Assignment
    season: SeasonTargets
    locations: dict[str, str]
    total: str | None
    samples: list[int]
    """For each of the target's tasks."""
    last_date: dt.date
    rows: list[Rows] = field(default_factory=list)
    lacking: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    """The locations without a target, by its name and the reason."""

    @property
    def dates(self) -> list[dt.date]:
        return [*self.assigned.dates.values(), *self.season.change_dates]

    def add(
        self, location: str, paths: Floats, population: float | None, outlooks: Outlooks | None
    ) -> None:
        """From draws by `dates`."""
        own, changing = np.split(paths, [len(self.assigned.dates)], axis=1)
        self.rows += self._by_horizon(location, own)
        added = {
            PEAK: self.season.peak(location, outlooks),
            RATE_CHANGE: self.season.changes(location, changing, population),
        }
        for kind in self.season.kinds:
            try:
                self.rows += added[kind]
            except CannotGive as reason:
                self.lacking.setdefault((f"The {kind} target", str(reason)), []).append(location)

    def _by_horizon(self, location: str, paths: Floats) -> Iterator[Rows]:
        for (horizon, date), draws in zip(self.assigned.dates.items(), paths.T, strict=True):
            cell = {"location": location, "horizon": str(horizon), "date": str(date)}
            takers = [
                (offer, samples)
                for offer, samples in zip(self.assigned.offers, self.samples, strict=True)
                if offer.task.lists("location", location)
                and offer.task.lists("horizon", str(horizon))
            ]
            # The hub may yet revise a figure, so a forecast that it is certain is not volunteered.
            if date <= self.last_date and not np.ptp(draws) > 0:
                takers = [t for t in takers if str(horizon) in t[0].task.values("horizon").required]
            dated = [taker for taker in takers if taker[0].task.lists_date(str(date))]
            if takers and (np.isnan(draws).any() or not dated):
                reason = (
                    "The data cannot give it."
                    if np.isnan(draws).any()
                    else "The hub does not list its date."
                )
                self.lacking.setdefault((f"Horizon {horizon}", reason), []).append(location)
                continue
            for offer, samples in dated:
                yield from ((offer, rows) for rows in summary_rows(cell, offer.task, draws))
                if samples:
                    ids, output = map(str, range(samples)), offer.task.outputs["sample"]
                    yield offer, output_rows(cell, "sample", output, ids, draws[:samples])

    def cells(self) -> list[pd.DataFrame]:
        """A row of each forecast of the stream's own target."""
        name = self.assigned.target.name
        return [rows.head(1) for offer, rows in self.rows if offer.target.name == name]


def submission(
    hub: Hub,
    plan: Plan,
    data: Data,
    fits: Mapping[str, GroupFit],
    options: HubOptions,
    total: str | None,
) -> Submission:
    """Raises `InputError` for one that the hub would reject, unless for want of other targets."""
    last_date, today = (day.astype("M8[D]").item() for day in last_date_and_today(data))
    round_, assigned = _round(hub, plan, data, options, last_date, today)
    fitted = [group for group in data.groups if not fits[group].failure]
    warnings = list(_timing_warnings(round_, last_date, today))
    warnings += [text for each in assigned for text in each.warnings]
    named = named_kinds(options.add_target)
    streams = [
        _Stream(
            each,
            SeasonTargets.asked(round_, each, named),
            locations_of(each, data),
            total_location(each, data, fitted, total, warnings),
            sample_counts(each.offers, options.samples),
            last_date,
        )
        for each in assigned
    ]
    for kind in KINDS:
        if kind in named and not any(kind in stream.season.kinds for stream in streams):
            raise InputError(f"The hub takes no {kind} target of this run. Leave out --add-target.")
    days = [(date - last_date).days for stream in streams for date in stream.dates]
    if max(map(abs, days)) > _FURTHEST_DAYS:
        raise InputError(
            f"The round of {round_.date} has horizons over a year from the data, which end on "
            f"{last_date}. Update the run."
        )
    steps, back = max(1, max(days) // data.step_days), max(0, -min(days) // data.step_days)
    _gather(streams, plan, data, Predictor(plan, data, fits, steps, back), fitted)
    for stream in streams:
        if not stream.cells():
            name = quoted(stream.assigned.target.name)
            raise InputError(f"The data give no horizon of {name} that the hub takes.")
        for (what, reason), places in stream.lacking.items():
            warnings.append(f"{what} is left out for {listing(places, 4)}. {reason}")
    rows = joined((part for stream in streams for part in stream.rows), round_)
    require_valid(rows, round_)
    return Submission(round_, rows, steps, list(_notes(streams, round_)), warnings)


def _round(
    hub: Hub, plan: Plan, data: Data, options: HubOptions, last_date: dt.date, today: dt.date
) -> tuple[Round, list[Assignment]]:
    """The first round whose forecasters could not have known more than the run does."""
    given = options.reference_date
    asked = None if given is None else given_date(given, "--reference-date")
    # A date's figure is not published until that date is over.
    for round_ in candidate_rounds(hub, asked, max(today, last_date + dt.timedelta(1))):
        assigned = assignments(hub, round_, plan, data, options.target)
        future = [day for each in assigned for horizon, day in each.dates.items() if horizon > 0]
        deadline = round_.window[1] or round_.date
        if last_date <= deadline and all(day > last_date for day in future):
            return round_, assigned
    raise InputError(
        f"The data run to {last_date}, which nobody knew in the round of {round_.date}. Give a "
        "later --reference-date, or fit with --as-of or --until."
    )


def _timing_warnings(round_: Round, last_date: dt.date, published: dt.date) -> Iterator[str]:
    first, last = round_.window
    # Hubs extend a deadline when their data are late, so this is not refused.
    if published > (deadline := last or round_.date):
        yield (
            f"The data include figures published on {published}, after the round's deadline, so "
            f"the forecast has hindsight. To replay the round, fit with --as-of {deadline}."
        )
    if last and dt.date.today() > last:
        yield (
            f"The round of {round_.date} closed on {last}, so the hub will not take this file. "
            "For a later round, update the run or give --reference-date."
        )
    elif first and dt.date.today() < first:
        yield f"The round of {round_.date} does not open until {first}."
    if (round_.date - last_date).days >= _STALE_DAYS:
        yield f"The data end on {last_date}, long before the round. Update the run if you can."


def _gather(
    streams: Sequence[_Stream], plan: Plan, data: Data, predictor: Predictor, groups: Sequence[str]
) -> None:
    """Each group's paths serve all its targets and the total, and are then dropped."""
    sums: dict[str, Floats] = {}
    for group in groups:
        prediction = predictor.predict(group)
        outlooks = Outlooks(plan, data, predictor, group, prediction)
        for stream in streams:
            name = stream.assigned.stream
            if group != stream.total:
                paths = _on_dates(prediction.forecasts[name], stream.dates)
                stream.add(stream.locations[group], paths, predictor.population(group), outlooks)
                sums[name] = sums.get(name, 0) + paths
    for stream in streams:
        if stream.total is not None:
            people = [predictor.population(group) or 0 for group in groups if group != stream.total]
            population = sum(people) if all(people) else None
            stream.add(stream.total, sums[stream.assigned.stream], population, None)


def _on_dates(forecast: Forecast, dates: Sequence[dt.date]) -> Floats:
    """Draws by dates; NaN at a date that the forecast does not have."""
    paths = pd.DataFrame(forecast.paths, columns=forecast.dates.tolist())
    return paths.reindex(columns=list(dates)).to_numpy(float)


def _notes(streams: Sequence[_Stream], round_: Round) -> Iterator[str]:
    for stream in streams:
        own, name = stream.assigned, stream.assigned.target.name
        cells = pd.concat(stream.cells())
        horizons = cells["horizon"].astype(int)
        first, last = horizons.min(), horizons.max()
        yield (
            f"Round {round_.date}: {own.stream} is submitted as {quoted(name)} for "
            f"{plural(cells['location'].nunique(), 'location')}, at horizons {first} to {last} "
            f"({own.dates[first]} to {own.dates[last]})."
        )
        if stream.total is not None:
            yield f"{stream.total} is the sum of the other locations, path by path."
        given = dict.fromkeys(offer.target.name for offer, _ in stream.rows)
        if added := [target for target in given if target != name]:
            yield f"With it go {listing(added)}."
