"""The options that say how a file is read."""

import datetime as dt
from collections.abc import Iterable, Mapping
from functools import partial
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any, Literal, Union, get_args

from epitide.errors import InputError, suggestion
from epitide.options.declaring import Parsed, option, option_group

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

Pairs = str | Iterable[str] | Mapping[str, Any]
_HeldPairs = tuple[tuple[str, str], ...]
_Date = Parsed[Union[str, dt.date, "np.datetime64", None], dt.date | None]

Period = Literal["day", "week", "fortnight", "four-weeks", "month"]
_MEASURES = ("count", "rate", "percent", "proportion", "concentration")

_data = partial(option, "Data")


def count_pairs(count: Pairs | None) -> tuple[tuple[str, str], ...]:
    """(stream, column) for each `[STREAM=]COL`."""
    if isinstance(count, Mapping):
        return tuple((str(stream), str(column)) for stream, column in count.items())
    parts = (item.split("=", 1) if "=" in item else ("", item) for item in texts(count))
    return tuple((stream.strip(), column.strip()) for stream, column in parts)


def _choice_pairs(flag: str, choices: tuple[str, ...], given: Pairs | None) -> _HeldPairs:
    """(stream, choice) for each `[STREAM=]CHOICE`."""
    pairs = tuple((stream, choice.lower()) for stream, choice in count_pairs(given))
    for _, choice in pairs:
        if choice not in choices:
            raise InputError(f"{flag} cannot be '{choice}'. {suggestion(choice, choices)}")
    if len(dict(pairs)) < len(set(pairs)):
        raise InputError(f"{flag} is given twice for one stream. Write each as {flag} STREAM=...")
    return pairs


def _periods(given: Pairs | None) -> str | _HeldPairs | None:
    """One period for all streams is held as its name."""
    pairs = _choice_pairs("--period", get_args(Period), given)
    return pairs[0][1] if len(pairs) == 1 and not pairs[0][0] else pairs or None


def where_pairs(where: Pairs | None) -> tuple[tuple[str, str], ...]:
    """(column, value) for each `COL=VALUE`."""
    if isinstance(where, Mapping):
        return tuple((str(name), value) for name in where for value in texts(where[name]))
    pairs = []
    for item in texts(where):
        column, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"--where {item} has no value. Write it as --where COLUMN=VALUE.")
        # Columns are found whatever their punctuation, so != would keep just what it should drop.
        if column.rstrip().endswith(("!", "<", ">", "~", "^")):
            raise InputError(
                f"--where {item}: it can only keep the rows that equal a value. Repeat --where "
                "COLUMN=VALUE for each value to keep, or use --from and --until for dates."
            )
        pairs.append((column.strip(), value.strip()))
    return tuple(pairs)


def texts(value: Any) -> tuple[str, ...]:
    """Nothing, one value or several, as a tuple of text."""
    if value is None:
        return ()
    if isinstance(value, str) or not isinstance(value, Iterable):
        return (str(value),)
    return tuple(str(item) for item in value)


def _columns(given: str | Iterable[str]) -> str | tuple[str, ...] | None:
    """A lone column is held as its name."""
    names = tuple(dict.fromkeys(filter(None, texts(given))))
    return names[0] if len(names) == 1 else names or None


def _code_or_path(value: Any) -> str:
    if not isinstance(value, str | PathLike):
        raise InputError("--holidays must be a code such as DE, or the path of a table.")
    return str(fspath(value)).strip()


def _table_name(value: Any) -> str:
    return str(fspath(value)) if isinstance(value, str | PathLike) else "a data frame"


@option_group
class DataOptions:
    date: str | None = _data("COL", "The column of dates.")
    count: Parsed[Pairs | None, _HeldPairs] = _data(
        "[STREAM=]COL", "A column of counts.", (), repeats=True, parse=count_pairs
    )
    """Held as pairs of stream and column. The stream is empty where the user gave none."""
    measure: Parsed[Pairs | None, _HeldPairs] = _data(
        "[STREAM=]KIND",
        "What the figures are: count (the default), rate, percent, proportion or concentration.",
        (),
        repeats=True,
        parse=partial(_choice_pairs, "--measure", _MEASURES),
    )
    denominator: Parsed[Pairs | None, _HeldPairs] = _data(
        "[STREAM=]COL",
        "The tests or visits that a count is out of.",
        (),
        repeats=True,
        parse=count_pairs,
    )
    imported: str | None = _data("COL", "Cases that were infected elsewhere.")
    group: Parsed[str | Iterable[str] | None, str | tuple[str, ...] | None] = _data(
        "COL",
        "One series for each value in this column or, with several, for each combination.",
        repeats=True,
        parse=_columns,
    )
    stratum: str | None = _data(
        "COL", "The column of a model's dimension, such as age. Its values are fitted together."
    )
    covariates: Parsed[Union[str, PathLike[str], "pd.DataFrame", None], str | None] = _data(
        "FILE", "Dated columns that the model reads, such as doses.", parse=_table_name
    )
    """Only its name is held here."""
    where: Parsed[Pairs | None, _HeldPairs] = _data(
        "COL=VALUE", "Keep the rows that match.", (), repeats=True, parse=where_pairs
    )
    from_: _Date = _data("DATE", "The first date to use.")
    until: _Date = _data("DATE", "The last date to use.")
    cumulative: bool | None = _data(None, "The figures are running totals, or not.")
    line_list: bool = _data(None, "Each row is one case.", False)
    sum_columns: bool = _data(None, "Add the count columns into one series.", False)
    group_columns: bool = _data(None, "Make each count column a group.", False)
    gaps: Literal["missing", "zero", "carried"] | None = _data(
        "RULE",
        "What an absent date is: missing (the default), zero, or carried into the next report.",
    )
    vintage: str | None = _data("COL", "The day on which a date's whole value was published.")
    report_date: str | None = _data("COL", "The day on which part of a count arrived.")
    as_of: _Date = _data("DATE", "Use only what had arrived by then.")
    incomplete: int | None = _data("K", "The last K steps are still filling up.", ge=0, le=1000)
    holidays: Parsed[str | PathLike[str] | None, str | None] = _data(
        "CODE|FILE",
        "Public holidays: a country or region such as DE or GB-ENG, or a table of dates.",
        parse=_code_or_path,
    )
    day_first: bool = _data(None, "01/02/2021 is 1 February.", False)
    month_first: bool = _data(None, "01/02/2021 is 2 January.", False)
    sheet: str | None = _data("NAME", "The sheet of a workbook.")
    duplicates: Literal["sum", "first", "last"] | None = _data(
        "RULE", "For rows of one date: sum, first or last."
    )
    weeks: Literal["iso", "mmwr"] | None = _data("iso|mmwr", "How week labels are numbered.")
    period: Parsed[Pairs | None, Period | _HeldPairs | None] = _data(
        "[STREAM=]PERIOD",
        "What each figure covers, if that is misjudged: day, week, fortnight, four-weeks or month.",
        repeats=True,
        parse=_periods,
    )
    aggregate: Literal["week"] | None = _data("week", "Add days or cases up into whole weeks.")
    decimal: Literal["point", "comma"] | None = _data("point|comma", "The decimal mark.")
    fractions: Literal["round", "keep"] | None = _data(
        "round|keep", "What to do with figures that are not whole."
    )
    missing: Parsed[str | Iterable[str] | None, tuple[str, ...]] = _data(
        "TEXT", "A cell that means unknown, such as 'x'.", (), repeats=True, parse=texts
    )
    zero: Parsed[str | Iterable[str] | None, tuple[str, ...]] = _data(
        "TEXT", "A cell that means 0, such as '-'.", (), repeats=True, parse=texts
    )
    encoding: str | None = _data("NAME", "The text encoding, such as cp1250.")
