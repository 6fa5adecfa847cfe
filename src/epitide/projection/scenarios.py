"""What each scenario changes, and when. `docs/projections.md` describes the file."""

import datetime as dt
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats
from epitide.data import Data
from epitide.data.dates import given_date
from epitide.errors import InputError, suggestion
from epitide.formatting import day, listing
from epitide.model.language import formulas
from epitide.model.language.errors import ModelError
from epitide.model.language.toml_files import parse_toml, read_text
from epitide.notes import Code, Note
from epitide.plan.given_models import parameter_changes
from epitide.projection.covariate_table import CovariateTable

BASELINE, UNNAMED = "baseline", "scenario"
MOST_SCENARIOS = 50
# New variants have at most about tripled transmission, so this much is likelier a percentage.
_DOUBTFUL_FACTOR = 5
_PERCENTAGE = re.compile(r"[+-]?(\d{1,9}(?:\.\d*)?|\.\d+) ?%")


@dataclass(frozen=True)
class Change:
    """Its fields are the keys of a scenario."""

    starting: np.datetime64
    until: np.datetime64 | None = None
    transmission: float | None = None
    set: Mapping[str, float | np.datetime64] = field(default_factory=dict)
    scale: Mapping[str, float] = field(default_factory=dict)
    covariates: CovariateTable | None = None

    def value_of(self, name: str) -> float:
        """A date is days since 1970, as in a model's formulas."""
        value = self.set[name]
        return float(value.astype(np.int64) if isinstance(value, np.datetime64) else value)

    def holds_on(self, days: Floats) -> NDArray[np.bool_]:
        """For days since 1970."""
        last = math.inf if self.until is None else self.until.astype(np.int64)
        return (days >= self.starting.astype(np.int64)) & (days <= last)

    def in_words(self) -> str:
        parts = [] if self.transmission is None else [f"transmission × {self.transmission:g}"]
        parts += [f"covariates from {self.covariates.name}"] if self.covariates else []
        parts += [
            f"{name} = {day(value) if isinstance(value, np.datetime64) else format(value, ',.10g')}"
            for name, value in self.set.items()
        ]
        parts += [f"{name} × {factor:g}" for name, factor in self.scale.items()]
        end = "" if self.until is None else f" to {day(self.until)}"
        return f"{listing(parts)} from {day(self.starting)}{end}"


@dataclass(frozen=True)
class Scenario:
    name: str
    changes: tuple[Change, ...] = ()

    def in_words(self) -> str:
        return "; ".join(change.in_words() for change in self.changes) or "no change"


@dataclass(frozen=True)
class Setting:
    """What scenarios are checked against."""

    first: np.datetime64
    last: np.datetime64
    data: Data
    covariates: Collection[str]
    """The columns that the models read."""


def scenarios_from(source: Any, single: Mapping[str, Any], setting: Setting) -> list[Scenario]:
    """From a file or a mapping, or else from one scenario's keys."""
    single = {key: value for key, value in single.items() if value is not None}
    if source is None:
        return [Scenario(UNNAMED, (_change(single, "--", setting, Path()),))]
    if single:
        raise InputError(
            f"--{next(iter(single))} cannot go with --scenarios. Put it in a scenario of the file."
        )
    is_file = isinstance(source, str | PathLike)
    origin, tables = (str(source), _read(Path(source))) if is_file else ("scenarios=", source)
    if not isinstance(tables, Mapping) or not 0 < len(tables) <= MOST_SCENARIOS:
        raise InputError(
            f"{origin}: give from 1 to {MOST_SCENARIOS} scenarios, each a table under its name, "
            "such as [masks] with the line transmission = 0.8."
        )
    found, folder = [], Path(source).parent if is_file else Path()
    for name, entry in tables.items():
        place, entries = f"{origin}, scenario '{name}': ", _listed(entry)
        if str(name).strip().casefold() in (BASELINE, ""):
            raise InputError(f"{place}choose another name. The baseline is always projected.")
        if not entries or not all(isinstance(each, Mapping) for each in entries):
            raise InputError(f"{place}this should be a table. Put its keys under a line [NAME].")
        changes = tuple(_change(each, place, setting, folder) for each in entries)
        found.append(Scenario(str(name), changes))
    return found


def large_factor_notes(scenarios: Iterable[Scenario]) -> Iterator[Note]:
    for scenario in scenarios:
        for factor in dict.fromkeys(change.transmission or 0 for change in scenario.changes):
            if factor >= _DOUBTFUL_FACTOR:
                yield Note(
                    Code.LARGE_FACTOR,
                    f"The scenario '{scenario.name}' makes transmission {factor:g} times as high, "
                    f"which is not a change of {factor:g}%.",
                    advice=f"If a percentage was meant, give {_factors_for(factor)}.",
                )


def _factors_for(percent: float) -> str:
    """Each thing that a percentage could mean, as a factor."""
    share, said = percent / 100, f"{percent:g}%"
    less = f", {1 - share:g} for {said} less" if share <= 1 else ""
    return f"{share:g} for {said} of the baseline{less} or {1 + share:g} for {said} more"


def _listed(entry: Any) -> list[Any]:
    return list(entry) if isinstance(entry, list | tuple) else [entry]


def _read(path: Path) -> dict[str, Any]:
    try:
        text = read_text(path, "scenarios")
    except OSError as error:
        raise InputError(f"--scenarios {path}: {error.strerror}. Check the path.") from None
    remedy = (
        "Write each scenario as a line [NAME] followed by lines such as transmission = 0.8. Put "
        'straight quotes around a name that has spaces, as in ["act now"].'
    )
    return parse_toml(text, f"--scenarios {path}", remedy)


def _change(keys: Mapping[str, Any], place: str, setting: Setting, folder: Path) -> Change:
    """`place` goes before a key's name in messages."""
    first, last = setting.first, setting.last
    known = [each.name for each in fields(Change)]
    for key in keys:
        if key not in known:
            raise InputError(f"{place}{key} is not a key. {suggestion(str(key), known)}")
    if not keys.keys() - {"starting", "until"}:
        raise InputError(
            "Say what changes: give --transmission, --set, --scale, --covariates or --scenarios."
            if place == "--"
            else f"{place}nothing changes. Give transmission, set, scale or covariates."
        )
    starting = _date(keys.get("starting", first), f"{place}starting")
    if not first <= starting <= last:
        remedy = "Raise --horizon" if starting > last else "To begin earlier, fit with --until"
        raise InputError(
            f"{place}starting {starting} is outside the projection, which runs from {first}, "
            f"after the last count, to {last}. {remedy}, or choose a date within it."
        )
    until = _date(keys["until"], f"{place}until") if "until" in keys else None
    if until is not None and until < starting:
        raise InputError(f"{place}until {until} is before the start, {starting}. Swap them.")
    factor = None
    if "transmission" in keys:
        factor = _number(keys["transmission"], f"{place}transmission", is_factor=True)
    values = {
        name: _value(value, f"{place}set {name} =")
        for name, value in _named(keys.get("set"), f"{place}set").items()
    }
    factors = {
        name: _number(value, f"{place}scale {name} =", is_factor=True)
        for name, value in _named(keys.get("scale"), f"{place}scale").items()
    }
    table = None
    if "covariates" in keys:
        table = CovariateTable.read(
            keys["covariates"], folder, setting.data, setting.covariates, f"{place}covariates"
        )
    return Change(starting, until, factor, values, factors, table)


def _date(value: Any, place: str) -> np.datetime64:
    if not isinstance(value, str | dt.date | np.datetime64):
        raise InputError(f"{place} {value}: write a date, such as 2021-03-31.")
    return np.datetime64(given_date(value, place), "D")


def _named(given: Any, place: str) -> dict[str, Any]:
    if not isinstance(given, Mapping | None) and not all(
        isinstance(text, str) and "=" in text for text in _listed(given)
    ):
        raise InputError(f"{place} {given}: give NAME=VALUE, or in a file {{ NAME = VALUE }}.")
    return {str(name): value for name, value in parameter_changes(given).items()}


def _value(value: Any, place: str) -> float | np.datetime64:
    """A parameter may be a date, which as a formula would be a subtraction."""
    if written := formulas.ISO_DATE.fullmatch(str(value).strip(" '\"")):
        return _date(written[0], place)
    if isinstance(value, dt.date | np.datetime64):
        return _date(value, place)
    return _number(value, place, is_factor=False)


def _number(value: Any, place: str, is_factor: bool) -> float:
    if is_factor and isinstance(value, str) and (percent := _PERCENTAGE.fullmatch(value.strip())):
        raise InputError(
            f"{place} {value}: a percentage could mean the new level or the change. Give a "
            f"factor: {_factors_for(float(percent[1]))}."
        )
    number = math.nan
    try:
        if isinstance(value, str):
            number = formulas.constant(formulas.parse(value, ()), ())
        elif isinstance(value, Real) and not isinstance(value, bool):
            number = float(value)
    except (ModelError, OverflowError):
        pass
    if not math.isfinite(number) or (is_factor and number < 0):
        wanted = "a factor of 0 or more, such as 0.7 for 30% less" if is_factor else "a number"
        raise InputError(f"{place} {value}: give {wanted}.")
    return number
