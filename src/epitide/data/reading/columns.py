"""Choose the columns that hold the dates and the counts."""

from collections.abc import Collection

import numpy as np

from epitide.arrays import Floats
from epitide.data.dates import date_positions, folded, month_number, spelling
from epitide.data.messages import listing, quoted
from epitide.data.options import DEFAULT_STREAM, ReadOptions
from epitide.data.reading import vocabulary
from epitide.data.reading.numbers import (
    decimal_if_whole,
    is_missing,
    is_number,
    shown_decimal,
    to_number,
)
from epitide.data.reading.table import Table, plain, words
from epitide.data.reading.vocabulary import mentions
from epitide.errors import InputError
from epitide.notes import Code, Note

_SAMPLE = 300


def date_headers(table: Table) -> list[str]:
    """The columns that are named by a date."""
    names = table.names
    return [names[i] for i in date_positions(names)]


def choose_date(table: Table, options: ReadOptions, taken: Collection[str]) -> str | None:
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
    parts = [n for n in free if date_parts(table, n)]
    serials = [name for name in free if _holds_serials(table, name)]
    for names in (parts, [name for name in serials if _names_date(name)], serials):
        if names:
            return _main_date(table, names)
    first = table.names[0]
    named = next((name for name in free if _names_date(name)), first)
    raise InputError(
        f"{table.name} has no column of dates among {listing(table.names)}: {quoted(named)} "
        f"starts with {quoted(table.cell(named, 0))}. Dates look like 2021-01-31, 31/01/2021 or "
        "2021-W04, and must be daily or weekly. Name the column with --date."
    )


def _names_date(name: str) -> bool:
    return mentions(name, vocabulary.DATE | vocabulary.WEEK)


def _sample(table: Table, name: str) -> tuple[list[str], list[int]]:
    """Some of the column's filled texts, and how often each occurs."""
    texts, codes = table[name]
    tally = np.bincount(codes, minlength=len(texts))
    chosen = [
        i for i in range(0, len(texts), len(texts) // _SAMPLE + 1) if not is_missing(texts[i])
    ]
    return [texts[i] for i in chosen], [int(tally[i]) for i in chosen]


def _share_of_dates(table: Table, name: str) -> float:
    texts, tally = _sample(table, name)
    found = (spelling(text, mentions(name, vocabulary.WEEK)) for text in texts)
    dates = [bool(parts and parts.kind != "serial") for parts in found]
    return float(np.average(dates, weights=tally)) if texts else 0.0


def _holds_serials(table: Table, name: str) -> bool:
    texts, _ = _sample(table, name)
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


def date_parts(table: Table, name: str) -> list[str]:
    """The columns of year and week, or of year, month and day, that end with this one."""
    is_week = mentions(name, vocabulary.WEEK)
    if not (is_week or plain(name) in vocabulary.DAY):
        return []
    texts, _ = _sample(table, name)
    if (
        sum(
            _part_number(text).isdecimal() and len(text) < 8 and not spelling(text, True)
            for text in texts
        )
        <= len(texts) / 2
    ):
        return []
    parts = []
    for kind in [vocabulary.YEAR] if is_week else [vocabulary.YEAR, vocabulary.MONTH]:
        names = [other for other in table.names if other != name and mentions(other, kind)]
        if not names:
            return []
        parts.append(names[0])
    return [*parts, name]


def _part_number(text: str) -> str:
    return folded(text).removesuffix(".0").removeprefix("week").lstrip("kw ")


def with_whole_dates(table: Table, parts: list[str]) -> Table:
    """The table with the last of these columns spelt out as dates."""

    def whole(year: str, *rest: str) -> str:
        if len(rest) == 1:
            return f"{_part_number(year)}-W{_part_number(rest[0])}" if rest[0] else ""
        month = month_number(folded(rest[0])) or _part_number(rest[0])
        return f"{_part_number(year)}-{month}-{_part_number(rest[1])}" if rest[1] else ""

    rows = zip(*(table[name].cells() for name in parts), strict=True)
    return table.with_column(parts[-1], [whole(*row) for row in rows])


def is_numeric(table: Table, name: str) -> bool:
    texts, tally = _sample(table, name)
    return bool(texts) and np.average([is_number(text) for text in texts], weights=tally) > 0.5


def _is_whole(table: Table, name: str) -> bool:
    texts, tally = _sample(table, name)
    decimal = shown_decimal(texts)
    whole = [(to_number(text, decimal) or 0) % 1 == 0 for text in texts] if decimal else [True]
    return bool(np.average(whole, weights=tally if decimal else None) > 0.5)


def _is_row_number(table: Table, name: str) -> bool:
    """Such as the unnamed first column that pandas and R write."""
    return name == "column 1" and len(table[name].texts) == len(table)


def count_candidates(table: Table, taken: Collection[str]) -> list[str]:
    free = [name for name in table.names if name not in taken]
    numeric = [name for name in free if is_numeric(table, name)]
    unlabelled = [n for n in numeric if not (vocabulary.is_label(n) or _is_row_number(table, n))]
    named = [n for n in free if plain(n) in vocabulary.COUNT and _sample(table, n)[0]]
    whole = [name for name in unlabelled if _is_whole(table, name)]
    # A column called `cases` is never passed over in silence for having text or decimals in it.
    likely = [name for name in free if name in whole or name in named]
    return likely or unlabelled or (numeric if len(free) == 1 else [])


def with_counts(table: Table, options: ReadOptions, taken: Collection[str]) -> ReadOptions:
    """The options with their count columns settled."""
    every = (options.sum_columns or options.group_columns) and not options.count
    count = _count_pairs(table, options, taken)
    unused = [name for name in table.names if name not in {*taken, *(name for _, name in count)}]
    if every:
        if numeric := [name for name in unused if is_numeric(table, name)]:
            table.notes.append(
                Note(
                    Code.UNUSED_COLUMNS,
                    f"Not used: {listing(numeric, 20)}. --count chooses the columns.",
                )
            )
        passed_over = tuple(name for name in unused if any(table[name].texts))
        return options.changed(count=count, passed_over=passed_over)
    if options.passed_over is not None:
        known = {*taken, *map(table.find, options.passed_over)}
        fresh = [name for name in count_candidates(table, taken) if name not in known]
        count += tuple((DEFAULT_STREAM, name) for name in fresh if name in unused)
    return options.changed(count=count)


def _count_pairs(
    table: Table, options: ReadOptions, taken: Collection[str]
) -> tuple[tuple[str, str], ...]:
    """Pairs of stream and column. Columns to be summed or made groups share one stream."""
    pooled = options.sum_columns or options.group_columns
    pairs = [_named_pair(table, *pair) for pair in options.count]
    pairs = pairs or [("", name) for name in _unnamed_counts(table, options, taken)]
    shared = pooled or len(pairs) == 1
    pairs = [(stream or (DEFAULT_STREAM if shared else name), name) for stream, name in pairs]
    streams = [stream for stream, _ in pairs]
    if len(set(pairs)) < len(pairs) or (not pooled and len(set(streams)) < len(streams)):
        raise InputError(
            "--count names a stream twice. Give each its own name, as in --count deaths=COLUMN, "
            "or add different columns up with --sum-columns."
        )
    for _, name in pairs:
        if name in (options.date, options.group, options.vintage, options.report_date):
            raise InputError(f"--count {quoted(name)} is the column of dates or groups.")
    return tuple(pairs)


def _named_pair(table: Table, stream: str, column: str) -> tuple[str, str]:
    if stream and not table.find(column) and f"{stream}={column}" in table.names:
        return "", f"{stream}={column}"
    return stream, table.require(column, "--count")


def _unnamed_counts(table: Table, options: ReadOptions, taken: Collection[str]) -> list[str]:
    names = count_candidates(table, taken)
    if not names:
        raise InputError(
            f"{table.name} has no column of counts among {listing(table.names)}. Name it with "
            "--count or, if each row is one case, give --line-list."
        )
    if options.sum_columns or options.group_columns:
        totals = _total_columns(table, names)
        if totals and len(totals) < len(names):
            whole = "sum" if options.sum_columns else "groups"
            table.notes.append(
                Note(
                    Code.UNUSED_COLUMNS,
                    f"Left {listing(totals)} out of the {whole}, as a total of the others.",
                )
            )
            return [name for name in names if name not in totals]
    elif len(names) > 1:
        raise InputError(
            f"{table.name} has several columns that could be the counts: {listing(names)}. "
            "Choose with --count COLUMN, or --count A --count B for several streams of one model; "
            "add them up with --sum-columns; or make each a series of its own with "
            "--group-columns. If each row is one case, give --line-list."
        )
    return names


def _total_columns(table: Table, names: list[str]) -> list[str]:
    """Those called a total, or else one that is the sum of the others in every row."""
    called = [name for name in names if set(words(name)) <= vocabulary.TOTAL | {"grand", "cases"}]
    called = [name for name in called if mentions(name, vocabulary.TOTAL)]
    if called or len(table) < 5:
        return called
    values = np.array([_rough_values(table, name) for name in names])
    if values.any(axis=1).sum() < 3:
        return []
    return [
        n for n, own in zip(names, values, strict=True) if (2 * own == values.sum(axis=0)).all()
    ]


def _rough_values(table: Table, name: str) -> Floats:
    texts, codes = table[name]
    return np.array([to_number(text, decimal_if_whole(text)) or 0.0 for text in texts])[codes]


def holds_dates(table: Table, name: str) -> bool:
    return _share_of_dates(table, name) > 0.5
