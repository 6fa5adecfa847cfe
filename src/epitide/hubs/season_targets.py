"""The targets that go with a stream's own: the season's peak, and the categories of change."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epitide.arrays import Floats
from epitide.data.messages import quoted
from epitide.errors import InputError, suggestion
from epitide.forecasting.rate_change import CATEGORIES, WEEKS_AHEAD, category_chances
from epitide.forecasting.tables import FLUSIGHT_TARGET
from epitide.hubs.config import Task, as_day
from epitide.hubs.rounds import Offer, Round
from epitide.hubs.rows import Rows, output_rows, summary_rows
from epitide.hubs.targets import Assignment, fillable
from epitide.options.data import texts
from epitide.prediction.outlook import Outlooks
from epitide.results.hub_targets import KINDS, NEEDS, PEAK, RATE_CHANGE, added_names

_NONE = "none"
_SEASON_MARGIN = dt.timedelta(weeks=13)


class CannotGive(Exception):
    """Says why a location lacks a target."""


def named_kinds(add_target: str | Iterable[str] | None) -> list[str]:
    """What `--add-target` names: kinds of target, or "none"."""
    names = [part.strip() for text in texts(add_target) for part in text.split(",")]
    for name in names:
        if name not in (*KINDS, _NONE):
            hint = suggestion(name, (*KINDS, _NONE))
            raise InputError(f"There is no --add-target {quoted(name)}. {hint}")
    return names


@dataclass(frozen=True)
class SeasonTargets:
    round: Round
    assigned: Assignment
    kinds: tuple[str, ...]
    """Those that the hub takes and that are wanted."""

    @classmethod
    def asked(cls, round_: Round, assigned: Assignment, named: Sequence[str]) -> "SeasonTargets":
        """`named` is from `named_kinds`. If it is empty, every kind is wanted."""
        size, week, change = added_names(assigned.target.name)
        # No configuration holds the categories' thresholds, and ours are FluSight's.
        is_flusight = assigned.target.name == FLUSIGHT_TARGET
        taken = {
            PEAK: size in round_.targets or week in round_.targets,
            RATE_CHANGE: is_flusight and change in round_.targets,
        }
        return cls(round_, assigned, tuple(k for k in KINDS if taken[k] and k in (named or KINDS)))

    @property
    def change_dates(self) -> list[dt.date]:
        """The week that changes are measured from, and the weeks that follow it."""
        zero = self.assigned.horizon_zero
        weeks = range(-1, WEEKS_AHEAD) if RATE_CHANGE in self.kinds else ()
        return [zero + dt.timedelta(weeks=week) for week in weeks]

    def changes(self, location: str, paths: Floats, population: float | None) -> Iterator[Rows]:
        """From draws by `change_dates`."""
        offers = self._offers(added_names(self.assigned.target.name)[2])
        offers = [each for each in offers if set(_categories(each.task)) == set(CATEGORIES)]
        if not offers:
            raise CannotGive("The hub's categories are not FluSight's five.")
        if not population:
            raise CannotGive("Its thresholds are per 100,000 people, so fit with --population.")
        if np.isnan(paths).any():
            raise CannotGive("A change needs a count for the week before the reference date.")
        for horizon, chances in enumerate(category_chances(paths, population)):
            date = str(self.change_dates[horizon + 1])
            cell = {"location": location, "horizon": str(horizon), "date": date}
            for offer in _takers(offers, cell):
                yield (
                    offer,
                    output_rows(cell, "pmf", offer.task.outputs["pmf"], CATEGORIES, chances),
                )

    def peak(self, location: str, outlooks: Outlooks | None) -> Iterator[Rows]:
        """`outlooks` is None for a total."""
        size, week = map(self._offers, added_names(self.assigned.target.name)[:2])
        stream, cell = self.assigned.stream, {"location": location}
        # A task for other places still says which weeks make up the season.
        weeks = self._weeks(_takers(week, cell) or week)
        if outlooks is None:
            raise CannotGive(
                "The groups' paths are joint only for the next weeks, so a total has no peak. Fit "
                "its own series as a group."
            )
        if (season := outlooks.season_paths(stream, weeks)) is None:
            raise CannotGive(NEEDS[PEAK])
        for offer in _takers(size, cell):
            for rows in summary_rows(cell, offer.task, np.nanmax(season[1], axis=1)):
                yield offer, rows
        for offer in [each for each in _takers(week, cell) if _categories(each.task)][:1]:
            peak, output = outlooks.peak_of(*season), offer.task.outputs["pmf"]
            yield offer, output_rows(cell, "pmf", output, map(str, peak.weeks), peak.chances)

    def _offers(self, name: str) -> list[Offer]:
        offers = self.round.targets.get(name)
        return fillable(offers, self.round) if offers else []

    def _weeks(self, offers: Sequence[Offer]) -> np.ndarray | None:
        """The last days of the weeks in which the hub looks for a peak, if it says."""
        if not offers:
            return None
        listed = next(filter(None, (_categories(task) for task, _ in offers)), ())
        days = sorted(day for day in map(as_day, listed) if day)
        weeks, zero = np.array(days, dtype="M8[D]"), self.assigned.horizon_zero
        is_weekly = 1 < len(days) == len(listed) < 54 and (np.diff(weeks).astype(int) == 7).all()
        if not is_weekly or (days[0] - zero).days % 7:
            raise CannotGive("The hub does not list the last days of one season's weeks.")
        if not days[0] - _SEASON_MARGIN <= self.round.date <= days[-1] + _SEASON_MARGIN:
            raise CannotGive(f"The hub lists the weeks of another season, {days[0]} to {days[-1]}.")
        return weeks


def _categories(task: Task) -> tuple[str, ...]:
    return task.outputs["pmf"].ids.allowed if "pmf" in task.outputs else ()


def _takers(offers: Sequence[Offer], cell: dict[str, str]) -> list[Offer]:
    return [
        offer
        for offer in offers
        if all(offer.task.lists(name, value) for name, value in cell.items())
        and offer.task.lists_date(cell.get("date"))
    ]
