"""A hub's rounds, the dates that their horizons stand for, and which round a run belongs in."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from epitide.data.reading.side_tables import typed_frame
from epitide.data.reading.sources import read_table
from epitide.errors import InputError
from epitide.hubs.config import (
    DATE_COLUMNS,
    ORIGIN_COLUMNS,
    Hub,
    RoundRules,
    Target,
    Task,
    as_day,
)
from epitide.scoring.folders import tables_in

_NEAREST_DAYS = 21
"""A round that is further from the data than this must be asked for."""
_FILES_TRIED = 5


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
    def targets(self) -> dict[str, tuple[Task, Target]]:
        return {target.name: (task, target) for task in self.tasks for target in task.targets}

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


def days_to_horizon_zero(hub: Hub, column: str, target: Target, step_days: int) -> int | None:
    """From a round's date, as the hub's latest submissions have it. None if it has none.

    No configuration says this. It is 0 in most hubs, but RespiCast's rounds are on Wednesdays and
    its horizon 0 is the week that ended ten days before.
    """
    if not hub.output_folder.is_dir():
        return None
    files = sorted(tables_in(hub.output_folder, nested=True), key=lambda path: path.name)
    for path in files[::-1][:_FILES_TRIED]:
        with suppress(InputError):  # Another team's file is no reason to stop.
            if len(offsets := set(_offsets(str(path), column, target, step_days))) == 1:
                return offsets.pop()
    return None


def _offsets(path: str, column: str, target: Target, step_days: int) -> Iterator[int]:
    table = read_table(path)
    cells = typed_frame(table)
    for key, value in (target.keys or {}).items():
        cells = cells[cells[table.require(key)] == value]
    date = next((name for name in DATE_COLUMNS if name in cells), DATE_COLUMNS[0])
    names = list(map(table.require, (column, date, "horizon")))
    for origin, end, horizon in cells[names].drop_duplicates().to_numpy():
        first, last, steps = as_day(origin), as_day(end), as_horizon(horizon)
        if first and last and steps is not None:
            yield (last - first).days - steps * step_days


def as_horizon(text: str) -> int | None:
    digits = text.removeprefix("-")
    return int(text) if digits.isascii() and digits.isdigit() and len(digits) < 4 else None
