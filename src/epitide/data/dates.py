"""Dates as people and programs spell them."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from epiweeks import Week

from epitide.data.days import DateLike
from epitide.data.messages import quoted
from epitide.errors import InputError

FIRST_YEAR, LAST_YEAR = 1700, 2200

# English, German, French, Spanish, Italian, Portuguese and Dutch, without their accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_TIME = re.compile(
    r"(?:(?<=\d)t|[\s,_]+(?:at )?)\d{1,2}(?::\d\d){1,2}(?:\.\d+)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:[a-z]{1,4})?\s*(?:[+-]\d\d(?::?\d\d)?)?$|(?<=\d{8})t\d{4,6}z?$|(?<=\d)z$"
)
_WEEKDAY = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|^(?:mo|di|mi|do|fr|sa|so)\b\W+"
)
_YEAR_FIRST = re.compile(r"(\d{4})\s*[-/._ 年년]\s*(\d\d?)\s*[-/._ 月월]\s*(\d\d?)\s*[.日일]?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_WEEK_WORD = r"(?:w|wk|week|kw|cw|ew|se?|epi ?week|mmwr(?: week)?|semana|semaine|woche)\.?"
_WEEK = re.compile(rf"(\d{{4}})[-/_, ]*{_WEEK_WORD}[- ]?(\d\d?)(?:-([1-7]))?")
_WEEK_FIRST = re.compile(rf"{_WEEK_WORD} ?(\d\d?)(?:[-/_, ]+| of )(\d{{4}})")
_BARE_WEEK = re.compile(r"(\d{4})(?:[-/_ ](\d\d?)|(\d\d))")
_BARE_WEEK_FIRST = re.compile(r"(\d\d?)[-/_ ](\d{4})")
_SERIAL = re.compile(r"([1-7]\d{4})(?:[.,]\d+)?")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|del?)\b")
_EXPLAINED_WEEK = re.compile(r"(.+?) ?\([^()]+\)")
_RANGE_LINK = re.compile(r" (?:to|through|until|bis|au|al?|-) |--|[-/~]|\.\.")
_PART_OF_DATE = re.compile(r"\d\d?(?:[./]\d\d?)?\.?|\d\d?\.? [a-z]{3,9}\.?|[a-z]{3,9}\.? \d\d?")
_DAYS_OF_MONTH = re.compile(r"([a-z]{3,9})\.? \d\d? ?- ?(\d\d?,? \d{4})")
_SERIAL_ZERO = dt.date(1899, 12, 30)


class Spelling(NamedTuple):
    """The parts of a date, before the column has settled how they are meant."""

    kind: Literal["day", "either", "dotted", "week", "serial"]
    year: int
    first: int
    """The month, the week, the serial number or, if the order is open, the leading number."""
    second: int = 0


def folded(text: str) -> str:
    """Lower case, without accents or full-width forms."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=20_000)
def spelling(text: str, bare_weeks: bool = False) -> Spelling | None:
    """The parts of `text`, if it is shaped like a date. `bare_weeks` admits 202053 and 2020-53."""
    if len(text) > 60:
        return None
    text = re.sub(r"[\u2010-\u2015\u2212]", "-", " ".join(folded(text).split())).strip("'*† ")
    text = _WEEKDAY.sub("", _TIME.sub("", text))
    if match := _YEAR_FIRST.fullmatch(text):
        return Spelling("day", *map(int, match.groups()))
    if match := _COMPACT.fullmatch(text):
        year, month, day = map(int, match.groups())
        return Spelling("day", year, month, day) if 1900 <= year < 2100 and month <= 12 else None
    if match := _YEAR_LAST.fullmatch(text):
        kind: Literal["dotted", "either"] = "dotted" if match[2] == "." else "either"
        return Spelling(kind, full_year(match[4]), int(match[1]), int(match[3]))
    if match := _SERIAL.fullmatch(text):
        return Spelling("serial", 0, int(match[1]))
    if match := _EXPLAINED_WEEK.fullmatch(text):
        return _week_label(match[1], bare_weeks)
    return _week_label(text, bare_weeks) or _with_month_name(text) or _end_of_range(text)


def _end_of_range(text: str) -> Spelling | None:
    """The last day of a range such as `2023-01-02 to 2023-01-08` or `2-8 Jan 2023`."""
    if match := _DAYS_OF_MONTH.fullmatch(text):
        return _with_month_name(f"{match[1]} {match[2]}")
    for link in _RANGE_LINK.finditer(text):
        start, end = text[: link.start()], text[link.end() :]
        first, last = spelling(start) if len(end) > 5 else None, None
        if first or (_PART_OF_DATE.fullmatch(start) and link[0] != "/" and not end.isdigit()):
            last = spelling(end)
        # Without this, 1-2-3-21 would pass for a range.
        is_clear = first or link[0] != "-" or "-" not in end
        if last and is_clear and last.kind not in ("serial", "week"):
            return last
    return None


def _week_label(text: str, bare: bool) -> Spelling | None:
    if match := _WEEK.fullmatch(text):
        return Spelling("week", int(match[1]), int(match[2]), int(match[3] or 0))
    if match := _WEEK_FIRST.fullmatch(text) or (_BARE_WEEK_FIRST.fullmatch(text) if bare else None):
        return Spelling("week", int(match[2]), int(match[1]))
    if bare and (match := _BARE_WEEK.fullmatch(text)):
        return Spelling("week", int(match[1]), int(match[2] or match[3]))
    return None


def _with_month_name(text: str) -> Spelling | None:
    parts = re.findall(r"[^\W\d_]+|\d+", _ORDINAL.sub(" ", text))
    numbers = [part for part in parts if part.isdecimal()]
    if len(parts) != 3 or len(numbers) != 2:
        return None
    month = month_number(next(part for part in parts if not part.isdecimal()))
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    if month is None or len(day) > 2 or len(year) not in (2, 4):
        return None
    return Spelling("day", full_year(year), month, int(day))


def month_number(word: str) -> int | None:
    """The month that this name, or its first three or more letters, can only be."""
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 69 else 1900)


def is_date(text: str) -> bool:
    """Whether the text is shaped like a date, and is not just a five-digit number."""
    parts = spelling(text)
    return parts is not None and parts.kind != "serial"


def date_positions(header: Sequence[str]) -> list[int]:
    """Which of these names are dates. Serial numbers count if they run day by day or by weeks."""
    found = [(i, parts) for i, name in enumerate(header) if (parts := spelling(name))]
    serials = [parts.first for _, parts in found if parts.kind == "serial"]
    regular = len(serials) > 3 and set(np.diff(serials)) in ({1}, {7})
    return [i for i, parts in found if regular or parts.kind != "serial"]


def attempts_date(text: str) -> bool:
    """Whether text that is no date was meant as one, unlike a footnote."""
    words = re.findall(r"[^\W\d_]{3,}", folded(text))
    digits = sum(char.isdigit() for char in text)
    return digits >= 2 and sum(month_number(word) is None for word in words) <= text[:1].isdigit()


def to_date(parts: Spelling, day_first: bool = True, weeks: str = "iso") -> dt.date:
    """Raises ValueError, saying why, if there is no such date."""
    kind, year, first, second = parts
    if kind == "serial":
        return _SERIAL_ZERO + dt.timedelta(first)
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(f"the year is outside the limits of {FIRST_YEAR} and {LAST_YEAR}")
    if kind == "week":
        return _week_date(year, first, second, weeks)
    month, day = (second, first) if kind != "day" and day_first else (first, second)
    try:
        return dt.date(year, month, day)
    except ValueError:
        order = (
            "" if kind == "day" else f" when read with --{'day' if day_first else 'month'}-first"
        )
        raise ValueError(f"the calendar has no such day{order}") from None


def _week_date(year: int, week: int, weekday: int, weeks: str) -> dt.date:
    try:
        days = Week(year, week, "iso" if weeks == "iso" else "cdc").daydate
    except ValueError:
        other = "mmwr" if weeks == "iso" else "iso"
        hint = f" (if these are {other.upper()} weeks, give --weeks {other})" if week == 53 else ""
        raise ValueError(f"{year} has no {weeks.upper()} week {week}{hint}") from None
    last = 6 if weeks == "iso" else 5
    return days(weekday - 1 if weekday else last)


def shown_order(spellings: Iterable[Spelling]) -> Literal["day", "month", "open", "any"]:
    """Which comes first by the dates' own evidence; "any" if it makes no difference."""
    unsettled = [parts for parts in spellings if parts.kind in ("either", "dotted")]
    days_lead = sum(parts.first > 12 for parts in unsettled)
    months_lead = sum(parts.second > 12 for parts in unsettled)
    if days_lead or months_lead:
        return "day" if days_lead >= months_lead else "month"
    if all(parts.first == parts.second for parts in unsettled):
        return "any"
    # No country puts the month first and writes dots.
    return "day" if all(parts.kind == "dotted" for parts in unsettled) else "open"


def given_date(
    value: DateLike, option: str, day_first: bool | None = None, weeks: str = "iso"
) -> dt.date:
    """The date that was passed as an option."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]").item()
    if isinstance(value, dt.date) and value == value:  # NaT differs from itself.
        return value.date() if isinstance(value, dt.datetime) else value
    parts = spelling(str(value))
    reason = "it is not a date"
    if parts and parts.kind != "serial":
        order = shown_order([parts])
        reason = "either number could be the month"
        try:
            if order != "open" or day_first is not None:
                return to_date(
                    parts, bool(day_first) if order == "open" else order != "month", weeks
                )
        except ValueError as error:
            reason = str(error)
    raise InputError(f"{option} cannot be {quoted(str(value))}: {reason}. Write it as YYYY-MM-DD.")
