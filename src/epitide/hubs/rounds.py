"""A hub's rounds, the tasks that take each of their targets, and which round a run belongs in."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from epitide.errors import InputError
from epitide.hubs.config import ORIGIN_COLUMNS, Hub, RoundRules, Target, Task, as_day

_NEAREST_DAYS = 21
"""A round that is further from the data than this must be asked for."""


class Offer(NamedTuple):
    """A target as one task takes it. A hub may split a target by output type, place or horizon."""

    task: Task
    target: Target


def allowed_by(offers: Iterable[Offer], column: str) -> tuple[str, ...]:
    """The values that any of them takes."""
    return tuple(dict.fromkeys(text for task, _ in offers for text in task.values(column).allowed))


@dataclass(frozen=True)
class Round:
    date: dt.date
    column: str
    """The task id that holds the date."""
    rules: RoundRules

    @property
    def name(self) -> str:
        """What a file's name starts with."""
        return str(self.date) if self.rules.round_id_from_variable else self.rules.round_id

    @property
    def tasks(self) -> list[Task]:
        day = str(self.date)
        return [task for task in self.rules.tasks if day in task.values(self.column).allowed]

    @property
    def targets(self) -> dict[str, list[Offer]]:
        found: dict[str, list[Offer]] = {}
        for task in self.tasks:
            for target in task.targets:
                found.setdefault(target.name, []).append(Offer(task, target))
        return found

    def targets_in(self, rows: pd.DataFrame) -> list[str]:
        return [
            name
            for name, offers in self.targets.items()
            if any(target.matches(rows).any() for _, target in offers)
        ]

    @property
    def window(self) -> tuple[dt.date | None, dt.date | None]:
        """The first and last days on which the hub takes submissions, if it says."""
        if (due := self.rules.submissions_due) is None:
            return None, None
        first, last = (
            as_day(day) if isinstance(day, str) else self.date + dt.timedelta(day)
            for day in (due.start, due.end)
        )
        return first, last


def rounds_of(hub: Hub) -> list[Round]:
    """In order of date."""
    found = []
    for rules in hub.rounds:
        named = [rules.round_id] if rules.round_id_from_variable else ORIGIN_COLUMNS
        for column in [name for name in named if name in rules.columns][:1]:
            texts = {text for task in rules.tasks for text in task.values(column).allowed}
            found += [Round(day, column, rules) for day in map(as_day, texts) if day]
    if not found:
        raise InputError(
            f"The hub in {hub.folder} has no round with a reference_date or origin_date, so it "
            "takes no forecast that epitide makes. See --format hubverse for a file to adapt."
        )
    return sorted(found, key=lambda each: each.date)


def candidate_rounds(hub: Hub, asked: dt.date | None, today: dt.date) -> list[Round]:
    """The round that was asked for, or those that soon follow the latest day of the data."""
    rounds = rounds_of(hub)
    if asked:
        found = [each for each in rounds if each.date == asked]
    else:
        found = [each for each in rounds if 0 <= (each.date - today).days <= _NEAREST_DAYS]
    if found:
        return found
    nearest = min((each.date for each in rounds), key=lambda day: abs(day - (asked or today)))
    when = f"on {asked}" if asked else f"in the {_NEAREST_DAYS} days from {today}, after the data"
    raise InputError(
        f"The hub has no round {when}. Its nearest is {nearest}. Update the run or your copy of "
        "the hub, or give a round's date with --reference-date."
    )
