"""A distribution fitted to weighted parameter particles, from which new ones are proposed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats
from epitide.inference.weights import effective_size, normalised

_WIDENING = 1.15
_TAIL_SHARE = 0.12
_TAIL_DF = 4
_TAIL_SCALE = 1.4
_EM_ROUNDS = 12
_MOST_COMPONENTS = 8
_REMOTE = 5.0


def moments(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted mean, and a covariance that is never singular."""
    mean = weights @ points / weights.sum()
    centred = points - mean
    covariance = (centred.T * weights) @ centred / weights.sum()
    return mean, covariance + np.diag(1e-8 * covariance.diagonal() + 1e-14)


@dataclass(frozen=True)
class Ellipsoid:
    mean: Floats
    root: Floats
    """The covariance's Cholesky factor."""

    @classmethod
    def around(cls, points: Floats, weights: Floats) -> "Ellipsoid":
        mean, covariance = moments(points, weights)
        return cls(mean, np.linalg.cholesky(covariance))

    def whitened(self, points: Floats) -> Floats:
        return (points - self.mean) @ np.linalg.inv(self.root).T

    def squared_distances(self, points: Floats) -> Floats:
        return (self.whitened(points) ** 2).sum(axis=1)

    def log_normal(self, points: Floats) -> Floats:
        return log_standard_normal(self.whitened(points)) - np.log(self.root.diagonal()).sum()


def log_standard_normal(points: Floats) -> Floats:
    """The log prior density of positions."""
    return -0.5 * ((points**2).sum(axis=1) + points.shape[1] * math.log(math.tau))


@dataclass(frozen=True)
class Proposal:
    """A mixture of normals, to follow a curved ridge, with a Student t for the tails."""

    shares: Floats
    components: list[Ellipsoid]
    overall: Ellipsoid

    @classmethod
    def fitted(cls, points: Floats, weights: Floats, size: float) -> "Proposal":
        """`size` is how many independent draws the weighted points are worth."""
        weights = weights / weights.sum()
        overall = Ellipsoid.around(points, weights)
        dimension = points.shape[1]
        per_component = (dimension + 1) * (dimension + 2) / 2
        shares: Floats = np.ones(1)
        components = [overall]
        best = size * weights @ overall.log_normal(points) - 1.5 * per_component
        while 2 * len(shares) <= min(_MOST_COMPONENTS, size / (4 * per_component)):
            finer, parts, fit = _refined(points, weights, size, *_halved(shares, components))
            if (score := size * fit - 1.5 * per_component * 2 * len(shares)) <= best:
                break
            best, shares, components = score, finer, parts
        widened = [Ellipsoid(part.mean, part.root * math.sqrt(_WIDENING)) for part in components]
        return cls(shares, widened, overall)

    @classmethod
    def mixed(cls, parts: Sequence["Proposal"], shares: Floats) -> "Proposal":
        """Of those for separate modes. The heaviest sets the tails and the scale of a walk."""
        within, components = [], []
        for share, part in zip(shares / shares.sum(), parts, strict=True):
            within += [*(share * (1 - _TAIL_SHARE) * part.shares), share * _TAIL_SHARE]
            components += [*part.components, Ellipsoid(part.overall.mean, 2 * part.overall.root)]
        return cls(np.array(within), components, parts[int(shares.argmax())].overall)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal((count, len(self.overall.mean)))
        chances = np.append(self.shares * (1 - _TAIL_SHARE), _TAIL_SHARE)
        which = rng.choice(len(chances), count, p=chances / chances.sum())
        in_tail = which == len(self.shares)
        noise[in_tail] *= _TAIL_SCALE * np.sqrt(
            _TAIL_DF / rng.chisquare(_TAIL_DF, (in_tail.sum(), 1))
        )
        points = np.empty_like(noise)
        for number, part in enumerate([*self.components, self.overall]):
            points[which == number] = part.mean + noise[which == number] @ part.root.T
        return points

    def is_remote(self, points: Floats) -> NDArray[np.bool_]:
        """Far out for both the prior and the posterior: such parameters can overflow a model."""
        spread = np.linalg.norm(self.overall.root, axis=1).clip(max=1)
        beyond = np.abs(points - self.overall.mean) > _REMOTE * spread
        return np.any(beyond & (np.abs(points) > _REMOTE), axis=1)

    def log_density(self, points: Floats) -> Floats:
        dimension = points.shape[1]
        power = (_TAIL_DF + dimension) / 2
        tail = (
            math.lgamma(power)
            - math.lgamma(_TAIL_DF / 2)
            - dimension / 2 * math.log(_TAIL_DF * math.pi * _TAIL_SCALE**2)
            - np.log(self.overall.root.diagonal()).sum()
            - power * np.log1p(self.overall.squared_distances(points) / _TAIL_DF / _TAIL_SCALE**2)
        )
        body = np.logaddexp.reduce(_log_terms(points, self.shares, self.components), axis=1)
        return np.logaddexp(body + math.log1p(-_TAIL_SHARE), tail + math.log(_TAIL_SHARE))


def _log_terms(points: Floats, shares: Floats, components: list[Ellipsoid]) -> Floats:
    return np.column_stack([part.log_normal(points) for part in components]) + np.log(shares)


def _halved(shares: Floats, components: list[Ellipsoid]) -> tuple[Floats, list[Ellipsoid]]:
    """Each component split in two along its longest axis."""
    halves = []
    for part in components:
        axes, lengths, _ = np.linalg.svd(part.root)
        halves += [
            Ellipsoid(part.mean + side * lengths[0] * axes[:, 0], part.root) for side in (-1, 1)
        ]
    return np.repeat(shares / 2, 2), halves


def _refined(
    points: Floats, weights: Floats, size: float, shares: Floats, components: list[Ellipsoid]
) -> tuple[Floats, list[Ellipsoid], float]:
    """Expectation-maximisation, and the mean log density that it reaches."""
    _, spread = moments(points, weights)
    for _ in range(_EM_ROUNDS):
        owned = normalised(_log_terms(points, shares, components)) * weights[:, None] + 1e-300
        shares, components = owned.sum(axis=0), []
        for share, own in zip(shares, owned.T, strict=True):
            mean, covariance = moments(points, own)
            # A component with few points leans on the overall spread, so that it cannot collapse.
            trust = 1 - 2 / (2 + min(share * size, effective_size(own)))
            components.append(
                Ellipsoid(mean, np.linalg.cholesky(trust * covariance + (1 - trust) * spread))
            )
    fit = weights @ np.logaddexp.reduce(_log_terms(points, shares, components), axis=1)
    return shares, components, float(fit)
