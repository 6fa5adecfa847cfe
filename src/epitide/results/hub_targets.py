"""The further targets of a hub submission: the season's peak, and the categories of change."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data import Data
from epitide.data.dates import given_date
from epitide.errors import InputError, suggestion
from epitide.forecasting.rate_change import CATEGORIES
from epitide.forecasting.tables import LEVELS
from epitide.formatting import listing
from epitide.prediction.outlook import Outlooks, has_categories

PEAK, RATE_CHANGE = KINDS = ("peak", "rate-change")
_LONGEST_SEASON_DAYS = 371
NEEDS = {
    PEAK: (
        "A peak needs a model with a season, such as the default; two earlier years that agree on "
        "when the season comes, in the data or in --history; and this season's figures so far."
    ),
    RATE_CHANGE: (
        "A change needs a count for the week before the reference date, and a --horizon that "
        "reaches the reference date."
    ),
}


class MissingTargetWarning(UserWarning):
    """Some locations of a submission lack a target that was asked for."""


@dataclass(frozen=True)
class AddedTargets:
    kinds: tuple[str, ...]
    weeks: np.ndarray | None
    """The last days of the weeks in which the hub looks for a peak, if it says."""

    @classmethod
    def asked(
        cls, kinds: str | Iterable[str] | None, season: str | None, data: Data, today: np.datetime64
    ) -> "AddedTargets":
        texts = [kinds] if isinstance(kinds, str) else kinds or ()
        names = tuple(dict.fromkeys(part.strip() for text in texts for part in text.split(",")))
        for name in names:
            if name not in KINDS:
                raise InputError(f"There is no --add-target '{name}'. {suggestion(name, KINDS)}")
        if season is not None and PEAK not in names:
            raise InputError("--season is for the peak. Give --add-target peak, or leave it out.")
        return cls(names, None if season is None else _weeks(season, data, today))

    def rows(
        self, outlooks: Outlooks, targets: Mapping[str, str], reference: np.datetime64
    ) -> Iterator[tuple[str, pd.DataFrame | None]]:
        """Of one group: each kind with its rows, or with None where they cannot be given."""
        for stream, target in targets.items():
            size, week, change = added_names(target)
            if PEAK in self.kinds:
                yield PEAK, self._peak(outlooks, stream, size, week)
            if RATE_CHANGE in self.kinds:
                yield RATE_CHANGE, _changes(outlooks, stream, change, reference)

    def _peak(self, outlooks: Outlooks, stream: str, size: str, week: str) -> pd.DataFrame | None:
        if (peak := outlooks.peak(stream, self.weeks)) is None:
            return None
        sizes = _rows(size, "quantile", LEVELS, peak.sizes)
        return pd.concat([sizes, _rows(week, "pmf", peak.weeks, peak.chances)])


def added_names(target: str) -> tuple[str, str, str]:
    """The targets for its peak's size, its peak's week and its change, in FluSight's style."""
    name = target.removeprefix("wk ").removeprefix("day ")
    return f"peak {name}", f"peak week {name}", f"wk {name.removeprefix('inc ')} rate change"


def with_added(
    table: pd.DataFrame, found: Iterable[tuple[str, str, pd.DataFrame | None]]
) -> pd.DataFrame:
    """A submission, followed by the rows that were found for each group and kind."""
    reference, pieces = table["reference_date"].iloc[0], []
    lacking: dict[str, list[str]] = {}
    given = set()
    for group, kind, rows in found:
        if rows is None:
            lacking.setdefault(kind, []).append(group)
        else:
            given.add(kind)
            pieces.append(rows.assign(reference_date=reference, location=group))
    for kind, groups in lacking.items():
        if kind not in given:
            raise InputError(f"--add-target {kind} cannot be given for this run. {NEEDS[kind]}")
        text = f"The {kind} target is left out for {listing(groups)}. {NEEDS[kind]}"
        warnings.warn(text, MissingTargetWarning, stacklevel=4)
    types = {"horizon": "Int64", "reference_date": table["reference_date"].dtype}
    return pd.concat([table, *pieces], ignore_index=True).astype(types)


def _changes(
    outlooks: Outlooks, stream: str, target: str, reference: np.datetime64
) -> pd.DataFrame | None:
    if not has_categories(outlooks.data, stream):
        raise InputError(
            f"--add-target rate-change is defined for weekly counts, which {stream} is not. Leave "
            "it out or, for daily counts, fit with --aggregate week."
        )
    if not outlooks.predictor.population(outlooks.group):
        raise InputError(
            "--add-target rate-change needs each location's population, as its thresholds are per "
            "100,000 people. Fit again with --population N or --population FILE."
        )
    if (chances := outlooks.changes(stream, reference - 7)) is None:
        return None
    horizons = np.arange(len(chances)).repeat(len(CATEGORIES))
    rows = _rows(target, "pmf", CATEGORIES * len(chances), chances.ravel())
    return rows.assign(
        horizon=horizons, target_end_date=(reference + 7 * horizons).astype("M8[ns]")
    )


def _rows(target: str, kind: str, names: Iterable[object], values: Floats) -> pd.DataFrame:
    ids = list(map(str, names))
    return pd.DataFrame(
        {"target": target, "output_type": kind, "output_type_id": ids, "value": values}
    )


def _weeks(season: str, data: Data, today: np.datetime64) -> np.ndarray:
    if season.count(":") != 1:
        raise InputError(f"--season {season}: write FROM:TO, as in 2025-11-22:2026-05-23.")
    first, last = (np.datetime64(given_date(text, "--season")) for text in season.split(":"))
    days = int((last - first).astype(int))
    is_on_grid = not (first - data.series(data.groups[0]).start).astype(int) % data.step_days
    if days not in range(7, _LONGEST_SEASON_DAYS + 1, 7) or not is_on_grid:
        raise InputError(
            f"--season {season}: give the last days of the season's first and last weeks, on the "
            "weekday that the data's weeks end on, in order and at most 53 weeks apart."
        )
    if last - today > np.timedelta64(_LONGEST_SEASON_DAYS, "D"):
        raise InputError(
            f"--season {season} ends over a year after the data do, on {today}. That is too far "
            "to foresee: give the present season."
        )
    return np.arange(first, last + 1, 7)
