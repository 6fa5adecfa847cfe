"""Checks on data that come from a saved run, not from the reader."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np

from epitide.data.dates import FIRST_YEAR, LAST_YEAR
from epitide.data.days import day_of
from epitide.data.limits import MAX_COUNT
from epitide.data.records import BLANKS, Records
from epitide.errors import InconsistentState

# A week's label can stand for a day in the year before or after.
_DAYS = day_of(dt.date(FIRST_YEAR - 1, 1, 1)), day_of(dt.date(LAST_YEAR + 1, 12, 31))
_LARGEST = 1000 * MAX_COUNT  # Rows and columns may have been added up.


def check_saved(saved: Mapping[str, Any]) -> None:
    """Raises `InconsistentState` unless this is what `Data.to_saved` could have given."""
    records, coverage, sizes = Records(**saved["records"]), saved["coverage"], saved["sizes"]
    texts = [saved[name] for name in ("streams", "groups", "files")]
    texts.append(saved.get("totals") or [])
    rows, dates = records.value.size, coverage["date"].size
    sound = (
        all(isinstance(each, list) and all(isinstance(x, str) for x in each) for each in texts)
        and (records.value.shape, records.value.dtype) == ((rows,), np.float64)
        and not (np.abs(records.value) > _LARGEST).any()
        and all(
            name in BLANKS
            and (values.shape, values.dtype) == ((rows,), np.float64)
            and not (np.abs(values) > _LARGEST).any()
            for name, values in saved.get("extras", {}).items()
        )
        and _within(sizes, len(saved["groups"]), 1, rows)
        and sizes.sum() == rows
        and _within(records.stream, rows, 0, len(saved["streams"]) - 1)
        and all(_within(days, rows, *_DAYS) for days in (records.date, records.arrived))
        and all(_within(coverage[name], dates, *_DAYS) for name in ("date", "arrived"))
        and _within(np.array([coverage["last_arrival"]]), 1, *_DAYS)
        and dates > 0
        and (np.diff(coverage["date"]) > 0).all()
        and all((np.diff(keys) > 0).all() for keys in np.split(records.keys, sizes.cumsum()))
    )
    if not sound:
        raise InconsistentState("its data are not in order")


def _within(values: np.ndarray, size: int, low: int, high: int) -> bool:
    if (values.shape, values.dtype) != ((size,), np.int64):
        return False
    return bool(((values >= low) & (values <= high)).all())
