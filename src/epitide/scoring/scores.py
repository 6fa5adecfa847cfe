"""`score`: quantile forecasts against the truth and against a flat baseline."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data.dataset import Data
from epitide.data.messages import listing
from epitide.data.options import read_options
from epitide.data.reading.sources import Source
from epitide.errors import InputError, suggestion
from epitide.forecasting.panel import steps_per_week
from epitide.formatting import plural
from epitide.notes import Code, Note
from epitide.scoring import rules
from epitide.scoring.baseline import flat_baseline
from epitide.scoring.forecast_files import CELL, read_forecasts
from epitide.scoring.mismatches import (
    level_notes,
    matching_notes,
    require_same_step,
    unit_warnings,
    without_outcomes,
)
from epitide.scoring.pairing import paired
from epitide.scoring.scales import NATURAL, Scale
from epitide.scoring.selection import selected
from epitide.scoring.skill import baseline_model, skill_table
from epitide.scoring.strata import Stratum, stratum_warnings
from epitide.scoring.truth import Truth
from epitide.scoring.truth_files import read_truth, truth_table

BREAKDOWNS = ("horizon", "group", "origin")
LEADING_COLUMNS = ("by", "stream", *BREAKDOWNS, "n", "wis")
"""The first columns of `Scores.table`."""
_BLOCK = 20_000


@dataclass(frozen=True, eq=False)
class Scores:
    """Scores are in the unit of the figures or of their logarithms, and lower is better.

    Attributes:
        cells: a row for each forecast whose outcome is known, with `observed` and its scores.
        calibration: model, stream, horizon, quantile, and the shares of outcomes that were
            `below` and `at_or_below` that quantile.
        notes: what was left out, and what was assumed.
    """

    cells: pd.DataFrame
    calibration: pd.DataFrame
    notes: tuple[str, ...] = ()
    _notes: tuple[Note, ...] = ()
    _baseline: str | None = None

    def by(self, *keys: str) -> pd.DataFrame:
        """Mean scores for each stream and each combination of these columns of `cells`.

        Models are always kept apart. If there are several, each has its pairwise relative skill.
        """
        known = ["model", *BREAKDOWNS, "date"]
        for key in keys:
            if key not in known:
                raise InputError(f"Scores cannot be given by '{key}'. {suggestion(key, known)}")
        cells = self.cells.assign(matched=self.cells["wis"].mask(self.cells["baseline_wis"].isna()))
        models = ["model"] if cells["model"].any() else []
        within = ["stream", *(key for key in dict.fromkeys(keys) if key != "model")]
        grouped = cells.groupby([*models, *within])
        table = grouped[list(cells.columns.drop([*CELL, "observed"]))].mean()
        table.insert(0, "n", grouped.size())
        baseline = table["baseline_wis"]
        table["relative_wis"] = table.pop("matched") / baseline.where(baseline > 0)
        table["mse"] = np.sqrt(table["mse"])
        if cells["model"].nunique() > 1:
            table = table.join(skill_table(cells, within, self._baseline))
        return table.rename(columns={"mse": "rmse"}).reset_index()

    def only(self, stream: str) -> "Scores":
        cells, shares = (t[t["stream"] == stream] for t in (self.cells, self.calibration))
        return replace(self, cells=cells, calibration=shares)

    @property
    def table(self) -> pd.DataFrame:
        """The scores of all forecasts, then by horizon, by group and by origin, as `by` says."""
        parts = [self.by().assign(by="all"), *(self.by(key).assign(by=key) for key in BREAKDOWNS)]
        table = pd.concat(parts, ignore_index=True).astype({"horizon": "Int64"})
        first = [name for name in ("by", "model", "stream", *BREAKDOWNS) if name in table]
        return table[[*first, *table.columns.drop(first)]]


def score(
    forecasts: Source,
    truth: Data | Source,
    *,
    sum: int = 1,
    scale: str = "natural",
    log_offset: float | None = None,
    baseline: str | None = None,
    target: str | None = None,
    exclude: str | Iterable[str] | None = None,
    **reading: Any,
) -> Scores:
    """Score quantile forecasts, in the layout of a backtest or of a hub.

    Args:
        forecasts: a frame, a file, a folder of files, or a hub's folder of models.
        truth: data from `read`; or a path or frame, such as a hub's target data, to be read with
            the remaining keywords.
        sum: the forecasts are of trailing totals over this many of the truth's steps.
        scale: "natural", or "log" to score the logarithms of the figures.
        log_offset: what is added to each figure before its logarithm is taken; by default 1.
        baseline: the model that relative skill is scaled by; by default the hub's baseline.
        target: score only the forecasts of this target or stream.
        exclude: forecasts to leave out, each as "COLUMN=VALUE".
    """
    if sum < 1:
        raise InputError(f"--sum must be at least 1, not {sum}.")
    on_scale = Scale.asked(scale, log_offset)
    notes: list[Note] = []
    strata: list[Stratum] = []
    wide, table = selected(read_forecasts(forecasts, notes, strata), target, exclude), None
    if isinstance(truth, Data):
        found = dict.fromkeys(truth.streams, truth)
        if read_options(reading) != read_options({}):
            text = f"The truth was already read, so nothing is changed by {listing(reading)}."
            notes.append(Note(Code.FORECASTS_READ, text))
    else:
        table = truth_table(truth, reading, notes)
        found = read_truth(table, list(wide.index.unique("stream")), reading)
    wide = _dated(wide, next(iter(found.values())).step_days, notes)
    truths = paired(wide, found, sum, notes)
    notes += stratum_warnings(list(dict.fromkeys(strata)), wide, truths, table)
    scores = compare(wide, truths, notes, on_scale, baseline)
    if scores is None:
        raise without_outcomes(wide.index.to_frame(index=False), next(iter(truths.values())).data)
    return scores


def _dated(wide: pd.DataFrame, step_days: int, notes: list[Note]) -> pd.DataFrame:
    """Some hubs leave the target's date to follow from the horizon."""
    cells = wide.index.to_frame(index=False)
    if cells["date"].notna().all():
        return wide
    text = f"Each date is taken as the origin plus {plural(step_days, 'day')} for each horizon."
    notes.append(Note(Code.FORECASTS_READ, text))
    dates = cells["origin"] + pd.to_timedelta(cells["horizon"] * step_days, unit="D")
    cells["date"] = dates.where(cells["date"].isna(), cells["date"])
    return wide.set_axis(pd.MultiIndex.from_frame(cells))


def compare(
    wide: pd.DataFrame,
    truths: Mapping[str, Truth],
    notes: list[Note],
    scale: Scale = NATURAL,
    baseline: str | None = None,
) -> Scores | None:
    """Score a table from `by_level`. None if no outcome is known yet."""
    cells = wide.index.to_frame(index=False).assign(observed=np.nan)
    for stream, truth in truths.items():
        for group, part in cells[cells["stream"] == stream].groupby("group"):
            if not truth.is_periodic:
                require_same_step(part, truth.data.step_days)
            outcomes = truth.outcomes(str(group))
            cells.loc[part.index, "observed"] = outcomes.reindex(part["date"]).to_numpy()
    known = cells["observed"].notna().to_numpy()
    if not known.any():
        return None
    notes = [*dict.fromkeys(notes), *matching_notes(cells, wide, truths)]
    cells = _with_anchors(cells, truths)
    cells, quantiles = cells[known].reset_index(drop=True), wide.to_numpy(float)[known]
    levels = wide.columns.to_numpy(float)
    notes += unit_warnings(cells, quantiles[:, np.abs(levels - 0.5).argmin()], truths)
    notes += [*scale.notes(cells, quantiles), *level_notes(cells, quantiles)]
    baseline = baseline_model(list(cells["model"].unique()), baseline, notes)
    flat = _baselines(cells, levels, truths)
    scored = []
    for rows, given in _alike(quantiles):
        observed, at = scale(cells["observed"].to_numpy()[rows]), np.ix_(rows, given)
        found = rules.cell_scores(scale(quantiles[at]), levels[given], observed)
        found["baseline_wis"] = rules.wis(scale(flat[at]), levels[given], observed)
        scored.append(pd.DataFrame(found, index=rows))
    calibration = _calibration(cells, quantiles, levels)
    cells = cells.drop(columns=["lead", "last", "known_by"]).join(pd.concat(scored))
    return Scores(cells, calibration, tuple(note.line() for note in notes), tuple(notes), baseline)


def _alike(quantiles: Floats) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Blocks of rows that have the same levels, and those levels' columns."""
    patterns, kinds = np.unique(np.isfinite(quantiles), axis=0, return_inverse=True)
    for kind, pattern in enumerate(patterns):
        rows = np.flatnonzero(kinds.ravel() == kind)
        for start in range(0, len(rows), _BLOCK):
            yield rows[start : start + _BLOCK], np.flatnonzero(pattern)


def _with_anchors(cells: pd.DataFrame, truths: Mapping[str, Truth]) -> pd.DataFrame:
    """With `last`, the date that each forecast starts from, and `lead` in reports since then.

    `known_by` is the last day whose publications a forecaster had: the origin or, for a hub's
    reference date, its eve. Hubs date each version of their data by its own last week.
    """
    cells = cells.assign(
        known_by=cells["origin"] - pd.to_timedelta(cells["lead"] - cells["horizon"], unit="D")
    )
    steps = cells["stream"].map({name: truth.data.step_days for name, truth in truths.items()})
    cells = cells.assign(last=cells["date"] - pd.to_timedelta(cells["lead"] * steps, unit="D"))
    for stream, truth in truths.items():
        if truth.is_periodic:
            ahead = cells[(cells["stream"] == stream) & (cells["lead"] > 0)]
            dates = ahead.groupby(["model", "group", "origin"])["date"]
            cells.loc[ahead.index, "lead"] = dates.rank(method="dense").astype(int)
            eve = dates.transform("min") - pd.Timedelta(days=1)
            cells.loc[ahead.index, "last"] = eve.clip(upper=ahead["origin"])
    return cells


def _baselines(cells: pd.DataFrame, levels: Floats, truths: Mapping[str, Truth]) -> Floats:
    quantiles = np.full((len(cells), len(levels)), np.nan)
    leads = cells["lead"].to_numpy()
    places: dict[Any, Any] = cells.groupby(["stream", "group", "known_by", "last"]).indices
    for (stream, group, origin, last), rows in places.items():
        truth = truths[stream]
        if truth.data.arrival == "none" or truth.is_periodic:
            # The final value of a date is no baseline for its own nowcast.
            rows = rows[leads[rows] > 0]
        period = 1 if truth.is_periodic else steps_per_week(truth.data.step_days)
        known = truth.known(group, pd.Timestamp(origin), pd.Timestamp(last))
        distinct, places_of = np.unique(leads[rows], return_inverse=True)
        flat = flat_baseline(known, distinct, levels, period, truth.sum_steps % 7 > 0)
        quantiles[rows] = flat[places_of].clip(max=truth.measure.ceiling)
    return quantiles


def _calibration(cells: pd.DataFrame, quantiles: Floats, levels: Floats) -> pd.DataFrame:
    excess = quantiles - cells["observed"].to_numpy()[:, None]
    keys = [cells[name] for name in ("model", "stream", "horizon")]
    shares = {}
    for name, hit in (("below", excess > 0), ("at_or_below", excess >= 0)):
        hits = pd.DataFrame(np.where(np.isnan(excess), np.nan, hit), columns=levels)
        shares[name] = hits.groupby(keys).mean().melt(var_name="quantile", ignore_index=False)
    table = shares["below"].rename(columns={"value": "below"})
    return table.assign(at_or_below=shares["at_or_below"]["value"].to_numpy()).reset_index()
