"""The figures as the file gave them. Counts are derived from these afresh for every view."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats, Integers
from epitide.data.options import Arrival

Mask = NDArray[np.bool_]

FIELDS = ("stream", "date", "arrived", "value")

DENOMINATOR, IMPORTED = "denominator", "imported"
SLACK = "slack"
"""Half the width of a suppressed figure's interval, whose middle is the value. Both add up."""
FLAGGED = "flagged"
"""Above zero where the file marks the figure as incomplete."""
ROWS = "rows"
"""How many rows `--duplicates sum` added up."""
BLANKS = {DENOMINATOR: np.nan, IMPORTED: 0.0, SLACK: 0.0, FLAGGED: 0.0, ROWS: 0.0}
"""What may go with a figure, and its value where nothing is said."""


@dataclass(frozen=True, eq=False)
class Records:
    """One group's figures, unique and sorted by stream, date and arrival.

    Without arrival dates, `arrived` equals `date`. NaN is a cell that held no figure.
    """

    stream: Integers
    date: Integers
    arrived: Integers
    value: Floats
    extras: Mapping[str, Floats] = field(default_factory=dict)
    """Any of `BLANKS`."""

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: Mask | Integers | slice) -> "Records":
        extras = {name: values[rows] for name, values in self.extras.items()}
        keys = self.stream[rows], self.date[rows], self.arrived[rows]
        return Records(*keys, self.value[rows], extras)

    def extra(self, name: str) -> Floats:
        return self.extras[name] if name in self.extras else np.full(len(self), BLANKS[name])

    def summed(self, starts: Integers) -> "Records":
        """One record for each run, with its first keys and the sum of its figures."""
        extras = {name: np.add.reduceat(values, starts) for name, values in self.extras.items()}
        keys = self.stream[starts], self.date[starts], self.arrived[starts]
        return Records(*keys, np.add.reduceat(self.value, starts), extras)

    @cached_property
    def keys(self) -> Integers:
        """One number a record, in sort order. 20 bits hold any date that is read."""
        offset = 1 << 19
        return (self.stream << 40) + ((self.date + offset) << 20) + self.arrived + offset

    def known_by(self, day: int | None) -> "Records":
        return self if day is None else self[self.arrived <= day]

    def latest(self, stream: int, arrival: Arrival) -> "Records":
        """Each of the stream's dates, with its whole figure once all these records are in."""
        part = self[slice(*np.searchsorted(self.stream, [stream, stream + 1]))]
        if arrival == "none" or not len(part):
            return part
        starts = run_starts(part.date)
        if arrival == "report_date":
            return part.summed(starts)
        return part[np.append(starts[1:], len(part)) - 1]


def joined(parts: Sequence[Records]) -> Records:
    none = np.empty(0, dtype=np.int64)
    parts = [Records(none, none, none, np.empty(0)), *parts]
    stream, date, arrived, value = (np.concatenate([getattr(p, f) for p in parts]) for f in FIELDS)
    names = [name for name in BLANKS if any(name in part.extras for part in parts)]
    extras = {name: np.concatenate([part.extra(name) for part in parts]) for name in names}
    return Records(stream, date, arrived, value, extras)


def overlaid(older: Records, newer: Records, *, add: bool = False) -> Records:
    """Both sets in one. Where they meet, the newer figure replaces or adds to the older."""
    both = joined([newer, older])
    if not len(both):
        return both
    both = both[np.argsort(both.keys, kind="stable")]
    starts = run_starts(both.keys)
    return both.summed(starts) if add else both[starts]


def run_starts(sorted_values: Integers) -> Integers:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.append(True, sorted_values[1:] != sorted_values[:-1]))


@dataclass(frozen=True, eq=False)
class Coverage:
    """The dates that the file as a whole speaks of, between which an absent date can be zero."""

    date: Integers
    arrived: Integers
    """When each date was first heard of."""
    last_arrival: int

    @classmethod
    def of(cls, date: Integers, arrived: Integers, last_arrival: int) -> "Coverage":
        order = np.lexsort((arrived, date))
        first = order[run_starts(date[order])]
        return cls(date[first], arrived[first], last_arrival)

    def known_by(self, day: int | None) -> "Coverage":
        if day is None:
            return self
        seen = self.arrived <= day
        return Coverage(self.date[seen], self.arrived[seen], min(day, self.last_arrival))

    def union(self, other: "Coverage") -> "Coverage":
        return Coverage.of(
            np.append(self.date, other.date),
            np.append(self.arrived, other.arrived),
            max(self.last_arrival, other.last_arrival),
        )

    def span(self, arrival: Arrival) -> tuple[int, int]:
        """A vintage says nothing of dates after its last; other files speak up to their day."""
        return int(self.date[0]), int(self.date[-1]) if arrival == "vintage" else self.last_arrival
