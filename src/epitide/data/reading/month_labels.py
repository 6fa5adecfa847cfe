"""Months as they are spelt, and the labels without a word that may be months or weeks."""

import calendar
import datetime as dt
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from epitide.data.dates import FIRST_YEAR, LAST_YEAR, folded, full_year, month_number

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/._ ]?m|[-/._ ]|年)(\d\d?)月?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/ ](\d{4})")
_NAME_FIRST = re.compile(r"([^\W\d_]{3,})\.?(?: de)?[-/, ]*'?(\d{4}|\d\d)")
_NAME_LAST = re.compile(r"(\d{4})[-/, ]*([^\W\d_]{3,})\.?")
_BARE = re.compile(r"((?:19|20)\d\d)[-/_]?(\d\d)")


def month_end(text: str, bare: bool = False) -> dt.date | None:
    """The last day of a month such as `2021-01` or `Jan 2021`. `bare` admits 202101."""
    text = folded(text).strip("*† ")
    year, month = 0, None
    if match := _YEAR_FIRST.fullmatch(text) or (_BARE.fullmatch(text) if bare else None):
        year, month = int(match[1]), int(match[2])
    elif match := _YEAR_LAST.fullmatch(text):
        year, month = int(match[2]), int(match[1])
    elif match := _NAME_FIRST.fullmatch(text):
        year, month = full_year(match[2]), month_number(match[1])
    elif match := _NAME_LAST.fullmatch(text):
        year, month = int(match[1]), month_number(match[2])
    if not (month and month <= 12 and FIRST_YEAR <= year <= LAST_YEAR):
        return None
    return dt.date(year, month, calendar.monthrange(year, month)[1])


def bare_label(text: str) -> tuple[int, int] | None:
    """The year and the number in `202007` or `2020-07`."""
    match = _BARE.fullmatch(text)
    return (int(match[1]), int(match[2])) if match and 1 <= int(match[2]) <= 53 else None


def label_kind(texts: Sequence[str]) -> Literal["week", "month", "either"] | None:
    """What these labels count, if they run in sequence as those of weeks or of months do."""
    bare = [label for text in texts if (label := bare_label(text))]
    if len(bare) < len(texts):
        # In the file's order, since days such as Jan-21 and Jan-22 would sort into months too.
        ends = [end for text in texts if (end := month_end(text))]
        steps = [abs(one - other).days <= 62 for one, other in pairwise(ends)]
        return "month" if len(ends) == len(texts) and 2 * sum(steps) >= len(steps) else None
    steps = [b == (a[0], a[1] + 1) or b == (a[0] + 1, 1) for a, b in pairwise(sorted(bare))]
    if not bare or 2 * sum(steps) < len(steps):
        return None
    if max(number for _, number in bare) > 12:
        return "week"
    crosses_year = len({year for year, _ in bare}) > 1
    return "month" if crosses_year or not texts[0].isdigit() else "either"


def label_positions(header: Sequence[str]) -> list[int]:
    """Which of these names are a run of months or of bare weeks."""
    found = [i for i, name in enumerate(header) if bare_label(name) or month_end(name)]
    return found if len(found) > 2 and label_kind([header[i] for i in found]) else []
