"""Turn `--origins` into the dates of a backtest."""

import datetime as dt
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from epitide.data import limits
from epitide.data.dates import given_date
from epitide.data.days import DateLike, date_of, day_of
from epitide.data.options import ReadOptions
from epitide.data.reading import parsing
from epitide.data.reading.rows import without_remarks
from epitide.data.reading.sources import Source, read_table
from epitide.errors import InputError
from epitide.notes import Code, Note


def read_origins(
    spec: Source | Iterable[DateLike], step_days: int = 7, *, notes: list[Note] | None = None
) -> tuple[dt.date, ...]:
    """Sorted dates from a table with the column `origin`, from FROM:TO[:DAYS], or from a list.

    `step_days` is the spacing of a range that gives none. `notes` are added to.
    """
    if isinstance(spec, str) and re.match(r"\d[^:]*:", spec) and not Path(spec).exists():
        days: Iterable[int] = _origin_range(spec, step_days)
    elif isinstance(spec, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", spec):
        days = [day_of(given_date(spec, "--origins"))]
    elif isinstance(spec, str | Path | pd.DataFrame):
        table = read_table(spec, known_column="origin")
        name = table.require("origin", "--origins")
        table = without_remarks(table, name, ReadOptions())
        days = parsing.date_columns(table, [name], ReadOptions())[0][0].tolist()
        if notes is not None:
            notes += [n.led_by(f"In {table.name}: ") for n in table.notes if n.code is Code.HEADER]
    elif isinstance(spec, Iterable):
        days = [day_of(given_date(date, "--origins")) for date in spec]
    else:
        raise InputError("--origins must be a file, a range FROM:TO[:DAYS] or a list of dates.")
    origins = sorted(set(days))
    if not 0 < len(origins) <= limits.MAX_ORIGINS:
        raise InputError(
            f"--origins gives {len(origins):,} dates; there must be 1 to {limits.MAX_ORIGINS:,}."
        )
    return tuple(map(date_of, origins))


def _origin_range(spec: str, step_days: int) -> range:
    first, last, *rest = spec.split(":")
    if len(rest) > 1 or (rest and not re.fullmatch(r"0*[1-9]\d{0,4}", rest[0])):
        raise InputError(
            f"--origins {spec} is not FROM:TO[:DAYS] with a whole number of days above 0, such as "
            "2021-01-04:2021-03-01:7."
        )
    start, end = (day_of(given_date(text, "--origins")) for text in (first, last))
    if start > end:
        raise InputError(f"--origins {spec} ends before it starts. Swap the dates.")
    return range(start, end + 1, int(rest[0]) if rest else step_days)
