"""Groups that are the sums of others, in which a rise that is spread thinly over them shows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.data.measures import Measure
from epitide.data.names import JOINER, identity
from epitide.data.options import ReadOptions
from epitide.data.records import ROWS, Records, joined, run_starts

ALL = "(all)"
"""Stands in a total's name for each column that it is summed over."""

_OWN_TOTALS = {ALL, "all", "total"}
_RECENT_DAYS = 56
_NEGLIGIBLE = 0.05
"""A total is unknown while the groups that lack a figure have lately held more of it than this."""


def obstacle(options: ReadOptions, streams: Sequence[str]) -> tuple[str, str] | None:
    """Why such groups cannot be added up, if they cannot, and any options that make it so."""
    for measure in map(options.measure_of, streams):
        if measure is not Measure.COUNT:
            return f"{measure.plural} cannot be added up", ""
    if options.cumulative or options.gaps == "carried":
        return "their reports may cover different days", "--cumulative, --gaps carried"
    return None


def totals_of(records: Mapping[str, Records], options: ReadOptions) -> dict[str, Records]:
    """The sums over each group column and each set of them. No two series are the same."""
    width = max(len(options.grouped_by), 1)
    parts = {name: name.split(JOINER) if width > 1 else [name] for name in records}
    columns = [at for at in range(width) if not _has_own_total(records, parts, at)]
    members = defaultdict(list)
    for size in range(len(columns)):
        for summed in combinations(columns, size + 1):
            for name, own in parts.items():
                labels = (ALL if at in summed else label for at, label in enumerate(own))
                members[JOINER.join(labels)].append(name)
    distinct = {tuple(names): total for total, names in reversed(members.items()) if len(names) > 1}
    return {
        total: _added([records[name] for name in names], options)
        for names, total in distinct.items()
    }


def _has_own_total(
    records: Mapping[str, Records], parts: Mapping[str, list[str]], column: int
) -> bool:
    """Whether one of the column's values is the sum of the rest, by its name or its figures."""
    labels, numbers = np.unique([parts[name][column] for name in records], return_inverse=True)
    if any(identity(label) in _OWN_TOTALS for label in labels.tolist()):
        return True
    sums = _by_date(list(records.values()), numbers)[2]
    sums = sums[sums.sum(axis=1) > 0]
    halves = np.isclose(2 * sums, sums.sum(axis=1, keepdims=True), rtol=0.01)
    return len(labels) > 2 and len(sums) > 10 and bool(halves.mean(axis=0).max() > 0.8)


def _by_date(members: Sequence[Records], columns: Integers) -> tuple[Integers, Floats, Floats]:
    """Each stream's dates as keys and, by those and by column, how many figures and their sum."""
    both = joined(members)
    dates, row = np.unique(both.keys >> 20, return_inverse=True)
    shape = len(dates), columns.max() + 1
    cell = row * shape[1] + columns.repeat(list(map(len, members)))
    known, sums = (
        np.bincount(cell, each, shape[0] * shape[1]).reshape(shape).astype(float)
        for each in (~np.isnan(both.value), np.nan_to_num(both.value))
    )
    return dates, known, sums


def _added(members: Sequence[Records], options: ReadOptions) -> Records:
    both, owners = joined(members), np.arange(len(members))
    dates, *tables = _by_date(members, owners)
    since = np.searchsorted(dates, dates - _RECENT_DAYS)
    before = (table.cumsum(axis=0) - table for table in tables)
    counted, sums = (table - table[since] for table in before)
    usual, row = sums / counted.clip(min=1), np.searchsorted(dates, both.keys >> 20)
    owners = owners.repeat(list(map(len, members)))

    numbers = np.column_stack([both.value, np.ones(len(both)), usual[row, owners]])
    # A total is judged by the share of its cases that is missing, and not of its rows.
    names = [name for name in both.extras if name != ROWS]
    numbers = np.column_stack([numbers, *map(both.extra, names)])
    numbers[np.isnan(both.value)] = 0
    if options.vintage:
        # A vintage replaces its group's earlier one, so only the change is added.
        replaces = (np.diff(row) == 0) & (np.diff(owners) == 0)
        numbers[1:][replaces] = np.diff(numbers, axis=0)[replaces]
    order = np.argsort(both.keys, kind="stable")
    starts = run_starts(both.keys[order])
    numbers, first = np.add.reduceat(numbers[order], starts), order[starts]
    if options.vintage:
        each_date = np.split(numbers, run_starts(row[first])[1:])
        numbers = np.concatenate([changes.cumsum(axis=0) for changes in each_date])

    values, reporting, held, *extras = numbers.T.copy()
    values[reporting == 0] = np.nan
    if options.gaps != "zero" and not options.report_date:
        values[held < (1 - _NEGLIGIBLE) * usual.sum(axis=1)[row[first]]] = np.nan
    keys = both.stream[first], both.date[first], both.arrived[first]
    return Records(*keys, values, dict(zip(names, extras, strict=True)))
