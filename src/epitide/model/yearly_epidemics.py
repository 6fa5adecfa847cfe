"""The epidemics that a disease such as influenza has every year, each at its own time and size.

What is said of a date comes from the weeks before it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from epitide.arrays import Floats

# Spans of time are in weeks.
YEAR = 365.25 / 7
_APART, _SHORTEST, _LONGEST = 30, 7, 40
_SETTLED = 20
"""How long after its peak an epidemic becomes one of the earlier ones."""
_SAME_SEASON = 13
_MARGIN = 8
"""How much sooner or later than all earlier seasons one may run."""
_REMEMBERED = round(10 * YEAR)
_REVIEWED_EVERY = 13
_LEAST_RISE, _LEAST_PEAK = 3, 10
_SHARP, _ROOM = 8, 1.75
_SHOULDER = 0.1
"""The part of the way from the quiet level to the peak at which a season begins and ends."""
_USUAL_SPREAD, _LEAST_MISFIT = 0.3, 0.1
"""On the log scale: the SD of peaks before any are seen, and a misfit too small to matter."""


@dataclass(frozen=True)
class Epidemic:
    """By the number of the week."""

    first: int
    peak: int
    last: int
    height: float


@dataclass(frozen=True)
class YearlyEpidemics:
    earlier: list[Epidemic]
    quiet: float
    """The level between them."""

    @classmethod
    def in_(cls, weekly: Floats) -> "YearlyEpidemics | None":
        """None unless most years have had one at about the same time."""
        start = max(0, len(weekly) - _REMEMBERED)
        levels = _levels(weekly[start:])
        known = np.sort(levels[np.isfinite(levels)])
        if len(known) < 0.75 * YEAR:
            return None
        quiet = float(known[len(known) // 4])
        found = _epidemics(levels, quiet, start)
        if not found:
            return None
        peaks = np.array([each.peak for each in found])
        alike = abs(_offsets(peaks, peaks[:, None])) <= _SAME_SEASON
        # Of times of year that are as common, the latest is taken: the others have not recurred.
        commonest = max(alike[::-1], key=np.sum)
        recurring = [each for each, kept in zip(found, commonest, strict=True) if kept]
        settled = np.arange(start, len(weekly) - _SETTLED)
        chances = (abs(_offsets(settled, recurring[-1].peak)) < 0.5).sum()
        return cls(recurring, quiet) if len(recurring) > min(chances / 2, 3) else None

    @property
    def threshold(self) -> float:
        """The weekly figure above which a season is under way."""
        usual = float(np.median([each.height for each in self.earlier]))
        return self.quiet + max(_SHOULDER * (usual - self.quiet), 3 * np.sqrt(self.quiet + 1))

    @property
    def ceiling(self) -> float:
        """The highest level of an ordinary season. Medians keep one freak year from raising it."""
        logs = np.log([each.height for each in self.earlier])
        centre, others = np.median(logs), len(logs) - 1
        spread = 1.48 * np.median(abs(logs - centre))
        spread = np.sqrt((others * spread**2 + 2 * _USUAL_SPREAD**2) / (others + 2))
        # One or two seasons say little of how high the next may go.
        beyond_record = _USUAL_SPREAD * (1 + 1 / len(logs) ** 3)
        return float(np.exp(min(centre + 2 * spread, logs.max() + beyond_record)))

    def is_due(self, weeks: Floats) -> np.ndarray:
        """Whether these weeks lie in the part of the year in which a season may run."""
        firsts, lasts = np.array([(each.first, each.last) for each in self.earlier]).T
        away = abs(_offsets(weeks[:, None], (firsts + lasts) / 2))
        return (away <= (lasts - firsts) / 2 + _MARGIN).any(axis=1)

    def are_regular(self, weekly: Floats) -> bool:
        """Whether a trend and two harmonics describe them. Sharp ones must show it five times."""
        if len(self.earlier) < 5 and self.earlier[-1].height > _SHARP * self.quiet:
            return False
        weeks = np.arange(max(0, len(weekly) - _REMEMBERED), len(weekly))
        logs, angles = np.log(weekly[weeks].clip(0) + 1), 2 * np.pi * weeks / YEAR
        waves = [wave(turns * angles) for turns in (1, 2) for wave in (np.cos, np.sin)]
        design, known = np.column_stack([angles**0, angles, *waves]), np.isfinite(logs)
        misfit = (logs - design @ np.linalg.lstsq(design[known], logs[known])[0]).clip(-1, 1)
        # Noise and brief outbreaks are forgotten within two weeks. An early or large season is not.
        products = (misfit[2:] * misfit[:-2])[self.is_due(weeks[2:]) & known[2:] & known[:-2]]
        if not len(products):
            return False
        return bool(
            products.mean() - 3 * products.std() / np.sqrt(len(products)) < _LEAST_MISFIT**2
        )


def weekly_means(values: Floats, step_days: int) -> Floats:
    """Of each whole week from the start; none if the steps do not make up weeks."""
    if 7 % step_days:
        return np.empty(0)
    per_week = 7 // step_days
    weeks = values[: len(values) // per_week * per_week].reshape(-1, per_week)
    known = np.isfinite(weeks).sum(1)
    return np.nansum(weeks, 1) / np.where(known > per_week / 2, known, np.nan)


def allowances(values: Floats, step_days: int, steps: np.ndarray) -> Floats:
    """Two rows by these steps: whether an irregular season is due, and the ceiling for one step.

    Both are 0 for a series that has no yearly epidemics.
    """
    found, weeks = np.zeros((2, len(steps))), steps * step_days // 7
    weekly = weekly_means(values, step_days) * 7 / step_days
    reviews = weeks.clip(max=len(weekly)) // _REVIEWED_EVERY * _REVIEWED_EVERY
    for review in np.unique(reviews):
        seasons, rows = YearlyEpidemics.in_(weekly[:review]), reviews == review
        if not seasons:
            continue
        ceiling = seasons.ceiling
        if seasons.are_regular(weekly[:review]):
            # A model's own trend and harmonics follow these, so they need room to grow.
            ceiling = max(ceiling, _ROOM * seasons.earlier[-1].height)
        else:
            found[0, rows] = seasons.is_due(weeks[rows])
        found[1, rows] = round(ceiling * step_days / 7, 3)
    return found


def _offsets(weeks: np.ndarray, others: np.ndarray | int) -> Floats:
    """Within the year, either way."""
    return (weeks - others + YEAR / 2) % YEAR - YEAR / 2


def _levels(weekly: Floats) -> Floats:
    """Running medians of three, which a lone spike or a holiday does not move."""
    if len(weekly) < 3:
        return weekly
    padded = np.concatenate([weekly[:1], weekly, weekly[-1:]])
    return np.sort(sliding_window_view(padded, 3))[:, 1]


def _epidemics(levels: Floats, quiet: float, start: int) -> list[Epidemic]:
    """Those that have settled, in order. `start` is the number of the first week."""
    left, found = np.nan_to_num(levels), []
    while (height := left[peak := int(left.argmax())]) >= max(_LEAST_RISE * quiet, _LEAST_PEAK):
        low = np.flatnonzero(levels <= quiet + _SHOULDER * (height - quiet))
        first, last = (
            low[low < peak].max(initial=-1) + 1,
            low[low > peak].min(initial=len(left)) - 1,
        )
        if _SHORTEST <= last - first + 1 <= _LONGEST:
            if peak < len(left) - _SETTLED:
                found.append(Epidemic(start + first, start + peak, start + last, float(height)))
            first, last = min(first, peak - _APART), max(last, peak + _APART)
        left[max(first, 0) : last + 1] = 0
    return sorted(found, key=lambda each: each.peak)
