"""The targets that go with a stream's own: the season's peak, and the categories of change."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data.messages import quoted
from epitide.errors import InputError, suggestion
from epitide.forecasting.rate_change import CATEGORIES, WEEKS_AHEAD, category_chances
from epitide.forecasting.tables import FLUSIGHT_TARGET
from epitide.hubs.config import Target, Task, as_day
from epitide.hubs.rounds import Round
from epitide.hubs.rows import output_rows, summary_rows
from epitide.hubs.targets import Assignment
from epitide.options.data import texts
from epitide.prediction.outlook import Outlooks
from epitide.results.hub_targets import KINDS, NEEDS, PEAK, RATE_CHANGE, added_names

Rows = tuple[str, pd.DataFrame]
"""A target's name, and some of its rows."""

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
        task, target = self.round.targets[added_names(self.assigned.target.name)[2]]
        if "pmf" not in task.outputs or set(task.outputs["pmf"].ids.allowed) != set(CATEGORIES):
            raise CannotGive("The hub's categories are not FluSight's five.")
        if not population:
            raise CannotGive("Its thresholds are per 100,000 people, so fit with --population.")
        if np.isnan(paths).any():
            raise CannotGive("A change needs a count for the week before the reference date.")
        for horizon, chances in enumerate(category_chances(paths, population)):
            date = str(self.change_dates[horizon + 1])
            cell = {"location": location, "horizon": str(horizon), "date": date}
            if _takes(task, cell):
                yield (
                    target.name,
                    output_rows(cell, "pmf", task.outputs["pmf"], CATEGORIES, chances),
                )

    def peak(self, location: str, outlooks: Outlooks | None) -> Iterator[Rows]:
        """`outlooks` is None for a total."""
        size, week, _ = map(self.round.targets.get, added_names(self.assigned.target.name))
        weeks = self._weeks(week)
        if outlooks is None:
            raise CannotGive(
                "The groups' paths are joint only for the next weeks, so a total has no peak. Fit "
                "its own series as a group."
            )
        stream, cell = self.assigned.stream, {"location": location}
        if (season := outlooks.season_paths(stream, weeks)) is None:
            raise CannotGive(NEEDS[PEAK])
        if size and _takes(size[0], cell):
            for rows in summary_rows(cell, size[0], np.nanmax(season[1], axis=1)):
                yield size[1].name, rows
        if week and _takes(week[0], cell):
            peak, output = outlooks.peak_of(*season), week[0].outputs["pmf"]
            yield week[1].name, output_rows(cell, "pmf", output, map(str, peak.weeks), peak.chances)

    def _weeks(self, week: tuple[Task, Target] | None) -> np.ndarray | None:
        """The last days of the weeks in which the hub looks for a peak, if it says."""
        if week is None:
            return None
        listed = week[0].outputs["pmf"].ids.allowed if "pmf" in week[0].outputs else ()
        days = sorted(day for day in map(as_day, listed) if day)
        weeks, zero = np.array(days, dtype="M8[D]"), self.assigned.horizon_zero
        is_weekly = 1 < len(days) == len(listed) < 54 and (np.diff(weeks).astype(int) == 7).all()
        if not is_weekly or (days[0] - zero).days % 7:
            raise CannotGive("The hub does not list the last days of one season's weeks.")
        if not days[0] - _SEASON_MARGIN <= self.round.date <= days[-1] + _SEASON_MARGIN:
            raise CannotGive(f"The hub lists the weeks of another season, {days[0]} to {days[-1]}.")
        return weeks


def _takes(task: Task, cell: dict[str, str]) -> bool:
    return all(
        value in (task.values(name).allowed or [value]) for name, value in cell.items()
    ) and task.lists_date(cell.get("date"))
