"""A smooth function of the parameters, fitted to noisy log-likelihoods of the distant past."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from epitide.arrays import Floats
from epitide.inference.proposal import Ellipsoid
from epitide.model.language.priors import Prior

_MOST_BUMPS = 60
_FARTHEST_FITTED = 4.0
_KNOTS = np.array([0.0, 1.0, 2.0])
_CLEAR = 2.5
"""Standard errors."""
_RIDGES = np.logspace(-4, 4, 17)


def coordinates(priors: Iterable[Prior], thetas: Floats) -> Floats:
    """Parameters on scales where a log-likelihood is near quadratic: logs of scale-like ones."""
    scales = [low > 0 or (low, high) == (0, math.inf) for low, high in (p.support for p in priors)]
    return np.where(scales, np.log(thetas.clip(min=1e-300)), thetas)


@dataclass(frozen=True)
class Surface:
    """A concave part, which is safe to extrapolate, plus bumps that fade with distance.

    The concave part is a quadratic that may fall faster beyond knots in each coordinate: a
    likelihood is often flat on one side and a cliff on the other.
    """

    frame: Ellipsoid
    level: float
    slope: Floats
    curvature: Floats
    cliffs: Floats
    centres: Floats
    heights: Floats

    def __call__(self, points: Floats) -> Floats:
        x = self.frame.whitened(points)
        quadratic = self.level + x @ self.slope + ((x @ self.curvature) * x).sum(axis=1)
        return (
            quadratic
            + _hinges(self.frame, points) @ self.cliffs
            + _bumps(x, self.centres) @ self.heights
        )


def fit_surface(points: Floats, values: Floats) -> tuple[Surface, float] | None:
    """The surface and its residuals' variance, or None if there are too few points for one."""
    dimension = points.shape[1]
    points, values = points[np.isfinite(values)], values[np.isfinite(values)]
    if len(values) < 2 * (dimension + 1) * (dimension + 2):
        return None
    frame = Ellipsoid.around(points, np.ones(len(points)))
    x = frame.whitened(points)
    # Far-off and very unlikely points are the noisiest, and matter least.
    shortfall = (np.median(values) - values).clip(min=0)
    remoteness = (x**2).sum(axis=1) / (dimension + _FARTHEST_FITTED**2)
    weights = 1 / (1 + (shortfall / 5) ** 2 + remoteness**4)

    rows, columns = np.triu_indices(dimension)
    linear, hinges = np.column_stack([np.ones(len(x)), x]), _hinges(frame, points)
    quadratic = np.hstack([linear, x[:, rows] * x[:, columns]])
    upper = np.zeros((dimension, dimension))
    upper[rows, columns] = _with_cliffs(quadratic, hinges, values, weights)[0][dimension + 1 :]
    bends, axes = np.linalg.eigh((upper + upper.T) / 2)
    curvature = (axes * bends.clip(max=0)) @ axes.T
    rest = values - ((x @ curvature) * x).sum(axis=1)
    plane, cliffs = _with_cliffs(linear, hinges, rest, weights)
    rest = rest - linear @ plane - hinges @ cliffs

    centres = x[weights > 0.2][: min(_MOST_BUMPS, len(x) // 5)]
    bumps = _bumps(x, centres)
    heights = _ridge(bumps, rest, weights)
    variance = float(weights @ (rest - bumps @ heights) ** 2 / weights.sum())
    return Surface(frame, float(plane[0]), plane[1:], curvature, cliffs, centres, heights), variance


def _hinges(frame: Ellipsoid, points: Floats) -> Floats:
    standard = (points - frame.mean) / np.linalg.norm(frame.root, axis=1)
    beyond = np.hstack([standard, -standard])[:, :, None] - _KNOTS
    return beyond.clip(min=0).reshape(len(points), -1) ** 2


def _with_cliffs(
    design: Floats, hinges: Floats, values: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Least squares that adds a hinge only if it bends down, and clearly improves the fit."""
    explained = _least_squares(design, np.column_stack([values, hinges]), weights)
    rest, own = values - design @ explained[:, 0], hinges - design @ explained[:, 1:]
    cliffs = np.zeros(hinges.shape[1])
    chosen: list[int] = []
    for _ in range(len(cliffs)):
        errors = rest - own @ cliffs
        scores = (
            (weights * errors)
            @ own
            / np.sqrt((weights @ errors**2) * (weights @ own**2) / weights.sum() + 1e-9)
        )
        scores[chosen] = 0
        if scores.min() > -_CLEAR:
            break
        chosen.append(int(scores.argmin()))
        cliffs[chosen] = _least_squares(own[:, chosen], rest, weights).clip(max=0)
    return explained[:, 0] - explained[:, 1:] @ cliffs, cliffs


def _bumps(x: Floats, centres: Floats) -> Floats:
    squares = (x**2).sum(axis=1)[:, None] - 2 * x @ centres.T + (centres**2).sum(axis=1)
    return np.exp(-squares / (2 * (1 + x.shape[1])))


def _least_squares(design: Floats, values: Floats, weights: Floats) -> Floats:
    weighted = design.T * weights
    return np.linalg.solve(weighted @ design + 1e-9 * np.eye(len(weighted)), weighted @ values)


def _ridge(design: Floats, values: Floats, weights: Floats) -> Floats:
    """With the penalty chosen by generalised cross-validation."""
    weighted = design.T * weights
    strengths, axes = np.linalg.eigh(weighted @ design)
    projected = axes.T @ (weighted @ values)

    def solution(penalty: float) -> Floats:
        return axes @ (projected / (strengths + penalty))

    def error(penalty: float) -> float:
        freedom = 1.4 * (strengths / (strengths + penalty)).sum()
        return weights @ (values - design @ solution(penalty)) ** 2 / (len(values) - freedom) ** 2

    return solution(min(_RIDGES, key=error))
