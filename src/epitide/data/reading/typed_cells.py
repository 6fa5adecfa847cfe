"""Numbers and dates from workbooks and frames, as text."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd


def cell_text(value: Any) -> str:
    """A typed cell as text that is read back as the same value."""
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        text = repr(float(value)).removesuffix(".0")
        # A fourth decimal keeps 1.234 from looking like a thousand and more.
        return f"{text}0" if text[-4:-3] == "." else text
    if isinstance(value, pd.Period):
        value = value.end_time
    if isinstance(value, dt.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}" if value is not pd.NaT else ""
    return "" if value is None else str(value)
