"""Findings divided by group in one pass, so that describing 500 groups is not 500 table scans."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from epitide.errors import InputError, suggestion
from epitide.model.variables import Role
from epitide.notes import Note
from epitide.results.findings import Findings

# The kinds of estimate to use, best first: for the present, for the past, and for alarms.
AS_OF_NOW = ("filtered", "smoothed", "realtime")
IN_HINDSIGHT = ("smoothed", "filtered", "realtime")
AT_THE_TIME = ("realtime", "filtered")

ENDEMIC = "endemic"
"""A model's output of this name is the count to expect with no outbreak."""

_KEYS = {
    "estimates": ["variable", "kind"],
    "members": ["variable", "kind", "model"],
    "parameters": ["model", "parameter"],
    "draws": ["model", "parameter", "source"],
    "diagnostics": ["model"],
    "weights": ["model"],
    "observed": ["stream"],
    "flagged": ["stream"],
    "truth": ["variable"],
    "alarms": [],
}


@dataclass(frozen=True)
class Rows:
    """Some rows of a table, in date order. Indexing by a column's name gives an array."""

    columns: dict[str, np.ndarray]
    index: np.ndarray

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.columns[column][self.index]

    def since(self, date: np.datetime64 | None) -> "Rows":
        return self if date is None else Rows(self.columns, self.index[self["date"] >= date])

    def known(self, column: str) -> "Rows":
        return Rows(self.columns, self.index[np.isfinite(self[column])])


@dataclass
class Group:
    """One group's share of the findings. Each table is divided by the columns in `_KEYS`."""

    name: str
    findings: Findings
    tables: dict[str, dict[tuple[str, ...], Rows]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    notes: list[Note] = field(default_factory=list)
    """Only the notes that name this group."""

    def rows(self, table: str, *key: str) -> Rows | None:
        return self.tables[table].get(key)

    def estimate(self, variable: str, *kinds: str) -> Rows | None:
        """The first of these kinds that there is."""
        return next(filter(None, (self.rows("estimates", variable, k) for k in kinds)), None)

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(variable for variable, _ in self.tables["estimates"]))

    @property
    def streams(self) -> list[str]:
        modelled = [each.name for each in self.findings.variables if each.role is Role.REPORTED]
        return list(dict.fromkeys([*(name for (name,) in self.tables["observed"]), *modelled]))

    @property
    def last_date(self) -> np.datetime64:
        """The last date that is estimated, as opposed to forecast."""
        estimates = self.tables["estimates"]
        dates = [rows["date"][-1] for (_, kind), rows in estimates.items() if kind != "forecast"]
        return max(dates) if dates else next(iter(estimates.values()))["date"][0]

    def counts(self, stream: str) -> Rows | None:
        """The known counts, totalled over as many steps as the stream's estimates are."""
        rows, steps = self.rows("observed", stream), self.findings.sum_steps
        if rows is not None and steps > 1:
            days = steps * self.findings.step_days
            series = pd.Series(rows["value"], pd.DatetimeIndex(rows["date"]))
            totals = series.rolling(f"{days}D", min_periods=steps).sum().to_numpy()
            rows = Rows({"date": rows["date"], "value": totals}, np.arange(len(rows)))
        return None if rows is None else rows.known("value")


def by_group(findings: Findings) -> dict[str, Group]:
    """Every group that has estimates, in the order of the table."""
    groups = {str(name): Group(str(name), findings) for name in findings.estimates.group.unique()}
    for table, keys in _KEYS.items():
        for (name, *key), rows in _divide(getattr(findings, table), ["group", *keys]).items():
            if name in groups:
                groups[name].tables[table][tuple(key)] = rows
    for note in findings.notes:
        if note.group in groups:
            groups[note.group].notes.append(note)
    return groups


def one_group(findings: Findings, name: str | None) -> Group:
    groups = by_group(findings)
    if name is None and len(groups) == 1:
        return next(iter(groups.values()))
    if name in groups:
        return groups[name]
    for note in findings.notes:
        if note.is_failure and note.group == name:
            raise InputError(f"The group '{name}' could not be fitted: {note.text}")
    problem = "Say which group you mean." if name is None else f"The run has no group '{name}'."
    raise InputError(f"{problem} {suggestion(str(name or ''), groups)}")


def _divide(frame: pd.DataFrame | None, keys: list[str]) -> dict[tuple[str, ...], Rows]:
    if frame is None or frame.empty:
        return {}
    columns = {
        name: frame[name].to_numpy("datetime64[D]" if name == "date" else float)
        for name in frame.columns
        if name == "date" or name not in (*keys, "model", "reason")
    }
    places: dict[Any, Any] = frame.groupby(keys, sort=False, observed=True).indices
    parts = {}
    for key, index in sorted(places.items(), key=lambda item: item[1][0]):
        if "date" in columns:
            index = index[np.argsort(columns["date"][index], kind="stable")]
        parts[tuple(map(str, key if isinstance(key, tuple) else [key]))] = Rows(columns, index)
    return parts
