"""Scouts, which look beyond the cloud for explanations that it has lost or never had.

A cloud forgets a mode once its share falls below one particle's, although later counts may favour
it. Scouts are never resampled, so each stays on the peak that it has climbed, however low that is,
and follows the counts with a filter of its own. They only say where to look: weights decide.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epitide.arrays import Floats
from epitide.inference.likelihood import Likelihood
from epitide.inference.proposal import Ellipsoid, Proposal, log_standard_normal
from epitide.inference.regions import Region, are_outside, regions_of
from epitide.inference.rejuvenation import fitting_weights
from epitide.inference.weights import log_mean, normalised
from epitide.keys import Key
from epitide.model.simulator import Filters, Simulator

_GROWTH, _NARROWING = 2, 2
"""The scouts climb again once the series has grown, or the posterior has narrowed, by so much."""
_PARTICLES_A_SCOUT, _FEWEST, _MOST = 32, 6, 16
# In the prior's standard deviations. Longer strides would cross to the peak that is now the best.
_LONGEST_STRIDE, _FARTHEST = 0.5, 5.0
_LOWEST_LEAD = -12.0
"""The log share that is worth a survey. A scout may be off its peak, and the peak may be broad."""
_LEAST_RISE, _MOST_RISE = 1.0, 6.0
"""Of a scout's log density, before its place is surveyed again."""
_SURVEYS, _SURVEY_ROUNDS = 3, 5
_LEAST_SHARE = 0.03


@dataclass(frozen=True)
class Held:
    """The posterior as a method holds it."""

    positions: Floats
    log_weights: Floats
    log_evidence: float

    @cached_property
    def regions(self) -> list[Region]:
        return regions_of(self.positions, normalised(self.log_weights))

    @property
    def width(self) -> float:
        """The geometric mean of its main region's axes."""
        return float(np.exp(np.log(self.regions[0].shape.root.diagonal()).mean()))

    def ends(self) -> Floats:
        """Two particles, one at each end of its longest axis: what a ridge loses first."""
        weights = normalised(self.log_weights)
        axis = np.linalg.svd(Ellipsoid.around(self.positions, weights).root)[0][:, 0]
        order = (self.positions @ axis).argsort()
        return self.positions[order[weights[order].cumsum().searchsorted([0.01, 0.99])]]


@dataclass(frozen=True)
class Rival:
    """Weighted positions outside the cloud."""

    points: Floats
    weights: Floats
    log_odds: float
    """Of the posterior there, against that in the cloud."""


@dataclass(frozen=True)
class Scouts:
    positions: Floats
    filters: Filters
    log_posteriors: Floats
    """Up to the evidence, from the whole series."""
    bars: Floats
    """The log density above which each is next looked at."""
    searched: int
    width: float
    """The steps taken, and the posterior's width, when they last climbed."""

    def are_due(self, held: Held, end: int) -> bool:
        return end >= _GROWTH * self.searched or held.width * _NARROWING < self.width

    def advanced(self, simulator: Simulator, key: Key, step: int) -> "Scouts":
        thetas, keys = simulator.thetas(self.positions), key.many(len(self.positions))
        filters, increments = simulator.advance(self.filters, thetas, keys, range(step, step + 1))
        return replace(self, filters=filters, log_posteriors=self.log_posteriors + increments[:, 0])

    def log_shares(self, held: Held) -> Floats:
        """Of the posterior around each that is outside the cloud, were it a peak of like width."""
        shape = held.regions[0].shape
        heights = self.log_posteriors - held.log_evidence - shape.log_normal(shape.mean[None])
        return np.where(are_outside(held.regions, self.positions), heights, -np.inf)


class Search:
    """One step's work beyond the cloud. `cost` adds up its particle-steps."""

    def __init__(self, simulator: Simulator, held: Held, particles: int, end: int, key: Key):
        self.held, self.key, self.cost = held, key, 0
        # A guide or a summary of the past holds only near the cloud.
        self.likelihood = Likelihood(simulator, None, end, particles, np.zeros((end, 0)))
        self._rng = key.child("search").generator()

    def run(self, scouts: Scouts | None, may_climb: bool) -> tuple[Scouts | None, list[Rival]]:
        """From the scouts of the step before: this step's, and any places that they lead to."""
        simulator, end = self.likelihood.simulator, self.likelihood.end
        if scouts is not None:
            scouts = scouts.advanced(simulator, self.key, end - 1)
            self.cost += len(scouts.positions) * scouts.filters.count
        if may_climb and (scouts is None or scouts.are_due(self.held, end)):
            scouts = self._climbed(scouts)
        return (None, []) if scouts is None else self._rivals(scouts)

    def _climbed(self, scouts: Scouts | None) -> Scouts:
        """Each goes uphill. One that has died, or has met another, starts afresh."""
        regions, dimension = self.held.regions, self.held.positions.shape[1]
        count = int(np.clip(len(self.held.positions) // _PARTICLES_A_SCOUT, _FEWEST, _MOST))
        positions = self._rng.standard_normal((count, dimension))
        if scouts is not None:
            kept = scouts.positions[_worth_keeping(scouts, regions)][: count - count // 4 - 2]
            positions[: len(kept)] = kept
            positions[-2:] = self.held.ends()
        heights = self._estimated(positions)[1]
        # The cloud's shape is a good guess at another peak's, but only a guess.
        widest = np.linalg.norm(regions[0].shape.root, 2)
        roots = np.eye(dimension), regions[0].shape.root / widest
        strides = np.full((2, count), _LONGEST_STRIDE / math.sqrt(dimension))
        for move in range(8 + 4 * dimension):
            stride, noise = strides[move % 2], self._rng.standard_normal(positions.shape)
            tried = positions + stride[:, None] * noise @ roots[move % 2].T
            tried = tried.clip(-_FARTHEST, _FARTHEST)
            reached = self._estimated(tried)[1]
            is_higher = reached > heights
            positions[is_higher], heights[is_higher] = tried[is_higher], reached[is_higher]
            stride[:] = (stride * np.where(is_higher, 1.5, 0.6)).clip(widest / 8, _LONGEST_STRIDE)
        # Estimated again, since the highest of several estimates is a lucky one.
        filters, heights = self._estimated(positions)
        bars = np.full(count, -np.inf)
        return Scouts(positions, filters, heights, bars, self.likelihood.end, self.held.width)

    def _rivals(self, scouts: Scouts) -> tuple[Scouts, list[Rival]]:
        """Surveys the best leads, and returns those that hold enough for the cloud to take in."""
        densities = scouts.log_posteriors - self.held.log_evidence
        regions, shares, found = self.held.regions, scouts.log_shares(self.held), []
        # One that is within the cloud is looked at as soon as the cloud leaves it.
        bars = np.where(shares == -np.inf, -np.inf, scouts.bars)
        least = math.log(max(_LEAST_SHARE, 2 / len(self.held.positions)))
        for _ in range(_SURVEYS):
            leads = np.where(densities > bars, shares, -np.inf)
            if leads[best := leads.argmax()] < _LOWEST_LEAD:
                break
            bars[best] = densities[best] + _MOST_RISE
            if rival := self._surveyed(scouts.positions[best], regions):
                place = regions_of(rival.points, rival.weights)
                there = ~are_outside(place, scouts.positions) | (np.arange(len(bars)) == best)
                rise = np.clip(least - rival.log_odds, _LEAST_RISE, _MOST_RISE)
                bars[there], regions = densities[there] + rise, [*regions, *place]
                found.append(rival)
        return replace(scouts, bars=bars), [each for each in found if each.log_odds > least]

    def _surveyed(self, lead: Floats, known: Sequence[Region]) -> Rival | None:
        """Adaptive importance sampling, from the lead, of the posterior outside what is known."""
        shape, dimension = Ellipsoid(lead, known[0].shape.root), len(lead)
        proposal, size = Proposal(np.ones(1), [shape], shape), 32 + 32 * dimension
        log_mass = -math.inf
        for _ in range(_SURVEY_ROUNDS):
            points = proposal.sample(size, self._rng)
            is_wanted = are_outside(known, points) & ~proposal.is_remote(points)
            if is_wanted.sum() <= 2 * dimension:
                return None
            points = points[is_wanted]
            log_weights = self._estimated(points)[1] - proposal.log_density(points)
            weights = fitting_weights(log_weights, dimension)
            if not weights.any():
                return None
            before, log_mass = log_mass, log_mean(log_weights) + math.log(len(points) / size)
            if log_mass < before + 1:
                break
            proposal = Proposal.fitted(points, weights, size=1)  # One peak needs no mixture.
        return Rival(points, weights, log_mass - self.held.log_evidence)

    def _estimated(self, positions: Floats) -> tuple[Filters, Floats]:
        """Filters at these positions, and their log posteriors."""
        estimates = self.likelihood.estimate(positions, self.key.child(self.cost))
        self.cost += self.likelihood.cost(len(positions))
        return estimates.filters, estimates.log_likelihoods + log_standard_normal(positions)


def _worth_keeping(scouts: Scouts, regions: Sequence[Region]) -> list[int]:
    """The best first: one for each place, including those of the cloud, which it may yet lose."""
    kept: list[int] = []
    places: list[Region] = []
    for index in np.argsort(-scouts.log_posteriors)[: np.isfinite(scouts.log_posteriors).sum()]:
        position = scouts.positions[index]
        if not places or are_outside(places, position[None])[0]:
            kept.append(int(index))
            places.append(replace(regions[0], shape=Ellipsoid(position, regions[0].shape.root)))
    return kept


def with_rivals(held: Held, rivals: Sequence[Rival]) -> tuple[Floats, Floats]:
    """Weighted positions to rejuvenate from, in which every place has enough weight to be seen."""
    log_odds = np.array([0, *(rival.log_odds for rival in rivals)])
    shares = np.exp(log_odds - log_odds.max()).clip(min=0.15)
    own = fitting_weights(held.log_weights, held.positions.shape[1])
    parts = [own, *(rival.weights for rival in rivals)]
    weights = np.concatenate([share * part for share, part in zip(shares, parts, strict=True)])
    return np.vstack([held.positions, *(rival.points for rival in rivals)]), weights / shares.sum()
