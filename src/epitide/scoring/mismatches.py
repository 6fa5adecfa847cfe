"""What to say when forecasts do not match the truth, or each other."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data.dataset import Data
from epitide.data.measures import Measure
from epitide.data.messages import listing, quoted
from epitide.errors import InputError
from epitide.formatting import plural
from epitide.notes import Code, Note
from epitide.scoring.truth import Truth

_OTHER_UNIT = 2.5


def require_same_step(rows: pd.DataFrame, step_days: int) -> None:
    """`rows` are the forecasts of one stream and group."""
    starts = rows["date"] - pd.to_timedelta(rows["lead"] * step_days, unit="D")
    is_uneven = starts.groupby([rows["model"], rows["origin"]]).transform("nunique") > 1
    if is_uneven.any():
        row = rows[is_uneven].iloc[0]
        whose = f" of {quoted(row['model'])}" if row["model"] else ""
        raise InputError(
            f"The truth has a value every {'day' if step_days == 1 else f'{step_days} days'}, but "
            f"the dates of the forecasts{whose} for {quoted(row['group'])}, made on "
            f"{row['origin']:%Y-%m-%d}, are not that far apart from one horizon to the next. "
            "Correct their horizons or dates, or give a truth with the forecasts' own spacing."
        )


def matching_notes(
    cells: pd.DataFrame, wide: pd.DataFrame, truths: Mapping[str, Truth]
) -> Iterator[Note]:
    has_truth, unranked = cells["stream"].isin(truths), list(_unscored_models(cells, truths))
    if not has_truth.all():
        others = listing(cells.loc[~has_truth, "stream"].unique())
        yield Note(Code.UNSCORED_FORECASTS, f"The truth has nothing to score {others} against.")
    cells, wide = cells[has_truth], wide[has_truth.to_numpy()]
    unknown = cells["observed"].isna()
    if unknown.any():
        never = unknown.groupby(cells["group"]).all()
        named = f" That is all those for {listing(never.index[never])}." if never.any() else ""
        known = [group for truth in truths.values() for group in truth.data.groups]
        if advice := _about_zeros(never.index[never], known):
            named += f" {advice}"
        yield Note(
            Code.UNSCORED_FORECASTS,
            f"{unknown.sum():,} of {plural(len(cells), 'forecast')} are not scored: the truth "
            f"has no exact value for just that stream, group and date.{named}",
        )
    yield from unranked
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


def _unscored_models(cells: pd.DataFrame, truths: Mapping[str, Truth]) -> Iterator[Note]:
    """They are missing from the ranking, so each is named with the likely cause."""
    causes: dict[str, list[str]] = {}
    for model, own in cells.groupby("model"):
        if own["observed"].notna().any():
            continue
        known = own[own["stream"].isin(truths)]
        if known.empty:
            cause = f"The forecasts are only of {listing(own['stream'].unique())}."
        else:
            truth = truths[known["stream"].iloc[0]].data
            cause = (
                _about_zeros(known["group"].unique(), truth.groups)
                or _about_weekdays(known, truth)
                or f"The forecasts are for {listing(known['group'].unique(), 3)} on {_span(known)}."
            )
        causes.setdefault(cause, []).append(str(model))
    for cause, models in causes.items():
        text = (
            f"There is no score for {listing(models, len(models))}, with no outcome in the truth."
        )
        yield Note(Code.UNSCORED_FORECASTS, f"{text} {cause}")


def level_notes(cells: pd.DataFrame, quantiles: Floats) -> Iterator[Note]:
    counts = pd.Series(np.isfinite(quantiles).sum(1))
    odd = counts != counts.groupby(cells["stream"]).transform(lambda own: own.mode().max())
    if not odd.any():
        return
    if cells["model"].nunique() > 1:
        yield Note(
            Code.FORECASTS_READ,
            f"Forecasts of {listing(cells.loc[odd, 'model'].unique())} have other levels than "
            "most, so their WIS is not strictly comparable.",
        )
    else:
        row = cells[odd].iloc[0]
        yield Note(
            Code.FORECASTS_READ,
            f"In {plural(int(odd.sum()), 'forecast')} the levels are not those of most, so the WIS "
            f"is not strictly comparable. The first is for {quoted(row['group'])} at horizon "
            f"{row['horizon']}, made on {row['origin']:%Y-%m-%d}.",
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
                f"{own.median():.2g} times it.",
                advice="If they are totals over K steps, give --sum K; otherwise check that the "
                "truth is of the same quantity.",
            )


def without_outcomes(cells: pd.DataFrame, truth: Data) -> InputError:
    remedy = _about_zeros(cells["group"].unique(), truth.groups) or _about_weekdays(cells, truth)
    return InputError(
        f"No forecast has an outcome in the truth. The forecasts are for "
        f"{listing(cells['group'].unique(), 3)} on {_span(cells)}; the truth is for "
        f"{listing(truth.groups, 3)} on {_span(truth.table)}. "
        f"{remedy or 'Check --group and the dates.'}"
    )


def _about_zeros(forecast_groups: Iterable[str], truth_groups: Iterable[str]) -> str | None:
    """A spreadsheet or pandas turns the location code 01 into 1."""
    codes = {group.lstrip("0"): group for group in truth_groups if group.isdecimal()}
    for group in forecast_groups:
        if (other := codes.get(group.lstrip("0"), group)) != group:
            return (
                f"The forecasts have {quoted(group)} where the truth has {quoted(other)}. Save the "
                "codes as text in both, with their leading zeros."
            )
    return None


def _about_weekdays(cells: pd.DataFrame, truth: Data) -> str | None:
    ours, theirs = (set(table["date"].dt.day_name()) for table in (cells, truth.table))
    if len(ours) == len(theirs) == 1 and ours != theirs and truth.step_days == 7:
        return (
            f"The forecasts are dated on a {ours.pop()}, and the truth on a {theirs.pop()}. Date "
            "each week by the same day in both."
        )
    return None


def _span(table: pd.DataFrame) -> str:
    return f"{table['date'].min():%Y-%m-%d} to {table['date'].max():%Y-%m-%d}"
