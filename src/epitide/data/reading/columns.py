"""Choose the columns that hold the figures."""

from collections.abc import Collection

import numpy as np

from epitide.arrays import Floats
from epitide.data.dates import spelling
from epitide.data.measures import Measure
from epitide.data.messages import listing, quoted
from epitide.data.options import DEFAULT_STREAM, ReadOptions
from epitide.data.reading import vocabulary
from epitide.data.reading.numbers import (
    censored,
    decimal_if_whole,
    is_number,
    shown_decimal,
    to_number,
)
from epitide.data.reading.table import Table, plain, sample, words
from epitide.data.reading.vocabulary import mentions
from epitide.errors import InputError
from epitide.notes import Code, Note


def is_numeric(table: Table, name: str) -> bool:
    texts, tally = sample(table, name)
    numbers = [is_number(text.removesuffix("%")) for text in texts]
    limits = [not is_it and bool(censored(t)) for t, is_it in zip(texts, numbers, strict=True)]
    # Age bands look like suppressed counts, but there are many of them and no plain numbers.
    if any(numbers) and sum(limits) <= 3 and "age" not in words(name):
        numbers = list(np.logical_or(numbers, limits))
    return bool(texts and np.average(numbers, weights=tally) > 0.5)


def moves_in_steps(table: Table, name: str) -> bool:
    """Whether its numbers go up or down by one amount, as a calendar's do and counts do not."""
    texts = [text for text in table[name].texts if is_number(text)]
    steps = np.diff([to_number(text, decimal_if_whole(text)) or 0.0 for text in texts])
    return len(steps) < 1 or np.unique(steps, return_counts=True)[1].max() >= 0.6 * len(steps)


def _is_whole(table: Table, name: str) -> bool:
    texts, tally = sample(table, name)
    decimal = shown_decimal(texts)
    if any(text.endswith("%") for text in texts):
        return False
    whole = [(to_number(text, decimal) or 0) % 1 == 0 for text in texts] if decimal else [True]
    return bool(np.average(whole, weights=tally if decimal else None) > 0.5)


def _is_row_number(table: Table, name: str) -> bool:
    """Such as the unnamed first column that pandas and R write."""
    return name == "column 1" and len(table[name].texts) == len(table)


def count_candidates(table: Table, taken: Collection[str]) -> list[str]:
    free = [name for name in table.names if name not in taken]
    numeric = [n for n in free if is_numeric(table, n) and not vocabulary.describes_case(n)]
    unlabelled = [n for n in numeric if not (vocabulary.is_label(n) or _is_row_number(table, n))]
    named = [n for n in free if plain(n) in vocabulary.COUNT and sample(table, n)[0]]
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
                    f"Not used: {listing(numeric, 20)}.",
                    advice="--count chooses the columns.",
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
        if name in (options.date, *options.series_columns, options.vintage, options.report_date):
            raise InputError(f"--count {quoted(name)} is the column of dates or groups.")
    return tuple(pairs)


def _named_pair(table: Table, stream: str, column: str) -> tuple[str, str]:
    if stream and not table.find(column) and f"{stream}={column}" in table.names:
        return "", f"{stream}={column}"
    return stream, table.require(column, "--count")


def _unnamed_counts(table: Table, options: ReadOptions, taken: Collection[str]) -> list[str]:
    names = _likely_figures(table, options, taken)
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
    elif passed := _figure_columns(table, {*taken, *names}):
        said = f"Not used: {listing(passed)}."
        table.notes.append(Note(Code.UNUSED_COLUMNS, said, advice="--count chooses the columns."))
    return names


def _figure_columns(table: Table, taken: Collection[str]) -> list[str]:
    """The columns of numbers that are not codes, and do not just keep time."""
    return [
        name
        for name in table.names
        if name not in taken
        and is_numeric(table, name)
        and not (vocabulary.is_identifier(name) or vocabulary.describes_case(name))
        and not _is_row_number(table, name)
        and not (vocabulary.is_label(name) and _keeps_time(table, name))
    ]


def _keeps_time(table: Table, name: str) -> bool:
    if vocabulary.named_measure(name):
        return False
    # Dates as numbers, and the numbers of weeks or months, need not come in order.
    is_calendar = mentions(name, vocabulary.WEEK | vocabulary.MONTH | vocabulary.YEAR)
    are_dates = all(spelling(text) for text in sample(table, name)[0])
    return is_calendar or are_dates or moves_in_steps(table, name)


def _likely_figures(table: Table, options: ReadOptions, taken: Collection[str]) -> list[str]:
    """One name if the choice is plain, and otherwise all between which the user must choose."""
    names, figures = count_candidates(table, taken), _figure_columns(table, taken)
    measure = options.measure_of("" if len(options.measure) != 1 else options.measure[0][0])
    if measure is not Measure.COUNT:
        named = [name for name in figures if vocabulary.named_measure(name)]
        pooled = options.sum_columns or options.group_columns
        return (figures if pooled else named or figures) or names
    if len(names) != 1 or options.sum_columns or options.group_columns:
        return names or figures
    [chosen] = names
    if vocabulary.mentions(chosen, vocabulary.CASES):
        return names
    # A name like a date's does not rule out counts; and tests or visits are rarely what is meant.
    is_base = mentions(chosen, vocabulary.DENOMINATOR)
    rivals = [
        name
        for name in figures
        if is_base or (_is_whole(table, name) and not vocabulary.is_derived(name))
    ]
    return [name for name in table.names if name in (chosen, *rivals)]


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
