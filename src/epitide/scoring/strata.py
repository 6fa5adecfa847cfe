"""Columns, such as an age group, that make a forecast or the truth one of only some people."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from epitide.data.messages import listing, quoted
from epitide.data.reading.table import Table, plain
from epitide.notes import Code, Note
from epitide.scoring.truth import Truth

_EVERYONE = re.compile(r"|na|all|allages|total|overall|0+\+|0+1[0-9][0-9]")
"""Of `plain` text. Hubs write every age as 0-130 or 00+."""
_USUAL_IN_ORACLES = re.compile(r"target|stream|location|group|horizon|output|oracle|asof|.*date$")
_DESCRIPTIVE = re.compile(r"(location|team|model).*|.*(name|date)|abbreviation|population|season")
_PLACING = ("group", "origin", "date", "horizon")


class Stratum(NamedTuple):
    """A value that a model's forecasts of a stream have in a column that is not otherwise read."""

    model: str
    stream: str
    column: str
    value: str


def strata_in(table: Table, names: Sequence[str], cells: pd.DataFrame) -> Iterator[Stratum]:
    """`cells` has a row for each of the table's, with the columns that tell forecasts apart."""
    for name in names:
        if _DESCRIPTIVE.fullmatch(plain(name)):
            continue
        rows = cells.assign(_value=table[name].cells()).drop_duplicates()
        is_per_row = rows.duplicated(list(cells.columns)).any()
        if not is_per_row and not any(_restates(rows["_value"], rows[c]) for c in _PLACING):
            found = rows[["model", "stream", "_value"]].drop_duplicates().to_numpy()
            yield from (Stratum(model, stream, name, value) for model, stream, value in found)


def stratum_warnings(
    strata: Sequence[Stratum], wide: pd.DataFrame, truths: Mapping[str, Truth], table: Table | None
) -> Iterator[Note]:
    """`table` is the one that the truth was read from, if it is at hand."""
    scored = wide.index.to_frame(index=False)[["model", "stream"]].drop_duplicates()
    columns = dict.fromkeys([*(each.column for each in strata), *_oracle_task_ids(table)])
    for stream, truth in truths.items():
        for column in columns:
            if (theirs := _truth_values(column, truth, table)) is None:
                continue
            models: dict[tuple[str, ...], list[str]] = {}
            ranked = scored.loc[scored["stream"] == stream, "model"]
            for model in ranked:
                ours = _parts([s.value for s in strata if s[:3] == (model, stream, column)])
                if ours != theirs:
                    models.setdefault(ours, []).append(model)
            for ours, names in models.items():
                yield _warning(stream, column, names, ours, theirs, len(names) < len(ranked))


def _warning(
    stream: str,
    column: str,
    models: Sequence[str],
    ours: Sequence[str],
    theirs: Sequence[str],
    has_rivals: bool,
) -> Note:
    given, known = (
        f"for {column} {listing(values)}" if values else f"not for any one {column}"
        for values in (ours, theirs)
    )
    whose = f" by {listing(models)}" if any(models) else ""
    leave = f", or leave them out with --exclude model={models[0]}" if has_rivals else ""
    return Note(
        Code.OTHER_STRATUM,
        f"The forecasts of {quoted(stream)}{whose} are {given}, but the truth is {known}, so "
        "their scores and any ranking may mean nothing.",
        advice=f"Give a truth of the same people{leave}.",
    )


def _truth_values(column: str, truth: Truth, table: Table | None) -> tuple[str, ...] | None:
    """None if the column only describes the truth's groups, as a place's name does."""
    options = truth.data.options
    if chosen := [value for name, value in options.where if plain(name) == plain(column)]:
        return _parts(chosen)
    if table is None or (name := table.find(column)) is None:
        return ()
    values = pd.Series(table[name].cells())
    groups = filter(None, map(table.find, options.series_columns))
    if any(_restates(values, pd.Series(table[group].cells())) for group in groups):
        return None
    for key, wanted in options.where:
        if (found := table.find(key)) and found in map(table.find, ("stream", "target")):
            values = values[(table[found].cells() == wanted)[values.index]]
    return _parts(list(values.unique()))


def _oracle_task_ids(table: Table | None) -> list[str]:
    """Other kinds of truth have columns of any sort, which say nothing of whom it counts."""
    if table is None or not table.find("oracle_value"):
        return []
    return [name for name in table.names if not _USUAL_IN_ORACLES.match(plain(name))]


def _parts(values: Sequence[str]) -> tuple[str, ...]:
    """Nothing if they all stand for everyone."""
    is_everyone = all(_EVERYONE.fullmatch(plain(value)) for value in values)
    return () if is_everyone else tuple(sorted(set(values)))


def _restates(values: pd.Series, others: pd.Series) -> bool:
    pairs = pd.DataFrame({"own": values, "other": others}).drop_duplicates()
    return 1 < len(pairs) == pairs["own"].nunique() == pairs["other"].nunique()
