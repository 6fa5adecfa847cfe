"""Turn `--holidays` into a calendar."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from epitide.data.calendars import EVERY_GROUP, Calendar, is_code, official_calendar
from epitide.data.days import date_of
from epitide.data.messages import listing
from epitide.data.options import ReadOptions
from epitide.data.reading import parsing, vocabulary
from epitide.data.reading.groups import side_groups
from epitide.data.reading.rows import without_remarks
from epitide.data.reading.side_tables import hand_back_notes
from epitide.data.reading.sources import read_table
from epitide.errors import InputError
from epitide.formatting import plural
from epitide.notes import Code, Note
from epitide.paths import user_path


def read_calendar(options: ReadOptions, groups: Collection[str], notes: list[Note]) -> Calendar:
    """Empty for a later file, since the data that it updates hold the calendar already."""
    source = options.holidays
    if source is None or options.resolved:
        return Calendar()
    if is_code(source) and not Path(source).is_file():
        calendar = official_calendar(source)
        notes.append(Note(Code.HOLIDAYS, f"Holidays are the public holidays of {calendar.code}."))
        return calendar
    if not user_path(source).exists():
        raise InputError(
            f"--holidays {source} is neither a file nor a code such as DE, US or GB-ENG."
        )
    return _listed_calendar(source, options, groups, notes)


def with_week_days(options: ReadOptions, notes: list[Note]) -> ReadOptions:
    """Settle which days a week's date stands for, which decides the week that a holiday is in."""
    is_labelled = options.weeks is not None
    if options.resolved or not options.holidays or options.step_days != 7 or is_labelled:
        return options
    if vocabulary.mentions(options.date or "", vocabulary.START) and not options.dated_by_start:
        notes.append(Note(Code.HOLIDAYS, "For the holidays, each week starts on its date."))
        return options.changed(week_starts=True)
    notes.append(
        Note(
            Code.HOLIDAYS,
            "For the holidays, each week ends on its date.",
            advice="If it starts on it, name the column week_start.",
        )
    )
    return options


def _listed_calendar(
    source: str, options: ReadOptions, groups: Collection[str], notes: list[Note]
) -> Calendar:
    table = read_table(source, likely_encoding=options.likely_encoding)
    date = table.require("date", "--holidays")
    order = ReadOptions(day_first=options.day_first, month_first=options.month_first)
    table = without_remarks(table, date, order)
    (days,), _ = parsing.date_columns(table, [date], order)
    names = np.full(len(days), EVERY_GROUP)
    if options.group and (found := side_groups(table, options.group, groups)):
        days, names = days[found[0]], found[1]
    listed = {str(name): np.unique(days[names == name]) for name in dict.fromkeys(names)}
    hand_back_notes(table, notes)
    notes.append(
        Note(
            Code.HOLIDAYS,
            f"Holidays are from {table.name}: {plural(len(set(days)), 'date')}, "
            f"{date_of(days.min())} to {date_of(days.max())}.",
        )
    )
    if EVERY_GROUP not in listed and (lacking := [g for g in groups if g not in listed]):
        notes.append(
            Note(
                Code.GROUPS_WITHOUT_HOLIDAYS,
                f"{table.name} has no holidays for {listing(lacking)}. Check the names; a row "
                "with no group applies to them all.",
            )
        )
    return Calendar(listed=listed)
