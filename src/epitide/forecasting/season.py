"""Whether a series has a yearly season, which weeks make it up, and where paths peak in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from epitide.arrays import Floats
from epitide.forecasting.tables import LEVELS
from epitide.model.seasons import LEVEL, YEAR, Source

WEEKS = 52
_MOST_YEARS = 15
_KNOWN_PART = 0.6
"""Of a year, for it to count. Much surveillance pauses in summer."""
_SMALLEST_SWING = 0.25
"""The amplitude of the yearly wave, over the mean level."""
_SEASONS_SD = 1.0
"""Of the log figure of a week, from one year to another."""


@dataclass(frozen=True)
class Peak:
    """A season's highest week, as it will have been reported."""

    first_week: int
    """The last day of the season's first week, in days since 1970."""
    chances: Floats
    """By week."""
    sizes: Floats
    """At `LEVELS`."""

    @classmethod
    def of(cls, weeks: np.ndarray, paths: Floats, rng: np.random.Generator) -> "Peak":
        """From draws by weeks, NaN where a week has no figure."""
        highest = np.nanmax(paths, axis=1)
        # Small counts often tie, and the earliest of them has no better claim than the rest.
        chosen = ((paths == highest[:, None]) * (1 + rng.random(paths.shape))).argmax(1)
        sizes = np.sort(highest)[(LEVELS * len(paths)).astype(int)]
        return cls(int(weeks[0].astype(int)), chances_of(chosen, len(weeks)), sizes)

    @property
    def weeks(self) -> np.ndarray:
        return np.datetime64(self.first_week, "D") + 7 * np.arange(len(self.chances))

    def week_at(self, level: float) -> np.datetime64:
        return self.weeks[self.chances.cumsum().searchsorted(level)]

    def size_at(self, level: float) -> float:
        return float(np.interp(level, LEVELS, self.sizes))


def chances_of(outcomes: np.ndarray, kinds: int) -> Floats:
    """With one more draw spread over all the kinds, as no sample shows that one is impossible."""
    return (np.bincount(outcomes, minlength=kinds) + 1 / kinds) / (len(outcomes) + 1)


def season_middle(sources: Sequence[Source], today: np.datetime64) -> np.datetime64 | None:
    """The nearest date on which the yearly wave is highest. None unless past years agree on one."""
    back = np.arange(_MOST_YEARS * WEEKS).reshape(-1, WEEKS) / WEEKS
    days = today.astype(int) - YEAR * back
    sums, weights = np.zeros((2, *days.shape))
    for seasons, worth in sources:
        sums += worth[LEVEL] * np.interp(days, seasons.days, seasons.sums[LEVEL], 0, 0)
        weights += worth[LEVEL] * np.interp(days, seasons.days, seasons.weights[LEVEL], 0, 0)
    is_known = weights > 0.25
    levels = np.where(is_known, sums / weights.clip(0.25), 0)
    # Each year's wave as a complex number: its size, and how far from today it is highest.
    waves = 2 * (levels * np.exp(-2j * np.pi * back)).mean(1)[is_known.mean(1) >= _KNOWN_PART]
    if len(waves) < 2 or abs(waves.mean()) < _SMALLEST_SWING:
        return None
    # A few years agree by chance more easily than many do.
    if abs(waves.sum()) < max(0.7, 1 - 0.05 * len(waves)) * np.abs(waves).sum():
        return None
    return today + round(YEAR * np.angle(waves.sum()) / (2 * np.pi))


def season_weeks(middle: np.datetime64, week_end: np.datetime64) -> np.ndarray:
    """The last days of the weeks of the year around this date, given any week's last day."""
    first = middle - 7 * WEEKS // 2
    return first + (week_end - first).astype(int) % 7 + 7 * np.arange(WEEKS)


def continued(forecast: Floats, modelled: Floats, week: int, least: float) -> Floats:
    """A model's long paths, moved to the forecast's quantiles for as long as that lasts.

    Each then goes on from where it was moved to, with a spread that levels off. All are draws by
    steps.

    Args:
        week: the steps in a week.
        least: a figure so small that a ratio of such would be only noise.
    """
    steps = min(forecast.shape[1], modelled.shape[1])
    own, later = modelled[:, :steps], modelled[:, steps:]
    places = ((_ranks(own) + 0.5) * len(forecast) / len(own)).astype(int)
    moved = np.take_along_axis(np.sort(forecast[:, :steps], axis=0), places, axis=0)
    ratios = (moved[:, -week:].mean(1) + least) / (own[:, -week:].mean(1) + least)
    logs = np.log(np.hstack([moved, later * ratios[:, None]]) + least)
    return np.hstack([moved, (np.exp(_levelled_off(logs[:, steps - 1 :])) - least).clip(0)])


def _levelled_off(logs: Floats) -> Floats:
    """The steps after the first, with their middles and ranks kept, and normal tails.

    A model's Rt wanders, so over months some of its paths run off to any size. Real seasons stay
    within a few times of each other.
    """
    scores = scipy.special.ndtri((np.arange(len(logs)) + 0.5) / len(logs))
    # A line through the central draws. Single quantiles are so noisy as to favour some weeks.
    central = np.abs(scores) < 1.3
    slopes, middle = np.polyfit(scores[central], np.sort(logs, axis=0)[central], 1)
    variances = slopes**2
    added = variances - variances[0]
    sds = np.sqrt(variances[0] + added / (1 + added.clip(0) / _SEASONS_SD**2))
    return (middle + sds * scores[_ranks(logs)])[:, 1:]


def _ranks(paths: Floats) -> np.ndarray:
    return paths.argsort(axis=0, kind="stable").argsort(axis=0)
