"""The dated columns that a model reads beside the counts, such as doses or births."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.data.calendars import EVERY_GROUP
from epitide.data.messages import listing
from epitide.data.names import identity, in_stratum, stratum_of, without_stratum
from epitide.errors import InconsistentState, InputError


@dataclass(frozen=True, eq=False)
class Curve:
    """One column's known values, by rising day."""

    days: Integers
    values: Floats

    def __getitem__(self, rows: Any) -> "Curve":
        return Curve(self.days[rows], self.values[rows])

    def updated(self, newer: "Curve") -> "Curve":
        """A curve that starts as early replaces this one; a later one replaces only its span."""
        if newer.days[0] <= self.days[0]:
            return newer
        parts = self[self.days < newer.days[0]], newer, self[self.days > newer.days[-1]]
        return Curve(*(np.concatenate([vars(p)[name] for p in parts]) for name in vars(self)))


@dataclass(frozen=True, eq=False)
class Covariates:
    curves: Mapping[tuple[str, str], Curve] = field(default_factory=dict)
    """By group, or `EVERY_GROUP`, and by column, with its stratum if it has one."""
    unreadable: Mapping[str, str] = field(default_factory=dict)
    """What is wrong with each other column, to be said only if a model reads it."""
    known_by: int | None = None
    """In a view of the past, the last day whose values could have been measured."""

    def __bool__(self) -> bool:
        return bool(self.curves or self.unreadable)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(without_stratum(name) for _, name in self.curves))

    @property
    def _all_columns(self) -> list[str]:
        return [*self.columns, *self.unreadable]

    def only(self, groups: Iterable[str]) -> "Covariates":
        kept = {*groups, EVERY_GROUP}
        return replace(self, curves={key: x for key, x in self.curves.items() if key[0] in kept})

    def as_of(self, day: int) -> "Covariates":
        return replace(self, known_by=day if self.known_by is None else min(day, self.known_by))

    def find(self, name: str) -> Curve | None:
        """In one group's covariates. Its own rows come first, and then its stratum's."""
        for wanted in (name, without_stratum(name)):
            alike = [key for key in self.curves if _spelling(key[1]) == _spelling(wanted)]
            if alike:
                return self.curves[max(alike, key=lambda key: (key[1] == wanted, key[0]))]
        return None

    def updated(self, newer: "Covariates") -> "Covariates":
        known, given = ({_spelling(name) for name in c._all_columns} for c in (self, newer))
        if known and given and known.isdisjoint(given):
            raise InputError(
                f"The new --covariates have only {listing(newer._all_columns)}, but the run's are "
                f"{listing(self._all_columns)}. Correct the header."
            )
        curves = dict(self.curves)
        held = {(group, _spelling(name)): (group, name) for group, name in curves}
        for (group, name), curve in newer.curves.items():
            key = (group, name)
            key = key if key in curves else held.get((group, _spelling(name)), key)
            curves[key] = curves[key].updated(curve) if key in curves else curve
        # An old column must not stand in for a new one that could not be read.
        curves = {k: x for k, x in curves.items() if without_stratum(k[1]) not in newer.unreadable}
        stale = {name: why for name, why in self.unreadable.items() if name not in newer.columns}
        return Covariates(curves, stale | dict(newer.unreadable), newer.known_by)

    def differ_for(self, group: str, other: "Covariates") -> bool:
        mine, theirs = (each.only([group]).to_saved() for each in (self, other))
        return bool(self or other) and mine != theirs

    def to_saved(self) -> dict[str, Any]:
        curves = [[*key, x.days.tolist(), x.values.tolist()] for key, x in self.curves.items()]
        return {"curves": curves, "unreadable": dict(self.unreadable), "known_by": self.known_by}

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any] | None) -> "Covariates":
        if saved is None:
            return cls()
        curves = {
            (str(group), str(name)): Curve(np.array(days, np.int64), np.array(values, float))
            for group, name, days, values in saved["curves"]
        }
        for curve in curves.values():
            is_paired = curve.days.shape == curve.values.shape == (max(curve.days.size, 1),)
            if not (is_paired and np.isfinite(curve.values).all() and all(np.diff(curve.days) > 0)):
                raise InconsistentState("its covariates are not in order")
        known_by = None if saved["known_by"] is None else int(saved["known_by"])
        return cls(curves, dict(saved["unreadable"] or {}), known_by)


def _spelling(name: str) -> str:
    return in_stratum(without_stratum(name).casefold(), identity(stratum_of(name)))
