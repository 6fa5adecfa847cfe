"""Between days and weeks: the weekday pattern, as it has been lately, and the noise around it."""

from dataclasses import dataclass

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.forecasting.smoothing import fading, kernel_mean, lagged

PATTERN_HALF_LIFE = 3
NOISE_HALF_LIFE = 8
FROM_MIDWEEK = np.arange(-3, 4) / 7
# The scatter of shares that is assumed, as one week's worth of evidence, before any is seen.
PRIOR_SCATTER = 0.01
# A week whose known days usually bring less than this share of its total is unknown.
SMALLEST_SHARE_SEEN = 0.25


def totals(days: Floats) -> Floats:
    """Weekly totals, with an unknown day taken to have had its usual share."""
    usual = _usual_shares(_shares(days))
    seen = (usual * np.isfinite(days)).sum(-1)
    return np.nansum(days, -1) / np.where(seen >= SMALLEST_SHARE_SEEN, seen, np.nan)


def quickening(days: Floats) -> Floats:
    """The change in weekly growth that shows in where each week's cases fall within it."""
    balance = _shares(days) @ FROM_MIDWEEK / FROM_MIDWEEK.var()
    return np.nan_to_num(balance - lagged(balance, 1))


@dataclass(frozen=True)
class Pattern:
    """One group's weekday pattern, as it appeared at the end of each week."""

    totals: Floats
    usual: Floats
    """Weeks by days: the shares of a week with no growth."""
    scatter: Floats
    """How far, beyond chance, each week's shares were from those expected a week before."""

    @classmethod
    def learn(cls, days: Floats, totals: Floats) -> "Pattern":
        logs = np.log(totals + 1)
        growth = np.nan_to_num(logs - lagged(logs, 1))
        shares = _normalised(_shares(days) * np.exp(-growth[:, None] * FROM_MIDWEEK))
        usual = _usual_shares(shares)
        expected = lagged(usual.T, 1).T
        # A Dirichlet of concentration 1 / s gives about s (1 - sum p^2); counting adds 1 / n to s.
        miss = ((shares - expected) ** 2).sum(1) / (1 - (expected**2).sum(1))
        return cls(totals, usual, miss - 1 / np.maximum(totals, 1))

    def split(self, origins: Integers, weekly: Floats, rng: np.random.Generator) -> Floats:
        """Daily paths from weekly ones, both as origins by draws by steps.

        The last weekly total only guides the slope of the week before it.
        """
        # A generator for each kind of draw, so that later weeks leave the earlier ones alone.
        for_scatter, for_shares, for_days = rng.spawn(3)
        totals = _weeks_first(weekly[..., :-1])
        concentration = 1 / self._scatter(origins, totals.shape, for_scatter) - 1
        shares = for_shares.gamma(self._expected(origins, weekly) * concentration) + 1e-12
        days = for_days.multinomial(totals.astype(np.int64), _normalised(shares))
        return np.concatenate(days, axis=-1).astype(float)

    def single_days(self, origins: Integers, weekly: Floats, rng: np.random.Generator) -> Floats:
        """A quick `split` for judging skill. Each day has its mean and variance, but they do not
        add up to the week. The draw is Wilson and Hilferty's approximation to a gamma's.
        """
        for_scatter, for_days = rng.spawn(2)
        totals, expected = _weeks_first(weekly[..., :-1, None]), self._expected(origins, weekly)
        scatter = self._scatter(origins, totals.shape[:-1], for_scatter)
        ninths = (1 / expected - 1) * ((scatter + (1 - scatter) / totals.clip(min=1)) / 9)
        normals = for_days.standard_normal((len(totals), 1, *expected.shape[2:]))
        roots = 1 - ninths + np.sqrt(ninths) * normals
        days = np.rint(totals * expected * roots * roots * roots).clip(0, totals)
        return np.concatenate(days, axis=-1)

    def _expected(self, origins: Integers, weekly: Floats) -> Floats:
        """The shares, as weeks by origins by draws by days."""
        start = np.broadcast_to(self.totals[origins, None, None], (*weekly.shape[:2], 1))
        logs = _weeks_first(np.log(np.concatenate([start, weekly], axis=-1) + 1))
        trend = np.exp((logs[2:] - logs[:-2])[..., None] / 2 * FROM_MIDWEEK)
        return _normalised(self.usual[origins, None] * trend)

    def _scatter(
        self, origins: Integers, shape: tuple[int, ...], rng: np.random.Generator
    ) -> Floats:
        """Borrowing one past week's scatter for each week keeps the odd holiday as a heavy tail."""
        scatter = np.append(self.scatter, PRIOR_SCATTER)
        ages = origins[:, None] - np.arange(len(scatter), dtype=float)
        ages[:, -1] = 2 * NOISE_HALF_LIFE
        sums = (fading(ages, NOISE_HALF_LIFE) * np.isfinite(scatter)).cumsum(1)
        points = rng.random(shape) * sums[:, -1, None]
        drawn = [row.searchsorted(points[:, at], "right") for at, row in enumerate(sums)]
        return scatter.take(np.stack(drawn, axis=1), mode="clip").clip(1e-5, 0.5)[..., None]


def _weeks_first(paths: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(paths, 2, 0))


def _shares(days: Floats) -> Floats:
    total = days.sum(-1, keepdims=True)
    return days / np.where(total > 0, total, np.nan)


def _usual_shares(shares: Floats) -> Floats:
    """For each week, a fading mean of the shares so far."""
    weeks = np.arange(shares.shape[-2], dtype=float)
    kernel = fading(weeks[:, None] - weeks, PATTERN_HALF_LIFE)
    return kernel_mean(shares.swapaxes(-1, -2), kernel, 1 / 7, 0.1).swapaxes(-1, -2)


def _normalised(shares: Floats) -> Floats:
    return shares / (shares @ np.ones((shares.shape[-1], 1)))  # Quicker than a short sum.
