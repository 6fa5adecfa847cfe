"""Public holidays: those of a country or region, or those that the user listed."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from epitide.arrays import Integers
from epitide.data.days import date_of, day_of
from epitide.errors import InconsistentState, InputError, suggestion

EVERY_GROUP = ""

_CODE = re.compile(r"([A-Za-z]{2,3})(?:[-_]([^\W_]{1,3}))?")
_NO_DAYS: Integers = np.empty(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Calendar:
    """With neither a code nor a list, there are no holidays."""

    code: str | None = None
    listed: Mapping[str, Integers] = field(default_factory=dict)
    """Sorted days by group, and under `EVERY_GROUP` those that all share."""

    def __bool__(self) -> bool:
        return bool(self.code or self.listed)

    def days(self, group: str, first: int, last: int) -> Integers:
        """The group's holidays from the first day to the last, both included."""
        parts = [self.listed.get(name, _NO_DAYS) for name in (group, EVERY_GROUP)]
        if self.code:
            years = range(date_of(first).year, date_of(last).year + 1)
            parts += [_official_days(self.code, year) for year in years]
        days = np.unique(np.concatenate(parts))
        return days[(days >= first) & (days <= last)]

    def only(self, groups: Iterable[str]) -> "Calendar":
        names = [name for name in (*groups, EVERY_GROUP) if name in self.listed]
        return Calendar(self.code, {name: self.listed[name] for name in names})

    def to_saved(self) -> dict[str, Any]:
        return {"code": self.code, "listed": {g: days.tolist() for g, days in self.listed.items()}}

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any] | None) -> "Calendar":
        if saved is None:
            return cls()
        code, listed = saved["code"], dict(saved["listed"] or {})
        whole = all(type(day) is int for days in listed.values() for day in days)
        if not whole or not (code is None or is_code(code)):
            raise InconsistentState("its holidays are not dates")
        return cls(code, {group: np.array(days, np.int64) for group, days in listed.items()})


def is_code(text: str) -> bool:
    """Whether the text is shaped like `DE` or `GB-ENG`."""
    return bool(_CODE.fullmatch(text))


def official_calendar(code: str) -> Calendar:
    """Raises `InputError` unless the `holidays` package knows the country and its region."""
    import holidays

    country, _, region = code.upper().replace("_", "-").partition("-")
    try:
        regions = holidays.country_holidays(country).subdivisions
    except NotImplementedError:
        raise InputError(
            f"--holidays {code} is neither a file nor a known country. Give an ISO 3166 code such "
            "as DE, US or GB-ENG, or a table with the column 'date'."
        ) from None
    spelt = {name.upper(): name for name in regions}
    if region and region not in spelt:
        raise InputError(
            f"--holidays {code}: {country} has no region '{region}'. {suggestion(region, regions)}"
        )
    return Calendar(f"{country}-{spelt[region]}" if region else country)


@lru_cache(maxsize=1024)
def _official_days(code: str, year: int) -> Integers:
    import holidays

    country, _, region = code.partition("-")
    found = holidays.country_holidays(country, subdiv=region or None, years=year)
    days = np.array([day_of(date) for date in found], dtype=np.int64)
    # Some countries list every Sunday, which belongs to the weekly pattern instead.
    weekdays = np.bincount(days % 7, minlength=7)
    return days[weekdays[days % 7] < 50]
