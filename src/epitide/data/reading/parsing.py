"""Whole columns as dates or numbers, with what had to be settled on the way."""

from collections.abc import Callable, Sequence

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.data import limits
from epitide.data.dates import Spelling, shown_order, spelling, to_date
from epitide.data.days import day_of
from epitide.data.measures import Measure
from epitide.data.messages import quoted
from epitide.data.options import ReadOptions
from epitide.data.reading import vocabulary
from epitide.data.reading.numbers import (
    Decimal,
    decimal_if_whole,
    is_missing,
    numbers_in,
    shown_decimal,
    to_number,
    two_way,
)
from epitide.data.reading.swapped_dates import refuse_swapped
from epitide.data.reading.table import Table
from epitide.errors import InputError
from epitide.notes import Code, Note


def spellings(table: Table, name: str) -> list[Spelling | None]:
    """The date in each distinct text of a column."""
    bare_weeks = vocabulary.mentions(name, vocabulary.WEEK)
    return [spelling(text, bare_weeks) for text in table[name].texts]


def settle_dates(
    table: Table, dates: Sequence[tuple[str, Spelling]], names: Sequence[str], options: ReadOptions
) -> ReadOptions:
    """The options with the order of day and month and the kind of week filled in."""
    kinds = {parts.kind for _, parts in dates}
    if kinds & {"either", "dotted"}:
        order = shown_order(parts for _, parts in dates)
        if not (options.day_first or options.month_first):
            if order == "open":
                text = next(t for t, p in dates if p.kind == "either" and p.first != p.second)
                raise InputError(
                    f"{table.name} has ambiguous dates such as {quoted(text)}, where either "
                    "number could be the month. Give --day-first or --month-first. In a table "
                    "other than the counts, write the dates as YYYY-MM-DD."
                )
            options = options.changed(day_first=order == "day", month_first=order == "month")
        table.notes.append(
            Note(
                Code.DATE_FORMAT,
                f"Dates have the {'month' if options.month_first else 'day'} first.",
            )
        )
    if "serial" in kinds:
        table.notes.append(
            Note(
                Code.DATE_FORMAT,
                "Dates are spreadsheet serial numbers, in which 43831 is 2020-01-01.",
            )
        )
    if any(parts.kind == "week" and not parts.second for _, parts in dates):
        labels = [*names, dates[0][0]]
        mmwr = any(vocabulary.mentions(label, vocabulary.MMWR) for label in labels)
        weeks = options.weeks or ("mmwr" if mmwr else "iso")
        options = options.changed(weeks=weeks, step_days=options.step_days or 7)
        day, other = ("Sunday", "mmwr") if weeks == "iso" else ("Saturday", "iso")
        table.notes.append(
            Note(
                Code.DATE_FORMAT,
                f"Weeks are {weeks.upper()} weeks, dated by the {day} that ends them;",
                advice=f"--weeks {other} changes that.",
            )
        )
    return options


def to_days(
    texts: Sequence[str],
    found: Sequence[Spelling | None],
    options: ReadOptions,
    place: Callable[[int], str],
) -> Integers:
    """The day of each text. `place` says where the text at an index stands in the file."""
    days = np.empty(len(texts), dtype=np.int64)
    for i, parts in enumerate(found):
        try:
            if parts is None:
                raise ValueError("dates look like 2021-01-31, 31/01/2021 or 2021-W04")
            days[i] = day_of(to_date(parts, not options.month_first, options.weeks or "iso"))
        except ValueError as error:
            problem = f"{quoted(texts[i])} is not a date" if texts[i] else "the date is missing"
            raise InputError(f"{place(i)}: {problem}: {error}. Correct or remove it.") from None
    return days


def date_columns(
    table: Table, names: Sequence[str], options: ReadOptions
) -> tuple[list[Integers], ReadOptions]:
    """Columns as days. One file has one order of day and month, so they are settled together."""
    found = [spellings(table, name) for name in names]
    dates = [
        (text, parts)
        for name, column in zip(names, found, strict=True)
        for text, parts in zip(table[name].texts, column, strict=True)
        if parts
    ]
    options = settle_dates(table, dates, names, options)
    columns = []
    for name, column in zip(names, found, strict=True):
        texts, codes = table[name]

        def place(i: int, codes: Integers = codes, name: str = name) -> str:
            return f"{table.place(np.argmax(codes == i))}, column {quoted(name)}"

        days = to_days(texts, column, options, place)
        refuse_swapped(table, name, column, days)
        columns.append(days[codes])
    return columns, options


def settle_decimal(table: Table, names: Sequence[str], options: ReadOptions) -> Decimal | None:
    """The decimal mark of these columns; None if no number in them has a mark."""
    texts = [part for name in names for text in table[name].texts for part in numbers_in(text)]
    is_real = options.fractions == "keep" or any(
        kind != Measure.COUNT for _, kind in options.measure
    )
    decimal = options.decimal or shown_decimal(texts)
    doubtful = [] if decimal else two_way(texts)
    if not doubtful:
        return decimal
    whole = decimal_if_whole(doubtful[0])
    unmarked = [int(text) for text in texts if text.isascii() and text.isdigit() and len(text) < 16]
    others = shown_decimal(text for name in table.names for text in table[name].texts[:200])
    # Counts that cross 999 show the mark for what it is; so does a comma that had to be quoted.
    is_thousands = not is_real and (
        100 <= max(unmarked, default=0) < 1000
        or (whole == "point" and table.separator in (",", None))
        or (options.resolved and options.fractions is None)
    )
    decimal = whole if is_thousands else others
    if decimal is None and is_real and table.separator in (",", None):
        decimal = "point"
    if decimal is None:
        raise InputError(
            f"{table.name} has ambiguous numbers such as {quoted(doubtful[0])}, where the mark "
            "could set off thousands or decimals. Name the decimal mark with --decimal point or "
            "--decimal comma. In a table other than the counts, write numbers as 1234.5, with "
            "commas between the columns."
        )
    value = to_number(doubtful[0], decimal)
    table.notes.append(
        Note(
            Code.DECIMAL_MARK,
            f"{quoted(doubtful[0])} is read as {value:g};",
            advice="--decimal changes that.",
        )
    )
    return decimal


def number_column(table: Table, name: str, options: ReadOptions) -> Floats:
    """NaN where a cell is empty or marked as missing."""
    texts, codes = table[name]
    return np.array([cell_number(table, name, text, options) for text in texts])[codes]


def cell_number(
    table: Table, name: str, text: str, options: ReadOptions, number: str | None = None
) -> float:
    """The value of one of a column's texts, or of a `number` within it."""
    if text in options.zero:
        return 0.0
    if is_missing(text) or text in options.missing:
        return np.nan
    value = to_number(number or text, options.decimal or "point")
    if value is not None and abs(value) <= limits.MAX_COUNT:
        return value + 0.0  # Turns -0 into 0.
    problem = f"is over the limit of {limits.MAX_COUNT:,.0f}"
    if value is None:
        mark = f" with a decimal {options.decimal}" if options.decimal else ""
        problem = f"is not a number{mark}"
    remedy = "leave the cell empty"
    # Only the counts are read with `gaps` settled, and only they take --missing and --zero.
    if options.gaps:
        remedy = f"give --missing {quoted(text)} to treat it as unknown"
        remedy += f" or --zero {quoted(text)} if it means 0" if value is None else ""
    raise InputError(f"{table.cell_place(name, text)} {problem}. Correct it, or {remedy}.")
