"""Weights for a mixture: those that would have given it the best CRPS, several steps ahead."""

from itertools import combinations_with_replacement

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.forecasting.smoothing import fading

SKILL_LEVELS = (np.arange(10) + 0.5) / 10
"""A past forecast is kept as these quantiles, which stand for equally likely draws."""
# Skill is judged over whole waves. Whichever member did best in the last few weeks of a rise is
# the one that overshoots the peak.
HALF_LIFE = 52
# The pull toward equal weights, against a loss of about 1 for each origin.
EVENNESS = 0.5
# The model's record lacks what the groups teach each other, so it is better than it seems. It loses
# its lead when its loss is 30% above the regressions', over more than a few origins.
MODEL_ODDS, _SHARPNESS, _DOUBT = 3, 4, 3
_WILDEST = 5
"""A draw counts as at most so many times the outcome, or the members' usual upper quantile.
Otherwise one explosive forecast in one place would decide the weights of all for years."""


def skill_steps(step_days: int) -> int:
    """How far ahead members are judged. It is fixed, so weights do not depend on the horizon."""
    return 14 if step_days == 1 else 4


def skill_origins(step_days: int) -> int:
    """How many weekly origins are judged. Daily forecasts cost far more to keep and to redraw."""
    return 26 if step_days == 1 else 104


class SkillRecord:
    """The members' past forecasts against what happened, added up over groups.

    A mixture's CRPS is w.misses - w'.distances.w / 2, where `misses` holds each member's mean
    distance from the outcome and `distances` that between draws of each pair of members.
    """

    def __init__(self, members: int, origins: int) -> None:
        self._misses = np.zeros((origins, members))
        self._distances = np.zeros((origins, members, members))

    def add(self, weeks_ago: Integers, quantiles: Floats, outcomes: Floats) -> None:
        """One group: members by origins by steps by levels, and origins by steps.

        A cell counts only if its outcome is known and every member forecast it.
        """
        usable = np.isfinite(outcomes) & np.isfinite(quantiles).all((0, 3))
        plausible = np.maximum(outcomes, np.median(quantiles[..., -1], axis=0)) + 1
        quantiles = np.minimum(quantiles, _WILDEST * plausible[..., None])
        # With the levels outermost, NumPy's inner loops are long.
        draws = np.ascontiguousarray(np.moveaxis(np.where(usable[..., None], quantiles, 0), -1, 1))
        misses = np.abs(draws - np.where(usable, outcomes, 0))
        self._misses[weeks_ago - 1] += misses.mean(1).sum(-1).T
        distances = np.empty((len(draws), len(draws), *usable.shape))
        for one, other in combinations_with_replacement(range(len(draws)), 2):
            apart = draws[one][:, None] - draws[other]
            distances[one, other] = distances[other, one] = np.abs(apart, out=apart).sum((0, 1))
        self._distances[weeks_ago - 1] += distances.sum(-1).T / draws.shape[1] ** 2

    def weights(self) -> Floats:
        return _best_mixture(*self._recent())

    def weights_with_model(self) -> Floats:
        """The last member is the fitted model. It is weighed against the others' best mixture."""
        misses, distances = self._recent()
        others = np.append(_best_mixture(misses[:-1], distances[:-1, :-1]), 0)
        model = np.eye(len(others))[-1]
        own, theirs = (w @ misses - w @ distances @ w / 2 + _DOUBT for w in (model, others))
        share = 1 / (1 + (own / theirs) ** _SHARPNESS / MODEL_ODDS)
        return share * model + (1 - share) * others

    def _recent(self) -> tuple[Floats, Floats]:
        alone = self._misses - np.diagonal(self._distances, axis1=1, axis2=2) / 2
        difficulty = np.median(alone, axis=1)
        recency = fading(np.arange(len(alone), dtype=float), HALF_LIFE)
        # The unit of loss is that of a typical origin among those that make up most of it. So a
        # peak counts for much, but as the few origins that it is.
        importance = recency * (recency @ difficulty) / (recency @ difficulty**2 + 1)
        return importance @ self._misses, np.tensordot(importance, self._distances, 1)


def _best_mixture(misses: Floats, distances: Floats) -> Floats:
    """Minimise the CRPS plus EVENNESS times the divergence from equal weights: a convex problem."""
    logs = np.zeros(len(misses))
    weights = np.full(len(misses), 1 / len(misses))
    for _ in range(1000):
        slope = misses - distances @ weights + EVENNESS * logs
        # The curvature is bounded by the members' disagreement, weighted by their shares.
        curvature = EVENNESS + np.max(np.minimum.outer(weights, weights) * distances) * 2
        step = (slope - weights @ slope) / curvature
        logs -= np.clip(step, -1, 1)
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        if weights @ np.abs(step) < 1e-7:
            break
    return weights
