"""Every group's counts as weekly totals on one calendar, which is what the members learn from.

Daily counts are added up into weeks that end on the last known date. Data with any other spacing
keep it, and "week" then means one step.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epitide.arrays import Floats, Integers
from epitide.forecasting import weekdays
from epitide.forecasting.smoothing import lagged

LONGEST_WEEKS = 1044
"""Twenty years: anything older is left out, which bounds the cost."""
# A count is set aside as a backlog or a closure only if it is this far from all its neighbours.
OUTLIER_RATIO, OUTLIER_MARGIN = 4, 20


@dataclass(frozen=True)
class CountSeries:
    """One stream of one group, as known at the origin."""

    end: np.datetime64
    """The last known date."""
    counts: Floats
    """One for each step up to `end`; NaN where unknown."""
    doubt: float = 0.0
    """The variance of the log of the last week's total, which may yet be revised."""


@dataclass(frozen=True)
class Panel:
    """Arrays of groups by weeks, oldest first."""

    groups: tuple[str, ...]
    end: np.datetime64
    week_days: int
    totals: Floats
    last: Integers
    """The column of each group's last known date."""
    doubt: Floats
    days: Floats | None
    """For daily data, groups by weeks by the seven days."""


def steps_per_week(step_days: int) -> int:
    return 7 if step_days == 1 else 1


def weekly_panel(series: Mapping[str, CountSeries], step_days: int) -> Panel:
    per_week = steps_per_week(step_days)
    week_days = per_week * step_days
    ends = np.array([own.end for own in series.values()], dtype="datetime64[D]")
    behind = np.rint((ends.max() - ends).astype(float) / week_days).astype(np.int64)
    rows = [_in_weeks(_without_outliers(s.counts, per_week), per_week) for s in series.values()]
    width = max(len(row) + gap for row, gap in zip(rows, behind, strict=True))
    steps = np.full((len(rows), width, per_week), np.nan)
    for into, row, gap in zip(steps, rows, behind, strict=True):
        into[width - gap - len(row) : width - gap] = row
    steps = steps[:, -LONGEST_WEEKS:]
    return Panel(
        groups=tuple(series),
        end=ends.max(),
        week_days=week_days,
        totals=weekdays.totals(steps) if per_week > 1 else steps[..., 0],
        last=steps.shape[1] - 1 - behind,
        doubt=np.array([own.doubt for own in series.values()]),
        days=steps if per_week > 1 else None,
    )


def _without_outliers(counts: Floats, per_week: int) -> Floats:
    """Backlogs and closures become unknown, so that they are not taken for growth."""
    reach = 1 if per_week == 1 else 2 * per_week
    around = sliding_window_view(np.pad(counts, reach, constant_values=np.nan), 2 * reach + 1)
    others = np.delete(around, reach, axis=1)
    highest = np.fmax.reduce(others, axis=1)
    # Where next to nothing is being reported, a large count is all that there is to go by.
    outlier = (counts > OUTLIER_RATIO * highest + OUTLIER_MARGIN) & (highest > OUTLIER_RATIO)
    if per_week == 1:
        # With only the week before to go by, a jump may be the start of an outbreak.
        outlier &= np.isfinite(lagged(counts, -1))
        outlier |= (counts == 0) & (np.fmin.reduce(others, axis=1) > OUTLIER_MARGIN)
    return np.where(outlier, np.nan, counts)


def _in_weeks(counts: Floats, per_week: int) -> Floats:
    return np.pad(counts, (-len(counts) % per_week, 0), constant_values=np.nan).reshape(
        -1, per_week
    )
