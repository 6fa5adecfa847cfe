"""A group's share of a table, as arrays, and the columns by which each table is divided."""

from dataclasses import dataclass

import numpy as np

from epitide.arrays import Floats
from epitide.posterior.summaries import COLUMNS
from epitide.tracking.trace import DIAGNOSTICS


@dataclass(frozen=True)
class Rows:
    """In date order. Indexing by "date" or by a column's name gives an array."""

    dates: np.ndarray
    columns: tuple[str, ...]
    values: Floats
    """Dates by columns. It may be a view of the run's own array, so it is never changed."""

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.dates if column == "date" else self.values[:, self.columns.index(column)]

    def where(self, chosen: np.ndarray) -> "Rows":
        if chosen.all():
            return self
        return Rows(self.dates[chosen], self.columns, self.values[chosen])

    def since(self, date: np.datetime64 | None) -> "Rows":
        return self if date is None else self.where(self.dates >= date)

    def known(self, column: str) -> "Rows":
        return self.where(np.isfinite(self[column]))

    def on(self, dates: np.ndarray, column: str) -> Floats:
        """The column for these dates, NaN for any that has no row."""
        at = np.searchsorted(self.dates, dates)
        found = np.append(self.dates, np.datetime64("NaT"))[at] == dates
        return np.where(found, np.append(self[column], np.nan)[at], np.nan)


Table = dict[tuple[str, ...], Rows]
"""By the values of its layout's `labels`. No entry is empty."""


@dataclass(frozen=True)
class Layout:
    labels: tuple[str, ...]
    numbers: tuple[str, ...]
    ends_in_date: bool = False
    """Whether the last of the numbers is a date, as days since 1970."""

    @property
    def header(self) -> tuple[str, ...]:
        return ("group", *self.labels, "date", *self.numbers)


LAYOUTS = {
    "estimates": Layout(("variable", "kind"), COLUMNS),
    "members": Layout(("model", "variable", "kind"), COLUMNS),
    "parameters": Layout(("model", "parameter"), COLUMNS),
    "diagnostics": Layout(("model",), DIAGNOSTICS),
    "weights": Layout(("model",), ("weight",)),
    "alarms": Layout(
        (), ("p_outbreak", "observed", "expected", "excess", "trigger", "onset"), True
    ),
    "triggers": Layout((), ("trigger", "chance")),
    "denominators": Layout(("stream",), ("value",)),
    "observed": Layout(("stream",), ("value",)),
    "imported": Layout(("stream",), ("value",)),
    "shared": Layout(("stream",), ("value",)),
    "suppressed": Layout(("stream",), ("low", "high")),
    "fitted": Layout(("stream",), ("value",)),
    "flagged": Layout(("stream",), ("value", "expected")),
    "truth": Layout(("variable",), ("value",)),
}
"""`imported` has the cases that were infected elsewhere, `shared` each step's part of a report that
covers several, `suppressed` the ranges of figures that are not exact, `fitted` what was expected of
each whole fortnight or month, `flagged` the outliers, and `truth` what a simulation really did."""
