"""The notes that describe the figures themselves. They are made afresh after every update."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from epitide.data import periods, stream_values
from epitide.data.measures import Measure
from epitide.data.messages import figure
from epitide.data.options import ReadOptions
from epitide.data.series import Series
from epitide.formatting import plural
from epitide.notes import Code, Note

_GUESSES = (stream_values.TOTAL, stream_values.PADDING, stream_values.DAY_OFF)


def summarise(
    series: Sequence[Series], adjustments: pd.DataFrame, options: ReadOptions
) -> Iterator[Note]:
    """For series that are not empty."""
    yield _date_range(series, options)
    yield from _long_periods(series[0], options)
    carried = sum(int(one.carried.sum()) for one in series)
    unknown = sum(int(np.isnan(one.counts).sum()) for one in series) - carried
    if unknown:
        hint = "If absent dates mean no cases or a late report, give --gaps zero or carried."
        plain = options.gaps == "missing" and not options.cumulative
        plain &= any(measure.adds_up for measure in series[0].measures)
        yield Note(
            Code.UNKNOWN_VALUES,
            f"Unknown: {plural(unknown, 'value')}.",
            advice=hint if plain else "",
        )
    if carried:
        yield Note(Code.CARRIED_VALUES, f"Included in a later report: {plural(carried, 'value')}.")
    yield from _suppressed(series)
    for reason, rows in adjustments.groupby("reason", sort=False):
        row = rows.iloc[0]
        was = "" if np.isnan(row["before"]) else f", {figure(row['before'])}"
        hint = "If each figure is one day's, give --period day." if reason in _GUESSES else ""
        if reason == stream_values.SINCE_LAST:
            unit = "week" if options.step_days == 7 else "day"
            hint = f"If each figure is one {unit}'s, give --period {unit}."
        said = f"Adjusted {plural(len(rows), 'value')}:"
        example = f"({'such as ' if len(rows) > 1 else ''}{row['date']:%Y-%m-%d}{was})."
        text = f"{said} {reason} {example}"
        if reason == stream_values.STRADDLES:
            finding = f"{said} includes dates before the chosen start, so unknown {example}"
            yield Note(Code.ADJUSTED_VALUES, finding, whole=text)
        elif reason == stream_values.LACKS_ROWS and not options.cumulative:
            yield Note(
                Code.PARTIAL_SUMS,
                f"{text} Some sites may not have reported yet.",
                advice="If no more rows will come, give --incomplete 0.",
            )
        else:
            yield Note(Code.ADJUSTED_VALUES, text, advice=hint)


def _date_range(series: Sequence[Series], options: ReadOptions) -> Note:
    one = series[0]
    first = min(each.start for each in series)
    last = max(each.start + (len(each) - 1) * each.step_days for each in series)
    groups = f" in {len(series):,} groups" if len(series) > 1 else ""
    noun = one.measures[0].plural if len(set(one.measures)) == 1 else "figures"
    kind = f"{'Weekly' if one.step_days == 7 else 'Daily'} {noun}"
    if all(options.period_of(stream) in periods.LONG for stream in one.streams):
        kind = f"{noun.capitalize()} laid out by {'week' if one.step_days == 7 else 'day'}"
    return Note(Code.DATE_RANGE, f"{kind}{groups}, {first} to {last}.")


def _long_periods(one: Series, options: ReadOptions) -> Iterator[Note]:
    for stream, measure in zip(one.streams, one.measures, strict=True):
        period = options.period_of(stream)
        if period and periods.DAYS[period] > one.step_days:
            yield Note(
                Code.PERIOD,
                f"Each figure of {stream} is the {'total' if measure.adds_up else 'average'} for "
                f"the {periods.in_words(period)} up to its date;",
                advice="--period changes that.",
            )


def _suppressed(series: Sequence[Series]) -> Iterator[Note]:
    vague = [(one, *one.bounds) for one in series if one.bounds and (one.bounds[0] >= 0).any()]
    if not vague:
        return
    one, low, high = vague[0]
    step, stream = np.argwhere(~np.isnan(low))[0]
    total = sum(int((~np.isnan(ends)).sum()) for _, ends, _ in vague)
    noun = "count" if one.measures[stream] is Measure.COUNT else "figure"
    yield Note(
        Code.SUPPRESSED_VALUES,
        f"Known only as intervals: {plural(total, 'value')}, such as a {noun} from "
        f"{figure(low[step, stream])} to {figure(high[step, stream])} on {one.dates()[step]}.",
    )
