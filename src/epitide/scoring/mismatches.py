"""What to say when forecasts do not match the truth, or each other."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data.dataset import Data
from epitide.data.measures import Measure
from epitide.data.messages import listing
from epitide.errors import InputError
from epitide.formatting import plural
from epitide.notes import Code, Note
from epitide.scoring.truth import Truth

_OTHER_UNIT = 2.5


def require_same_step(rows: pd.DataFrame, step_days: int) -> None:
    starts = rows["date"] - pd.to_timedelta(rows["lead"] * step_days, unit="D")
    if starts.groupby([rows["model"], rows["origin"]]).nunique().max() > 1:
        raise InputError(
            f"The truth has a value every {plural(step_days, 'day')}, but the dates of the "
            f"forecasts for '{rows['group'].iloc[0]}' are not that far apart from one horizon to "
            "the next. Give a truth with the forecasts' own spacing."
        )


def matching_notes(
    cells: pd.DataFrame, wide: pd.DataFrame, truths: Mapping[str, Truth]
) -> Iterator[Note]:
    has_truth = cells["stream"].isin(truths)
    if not has_truth.all():
        others = listing(cells.loc[~has_truth, "stream"].unique())
        yield Note(Code.UNSCORED_FORECASTS, f"The truth has nothing to score {others} against.")
    cells, wide = cells[has_truth], wide[has_truth.to_numpy()]
    unknown = cells["observed"].isna()
    if unknown.any():
        never = unknown.groupby(cells["group"]).all()
        named = f" That is all those for {listing(never.index[never])}." if never.any() else ""
        yield Note(
            Code.UNSCORED_FORECASTS,
            f"{unknown.sum():,} of {plural(len(cells), 'forecast')} are not scored: the truth "
            f"has no exact value for just that stream, group and date.{named}",
        )
    crossed = (wide.cummax(axis=1) > wide).any(axis=1).sum()
    if crossed:
        yield Note(
            Code.CROSSED_QUANTILES,
            f"In {plural(crossed, 'forecast')} the quantiles fall as the level rises.",
        )
    if any(truth.data.arrival == "none" for truth in truths.values()):
        yield Note(
            Code.BASELINE_FROM_FINAL_VALUES,
            "The truth has no publication dates, so the baseline starts from final values.",
        )


def level_notes(cells: pd.DataFrame, quantiles: Floats) -> Iterator[Note]:
    counts = pd.Series(np.isfinite(quantiles).sum(1))
    odd = counts != counts.groupby(cells["stream"]).transform(lambda own: own.mode().max())
    if odd.any() and cells["model"].nunique() > 1:
        yield Note(
            Code.FORECASTS_READ,
            f"Forecasts of {listing(cells.loc[odd, 'model'].unique())} have other levels than "
            "most, so their WIS is not strictly comparable.",
        )


def unit_warnings(
    cells: pd.DataFrame, medians: Floats, truths: Mapping[str, Truth]
) -> Iterator[Note]:
    """Forecasts that are several times off throughout are seldom of the truth's quantity."""
    is_count = cells["stream"].map({s: t.measure is Measure.COUNT for s, t in truths.items()})
    small = (cells.groupby("stream")["observed"].transform("mean") / 100).mask(is_count, 1)
    ratios = (medians + small) / (cells["observed"].clip(lower=0) + small)
    for stream, own in ratios.groupby(cells["stream"]):
        low, high = own.quantile([0.1, 0.9])
        if low > _OTHER_UNIT or high < 1 / _OTHER_UNIT:
            yield Note(
                Code.FAR_FROM_TRUTH,
                f"Nearly all forecasts of {stream} are far from the truth, typically "
                f"{own.median():.2g} times it. If they are totals over K steps, give --sum K; "
                "otherwise check that the truth is of the same quantity.",
            )


def without_outcomes(cells: pd.DataFrame, truth: Data) -> InputError:
    return InputError(
        f"No forecast has an outcome in the truth. The forecasts are for "
        f"{listing(cells['group'].unique(), 3)} on {_span(cells)}; the truth is for "
        f"{listing(truth.groups, 3)} on {_span(truth.table)}. Check --group and the dates."
    )


def _span(table: pd.DataFrame) -> str:
    return f"{table['date'].min():%Y-%m-%d} to {table['date'].max():%Y-%m-%d}"
