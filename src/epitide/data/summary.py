"""The notes that describe the counts themselves."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from epitide.data import counts
from epitide.data.messages import figure
from epitide.data.options import ReadOptions
from epitide.data.series import Series
from epitide.formatting import plural
from epitide.notes import Code, Note

_GUESSES = (counts.TOTAL, counts.PADDING)


def summarise(
    series: Sequence[Series], adjustments: pd.DataFrame, options: ReadOptions
) -> Iterator[Note]:
    series = [one for one in series if len(one)]
    if not series:
        return
    first, last = min(one.start for one in series), max(one.dates()[-1] for one in series)
    groups = f" in {len(series):,} groups" if len(series) > 1 else ""
    yield Note(
        Code.DATE_RANGE,
        f"{'Weekly' if options.step_days == 7 else 'Daily'} counts{groups}, {first} to {last}.",
    )
    carried = sum(int(one.carried.sum()) for one in series)
    unknown = sum(int(np.isnan(one.counts).sum()) for one in series) - carried
    if unknown:
        hint = " If absent dates mean no cases or a late report, give --gaps zero or carried."
        plain = options.gaps == "missing" and not options.cumulative
        yield Note(
            Code.UNKNOWN_VALUES, f"Unknown: {plural(unknown, 'value')}.{hint if plain else ''}"
        )
    if carried:
        yield Note(Code.CARRIED_VALUES, f"Included in a later report: {plural(carried, 'value')}.")
    for reason, rows in adjustments.groupby("reason", sort=False):
        row = rows.iloc[0]
        was = "" if np.isnan(row["before"]) else f", {figure(row['before'])}"
        hint = " If each figure is one day's, give --period day." if reason in _GUESSES else ""
        yield (
            Note(
                Code.ADJUSTED_VALUES,
                f"Adjusted {plural(len(rows), 'value')}: {reason} "
                f"({'such as ' if len(rows) > 1 else ''}{row['date']:%Y-%m-%d}{was}).{hint}",
            )
        )
