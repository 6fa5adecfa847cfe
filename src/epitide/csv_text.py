"""CSV for people to open in a spreadsheet, where a cell that starts like a formula would run."""

import datetime as dt
import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# Apostrophes already in front are matched too, so that `restore` undoes `neutralise` exactly.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_NEEDS_QUOTES = re.compile(r'[,"\n]')


def neutralise(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def restore(text: str) -> str:
    """The text that `neutralise` was given."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def text_cell(text: str) -> str:
    """Text as it is written in a file, so that it stays text and stays in its cell."""
    # Many readers start a new row at a carriage return, even inside quotes.
    text = neutralise(text.replace("\r\n", "\n").replace("\r", "\n"))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def to_csv(frame: "pd.DataFrame") -> str:
    """The frame without its index: ISO dates, text kept as text, numbers at full precision."""
    columns = []
    for name, column in frame.items():
        # Most values repeat, so each is written once. A missing one has the code -1.
        codes, values = column.factorize()
        cells = [*map(_cell, values), ""]
        columns.append([_cell(name), *map(cells.__getitem__, codes.tolist())])
    return "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return text_cell(value)
    return str(value.date() if isinstance(value, dt.datetime) else value)
