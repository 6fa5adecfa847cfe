"""What the reports so far and the shape of the curve together say of each incomplete count.

A count that is below the curve may be a fall or may be late. Each explanation is fitted by
Laplace's method, and they are mixed by their evidence.
"""

from dataclasses import dataclass

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.nowcasting.curves import Curve, log_densities

_EXPLANATIONS = np.array(
    [
        # Its chance; how many times the usual the errors in lateness are; the standard deviation
        # of a stoppage of the newest reports; and that of a turn in the curve.
        (0.80, 1, 0, 0),
        (0.12, 1.6, 0, 0),
        (0.07, 1, 0, 0.6),
        (0.01, 1, 2.5, 0),
    ]
)
_STOPPAGE_DAYS, _TURN_DAYS = 2, 7
_ROUNDS, _LONGEST_MOVE, _SETTLED = 20, 2, 0.02


@dataclass(frozen=True)
class Lateness:
    """What is believed before the curve is looked at. Arrays are by age."""

    rises: Floats
    """What is still to come, for each report so far."""
    falls: Floats
    """Likewise what is to be taken back."""
    covariance: Floats
    """Of the shifts: the logarithms of the factors by which `rises` are out."""
    skew: Floats
    """By how much each shift's mean is below 0."""

    def padded(self, ages: int) -> "Lateness":
        """With older ages, at which nothing changes."""
        arrays = self.rises, self.falls, self.covariance, self.skew
        return Lateness(*(np.pad(each, (0, ages - len(self.rises))) for each in arrays))

    def gaps(self, shifts: Floats) -> tuple[Floats, Floats]:
        """The log of the eventual count over that so far, and its slope in the shift."""
        coming = self.rises * np.exp(shifts)
        ratio = (1 + coming - self.falls).clip(0.05)
        return np.log(ratio), (coming / ratio).clip(max=1)


@dataclass(frozen=True)
class Outlook:
    """A mixture of normal distributions, one for each explanation."""

    chances: Floats
    means: Floats
    """By explanation: for each age the log of the mean count so far, then for each its shift."""
    covariances: Floats

    def draws(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws by age: the mean count so far, and the factor by which the rises are out."""
        chosen = rng.choice(len(self.chances), count, p=self.chances)
        found = rng.standard_normal((count, self.means.shape[1]))
        for index in np.unique(chosen):
            covariance = self.covariances[index] + 1e-8 * np.eye(found.shape[1])
            rows = chosen == index
            found[rows] = self.means[index] + found[rows] @ np.linalg.cholesky(covariance).T
        so_far, factors = np.split(np.exp(found.clip(-30, 30)), 2, axis=1)
        return so_far, factors

    def shift_nodes(self) -> tuple[Floats, Floats]:
        """Weights, and nodes by age, with which to average over any one age's shift."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(9)
        ages = self.means.shape[1] // 2
        spreads = np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2)[:, ages:].clip(0))
        shifts = self.means[:, ages:] + nodes[:, None, None] * spreads
        return np.outer(weights / weights.sum(), self.chances).ravel(), shifts.reshape(-1, ages)


def outlook(curve: Curve, lateness: Lateness) -> Outlook:
    """The curve has a known count, and may go on past the ages of `lateness`."""
    size, seen = len(lateness.rises), np.flatnonzero(np.isfinite(curve.counts))
    lateness, reports = lateness.padded(len(curve.counts)), curve.counts[seen].clip(0)
    level, curves, lates, centres = _explanations(curve, lateness, seen)
    shifts, arrived = centres, np.tile(np.log(reports + 0.5), (len(curves), 1))
    for _ in range(_ROUNDS):
        # The log means so far are taken as linear in the shifts, and the counts as normal.
        gap, slope = lateness.gaps(shifts)
        means, base = np.exp(arrived), level - gap + slope * (shifts - centres)
        with_late = -slope[:, :, None] * lates
        own = curves - with_late * slope[:, None]
        total = own[:, seen[:, None], seen] + np.eye(len(seen)) / means[:, None]
        surprise = arrived + reports / means - 1 - base[:, seen]
        pull = np.linalg.solve(total, surprise[..., None])[..., 0]
        fitted = base + np.einsum("eab,eb->ea", own[:, :, seen], pull)
        target = centres + np.einsum("eba,eb->ea", with_late[:, seen], pull)
        moves = fitted[:, seen] - arrived, target - shifts
        if max(abs(move).max() for move in moves) < _SETTLED:
            break
        arrived = (arrived + moves[0].clip(-_LONGEST_MOVE, _LONGEST_MOVE)).clip(-20)
        shifts = shifts + moves[1].clip(-_LONGEST_MOVE, _LONGEST_MOVE)

    # The Poisson likelihood at the mode, over that of the normal one that stood in for it.
    exact = (reports - 0.5) * np.log(means) - means + (reports - means) ** 2 / means / 2
    evidence = np.log(_EXPLANATIONS[:, 0]) + log_densities(surprise, total) + exact.sum(axis=1)
    cross = with_late[:, :size, :size]
    prior = np.block([[own[:, :size, :size], cross], [_flipped(cross), lates[:, :size, :size]]])
    links = np.concatenate([own[:, seen, :size], with_late[:, seen, :size]], axis=2)
    chances = np.exp(evidence - evidence.max())
    return Outlook(
        chances / chances.sum(),
        np.hstack([fitted[:, :size], target[:, :size]]),
        prior - _flipped(links) @ np.linalg.solve(total, links),
    )


def _explanations(
    curve: Curve, lateness: Lateness, seen: Integers
) -> tuple[float, Floats, Floats, Floats]:
    """The mean log count. Then, by explanation, its covariance, and the shifts' with their mean."""
    reports = curve.counts[seen].clip(0) + 0.5
    gap, slope = lateness.gaps(-lateness.skew)
    logs = np.log(reports) + gap[seen]
    errors = (np.outer(slope, slope) * lateness.covariance)[seen[:, None], seen]
    errors += np.diag(1 / reports + curve.holiday_variances[seen])
    level = float(np.average(logs, weights=1 / errors.diagonal()))
    # The newest count is on trial, so it has no say in how rough the curve is.
    first = int(len(seen) > 1)
    usual = curve.covariance(logs[first:] - level, errors[first:, first:], seen[first:])

    _, scales, stoppages, turns = _EXPLANATIONS.T[..., None, None]
    days = (np.arange(len(curve.counts)) - seen[0]) * curve.step_days
    turning = (1 - days / _TURN_DAYS).clip(0, 1)
    stopped = (days <= _STOPPAGE_DAYS) * (lateness.rises > 0)
    return (
        level,
        usual + turns**2 * np.outer(turning, turning),
        scales**2 * lateness.covariance + stoppages**2 * np.diag(stopped),
        -lateness.skew * scales[:, 0] ** 2,
    )


def _flipped(matrices: Floats) -> Floats:
    return matrices.swapaxes(1, 2)
