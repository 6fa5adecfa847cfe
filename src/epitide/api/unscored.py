"""The forecasts of a backtest that have no outcome to be judged by, and why."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epitide import formatting as say
from epitide.data import Data, Series
from epitide.data.declared import declared_steps
from epitide.data.periods import LONG
from epitide.notes import Code, Note


def is_incomplete(rows: pd.DataFrame, data: Data) -> np.ndarray:
    """For rows with a group, a stream and a date: whether that figure is said to be filling up."""
    found, dates = np.zeros(len(rows), bool), rows["date"].to_numpy("datetime64[D]")
    for group, at in rows.groupby("group").indices.items():
        for stream, steps in declared_steps(data, str(group)).items():
            own = at[rows["stream"].to_numpy()[at] == stream]
            series = data.series(str(group))
            has_figure = np.isfinite(series.own_counts(stream)[steps])
            found[own] = np.isin(dates[own], series.dates(steps)[has_figure])
    return found


def unscored_notes(forecasts: pd.DataFrame, data: Data, sum_steps: int) -> dict[str, list[Note]]:
    """By stream. An outcome that is merely still to come needs no explaining."""
    cells = forecasts.drop_duplicates(["origin", "group", "stream", "date"])
    return {
        str(stream): list(_reasons(own, data, str(stream), sum_steps))
        for stream, own in cells.groupby("stream", sort=False)
    }


def _reasons(cells: pd.DataFrame, data: Data, stream: str, sum_steps: int) -> Iterator[Note]:
    def lead(count: int) -> str:
        of = f"{count:,} of {say.plural(len(cells), 'forecast')} of {stream}"
        return f"{of} {'is' if count == 1 else 'are'} not scored"

    incomplete = is_incomplete(cells, data)
    if incomplete.any():
        text = f"{lead(incomplete.sum())}: the latest figures are still filling up."
        yield Note(Code.UNSCORED_FORECASTS, text)
    is_long = data.options.period_of(stream) in LONG
    if is_long and sum_steps == 1:
        return
    cut, periods = 0, set()
    for group, own in cells[~incomplete].groupby("group"):
        series = data.series(str(group))
        dates = own["date"].to_numpy("datetime64[D]")
        cut += int(np.isin(dates, _cutting_dates(series, stream, sum_steps)).sum())
        periods.add(series.usual_period(stream))
    if cut:
        unit = "day" if data.step_days == 1 else "week"
        span = f"that {unit}" if sum_steps == 1 else f"those {sum_steps} {unit}s"
        text = f"{lead(cut)}: a report covers several {unit}s, so no figure is for just {span}."
        advice = _advice(max(periods), is_long, data.step_days, sum_steps)
        yield Note(Code.UNSCORED_FORECASTS, text, advice=advice)


def _cutting_dates(series: Series, stream: str, sum_steps: int) -> np.ndarray:
    """Those on which a total of so many steps ends or begins inside a report."""
    carried = series.carried[:, series.streams.index(stream)]
    begins_inside = np.append(np.zeros(sum_steps, bool), carried)[: len(carried)]
    return series.dates()[(carried | begins_inside) & np.isfinite(series.own_counts(stream))]


def _advice(period: int, is_long: bool, step_days: int, sum_steps: int) -> str:
    if is_long:
        return "Leave out --sum to score whole reports."
    # Reports that skip some weekdays still add up to whole weeks.
    steps = 7 if step_days == 1 and period < 7 else period
    return f"Give --sum {steps} to score totals of whole reports." if sum_steps % steps else ""
