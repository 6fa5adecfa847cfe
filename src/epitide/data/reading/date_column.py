"""Choose the column that holds the dates."""

from collections.abc import Collection

import numpy as np

from epitide.data.dates import date_positions, spelling
from epitide.data.messages import listing, quoted
from epitide.data.options import ReadOptions
from epitide.data.reading import time_labels, vocabulary
from epitide.data.reading.columns import is_numeric, moves_in_steps
from epitide.data.reading.month_labels import label_positions
from epitide.data.reading.table import Table, plain, sample, words
from epitide.data.reading.vocabulary import mentions
from epitide.errors import InputError


def date_headers(table: Table) -> list[str]:
    """The columns that are named by a date."""
    names = table.names
    return [names[i] for i in date_positions(names) or label_positions(names)]


def choose(table: Table, options: ReadOptions, taken: Collection[str]) -> str | None:
    """The column of dates, or of the week or day numbers that go with a column of years."""
    if options.date:
        return table.require(options.date, "--date")
    free = [name for name in table.names if name not in taken]
    dated = [name for name in free if holds_dates(table, name)]
    dated = dated or [name for name in free if _share_of_dates(table, name) and _names_date(name)]
    if len(dated) > 1:
        return _main_date(table, dated)
    if dated or date_headers(table):
        return dated[0] if dated else None
    parts = [name for name in free if time_labels.date_parts(table, name)]
    months = [name for name in parts if plain(name) in vocabulary.MONTH]
    parts = [name for name in parts if name not in months]
    labels = [name for name in free if time_labels.holds_labels(table, name)]
    serials = [name for name in free if _holds_serials(table, name)]
    for names in (
        [name for name in parts if vocabulary.is_time(name)],
        parts,
        [name for name in serials if _names_date(name)],
        serials,
        [name for name in labels if time_labels.names_time(name)],
        labels,
        months,
        _numbered_steps(table, free),
    ):
        if names:
            return _main_date(table, names)
    first = table.names[0]
    named = next((name for name in free if _names_date(name)), first)
    raise InputError(
        f"{table.name} has no column of dates among {listing(table.names)}: {quoted(named)} "
        f"starts with {quoted(table.cell(named, 0))}. Dates look like 2021-01-31, 31/01/2021 or "
        "2021-W04, and months like 2021-01. Write them so or, if another column has the dates or "
        "numbers the steps, name it with --date."
    )


def _numbered_steps(table: Table, free: list[str]) -> list[str]:
    """A column that counts days or weeks, unless real dates seem to have been meant."""
    if any(mentions(name, vocabulary.YEAR | vocabulary.SEASON) for name in free) or any(
        mentions(name, vocabulary.DATE) and not is_numeric(table, name) for name in free
    ):
        return []
    names = [name for name in free if time_labels.names_time(name)]
    numbered = [name for name in names if time_labels.holds_step_numbers(table, name)]
    return [name for name in numbered if moves_in_steps(table, name)]


def _names_date(name: str) -> bool:
    return mentions(name, vocabulary.DATE | vocabulary.WEEK)


def _share_of_dates(table: Table, name: str) -> float:
    texts, tally = sample(table, name)
    found = (spelling(text, mentions(name, vocabulary.WEEK)) for text in texts)
    dates = [bool(parts and parts.kind != "serial") for parts in found]
    return float(np.average(dates, weights=tally)) if texts else 0.0


def _holds_serials(table: Table, name: str) -> bool:
    texts, _ = sample(table, name)
    serials = sorted(parts.first for parts in map(spelling, texts) if parts)
    if len(serials) <= len(texts) / 2:
        return False
    # Five-digit counts are not evenly spaced.
    steps = np.diff(serials)
    return _names_date(name) or (len(serials) > 4 and np.median(steps) in (1, 7))


def _main_date(table: Table, names: list[str]) -> str:
    if len(names) == 1:
        return names[0]
    called_date = [name for name in names if plain(name) in ("date", "datum", "fecha")]
    week_ends = [name for name in names if {"end", "ending"} & set(words(name))]
    weekly = all(mentions(name, vocabulary.WEEK) for name in names)
    for chosen in (called_date, week_ends if weekly else []):
        if len(chosen) == 1:
            return chosen[0]
    raise InputError(
        f"{table.name} has several columns of dates: {listing(names)}. Choose one with --date. "
        "If another says when figures arrived, name it with --report-date or --vintage."
    )


def holds_dates(table: Table, name: str) -> bool:
    return _share_of_dates(table, name) > 0.5
