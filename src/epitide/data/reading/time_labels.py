"""Spell out as dates the times that a file gives as parts, months, seasons or plain numbers."""

import datetime as dt
import re
from collections.abc import Sequence

from epitide.data.dates import folded, month_number, spelling
from epitide.data.messages import quoted
from epitide.data.options import Period, ReadOptions
from epitide.data.reading import vocabulary
from epitide.data.reading.month_labels import bare_label, label_kind, month_end
from epitide.data.reading.table import Table, plain, sample
from epitide.data.reading.vocabulary import mentions
from epitide.errors import InputError
from epitide.notes import Code, Note

NOMINAL_START = dt.date(2000, 1, 1)

_SEASON = re.compile(r"(\d{4}|\d\d) ?[-/–_] ?(\d{4}|\d\d)")
_USUAL_FIRST_WEEK = 40


def date_parts(table: Table, name: str) -> list[str]:
    """The columns of year or season, and of month for a day, that end with this one."""
    texts = [_part_number(text) for text in sample(table, name)[0]]
    if mentions(name, vocabulary.WEEK):
        kinds, most = [vocabulary.YEAR | vocabulary.SEASON], 54
    elif plain(name) in vocabulary.DAY:
        kinds, most = [vocabulary.YEAR, vocabulary.MONTH], 31
    elif plain(name) in vocabulary.MONTH:
        kinds, most = [vocabulary.YEAR], 12
        texts = [str(month_number(text) or text) for text in texts]
    else:
        return []
    if sum(t.isdecimal() and len(t) < 3 and int(t) <= most for t in texts) <= len(texts) / 2:
        return []
    parts = []
    for kind in kinds:
        names = [other for other in table.names if other != name and mentions(other, kind)]
        if kind is not vocabulary.MONTH:
            # A column of years is more exact than one of seasons.
            years = [other for other in names if _mostly(table, other, r"\d{4}(\.0)?")]
            years.sort(key=lambda other: not mentions(other, vocabulary.YEAR))
            names = years or [other for other in names if _mostly(table, other, _SEASON.pattern)]
            names = [n for n in names if mentions(n, vocabulary.YEAR) or not years]
        if not names:
            return []
        parts.append(names[0])
    return [*parts, name]


def _mostly(table: Table, name: str, pattern: str) -> bool:
    texts, tally = sample(table, name)
    matching = sum(n for text, n in zip(texts, tally, strict=True) if re.fullmatch(pattern, text))
    return matching > sum(tally) / 2


def _part_number(text: str) -> str:
    return folded(text).removesuffix(".0").removeprefix("week").lstrip("kw ").rstrip("*† ")


def holds_labels(table: Table, name: str) -> bool:
    """Whether the column has months, or weeks as bare as 202007."""
    texts, _ = sample(table, name)
    labels = [text for text in table[name].texts if bare_label(text) or month_end(text)]
    enough = len(labels) > 2 or names_time(name)
    return enough and len(labels) > len(texts) / 2 and label_kind(labels) is not None


def holds_step_numbers(table: Table, name: str) -> bool:
    return _mostly(table, name, r"-?\d{1,4}(\.0)?") and not mentions(name, vocabulary.YEAR)


def names_time(name: str) -> bool:
    return vocabulary.is_time(name) or plain(name) in vocabulary.STEP


def spelt_out(table: Table, date: str, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """The table with dates or week labels in its time column."""
    if parts := date_parts(table, date):
        if not options.weeks and any(mentions(name, vocabulary.MMWR) for name in parts):
            options = options.changed(weeks="mmwr")
        if plain(date) in vocabulary.MONTH:
            options = _monthly(table, options)
        return table.with_column(date, _whole_dates(table, parts)), options
    texts, bare_weeks = table[date].texts, mentions(date, vocabulary.WEEK)
    if sum(spelling(text, bare_weeks) is not None for text in texts) > len(texts) / 2:
        return table, options
    if holds_labels(table, date):
        spelt, options = labels_spelt_out(table, texts, date, options)
        return table.with_column(date, table[date].respelt(spelt)), options
    if holds_step_numbers(table, date):
        return _numbered(table, date, options)
    return table, options


def labels_spelt_out(
    table: Table, texts: Sequence[str], name: str, options: ReadOptions
) -> tuple[list[str], ReadOptions]:
    """Months as their last days, and bare weeks with their W. Other texts stay as they are."""
    labels = [text for text in texts if bare_label(text) or month_end(text)]
    kind = label_kind(labels)
    if kind != "week" and all(map(bare_label, labels)):
        if options.period == "week" or (options.weeks and not options.aggregate):
            kind = "week"
        elif options.period_of("") == "month" or mentions(name, vocabulary.MONTH):
            kind = "month"
    if kind == "either":
        raise InputError(
            f"{table.name} has labels such as {quoted(labels[0])}, which could be weeks or months. "
            "Give --period week or --period month."
        )
    if kind == "week":
        return [f"{b[0]}-W{b[1]:02}" if (b := bare_label(t)) else t for t in texts], options
    return [str(month_end(text, bare=True) or text) for text in texts], _monthly(table, options)


def _monthly(table: Table, options: ReadOptions) -> ReadOptions:
    table.notes.append(Note(Code.DATE_FORMAT, "The times are months, dated by their last days."))
    return options.changed(period=options.period or "month")


def _whole_dates(table: Table, parts: list[str]) -> list[str]:
    rows = list(zip(*(table[name].cells() for name in parts), strict=True))
    first_weeks = _first_weeks(list(dict.fromkeys(rows))) if len(parts) == 2 else {}
    if first_weeks:
        table.notes.append(
            Note(
                Code.DATE_FORMAT,
                f"Weeks from {min(first_weeks.values())} on are in a season's first year, and "
                "earlier ones in its second.",
            )
        )

    def whole(year: str, *rest: str) -> str:
        if not rest[-1]:
            return ""
        last = _part_number(rest[-1])
        if len(rest) == 2:
            month = month_number(folded(rest[0])) or _part_number(rest[0])
            return f"{_part_number(year)}-{month}-{last}"
        if plain(parts[-1]) in vocabulary.MONTH:
            label = f"{_part_number(year)}-{month_number(last) or last}"
            return str(month_end(label) or label)
        if year in first_weeks and last.isdecimal():
            return f"{_season_start(year) + (int(last) < first_weeks[year])}-W{last}"
        return f"{_part_number(year)}-W{last}"

    spelt = {row: whole(*row) for row in set(rows)}
    return [spelt[row] for row in rows]


def _season_start(text: str) -> int:
    """The first year of a season such as 2023/24; 0 for anything else."""
    match = _SEASON.fullmatch(text)
    if not match or (int(match[2]) - int(match[1])) % 100 != 1:
        return 0
    return int(match[1]) if len(match[1]) == 4 else 2000 + int(match[1]) - 100 * (match[1] > "68")


def _first_weeks(rows: Sequence[tuple[str, ...]]) -> dict[str, int]:
    """The week with which each season starts, from its weeks in the file's order."""
    listed: dict[str, list[int]] = {}
    for season, week in rows:
        if _season_start(season) and _part_number(week).isdecimal():
            listed.setdefault(season, []).append(int(_part_number(week)))
    shown = {}
    for season, weeks in listed.items():
        for ordered in (weeks, weeks[::-1]):
            falls = [i for i in range(1, len(weeks)) if ordered[i] < ordered[i - 1]]
            if len(falls) == 1 and ordered[-1] < ordered[0] and ordered[falls[0] - 1] >= 50:
                shown[season] = max(min(ordered[0], _USUAL_FIRST_WEEK), ordered[-1] + 1)
    usual = min(shown.values(), default=_USUAL_FIRST_WEEK)
    for season, weeks in listed.items():
        # Summer weeks that lead into the autumn, and do not follow on from spring, open a season.
        leads = not any(20 < week < 27 for week in weeks) and max(weeks) >= _USUAL_FIRST_WEEK
        shown.setdefault(season, min([usual, *(w for w in weeks if w >= 27 and leads)]))
    return shown


def _numbered(table: Table, date: str, options: ReadOptions) -> tuple[Table, ReadOptions]:
    named: Period = "week" if mentions(date, vocabulary.WEEK) else "day"
    named = "month" if mentions(date, vocabulary.MONTH) else named
    unit = options.numbered or (options.period if isinstance(options.period, str) else named)
    if options.holidays:
        raise InputError(
            f"{table.name} has numbers and no dates in {quoted(date)}, so --holidays cannot be "
            "placed. Give the file dates, or leave it out."
        )

    def nominal(text: str) -> str:
        if not re.fullmatch(r"-?\d{1,4}(\.0)?", text):
            return text
        steps = int(float(text)) - 1
        if unit == "month":
            return str(month_end(f"{NOMINAL_START.year + steps // 12}-{steps % 12 + 1}") or text)
        days = {"day": 1, "week": 7, "fortnight": 14, "four-weeks": 28}[unit]
        return str(NOMINAL_START + dt.timedelta(days * steps))

    for name in filter(None, (date, options.vintage, options.report_date)):
        table = table.with_column(name, table[name].respelt(map(nominal, table[name].texts)))
    table.notes.append(
        Note(
            Code.NUMBERED_STEPS,
            f"{quoted(date)} has numbers and no dates, so each is taken as a {unit}, with 1 on "
            f"the nominal date {nominal('1')}. The dates in the results are not real ones;",
            advice="--period changes the unit.",
        )
    )
    period = options.period or (None if unit == "day" else unit)
    return table, options.changed(numbered=unit, period=period)
