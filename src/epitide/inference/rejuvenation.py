"""Rejuvenation: replaces a worn cloud of parameter particles by a fresh one.

The old cloud only suggests where to look. New particles are drawn from a distribution fitted to it
and weighted exactly, so neither its collapse nor the luck of its filters is passed on, and the
number of state particles is free to change. Metropolis-Hastings moves then part the copies.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats
from epitide.inference.budget import Budget
from epitide.inference.cloud import Cloud, families
from epitide.inference.likelihood import Estimates, Likelihood
from epitide.inference.method import Died
from epitide.inference.proposal import Proposal, log_standard_normal
from epitide.inference.regions import Region, nearest, regions_of
from epitide.inference.weights import effective_size, log_mean, normalised, stratified, tempered
from epitide.keys import Key
from epitide.model.simulator import Filters

# As shares of the cloud: the effective size at which moves take over, and at which they stop.
_ENOUGH_TO_MOVE = 0.1
_ENOUGH_DISTINCT = 0.5
_WALK_SHARES = (0.1, 0.6)
_EVEN_SHARE = 0.2
"""The proposals that are spread evenly over the regions, for each that follows their weights."""


def fitting_weights(log_weights: Floats, dimension: int) -> Floats:
    """Weights spread over enough particles to show a shape."""
    return tempered(
        log_weights, min(len(log_weights) / 2, max(8 * dimension, len(log_weights) / 10))
    )


@dataclass
class _Sweep:
    """Every proposal of one pass through the cloud."""

    positions: Floats
    running: Floats
    independent: Floats
    """The positions that were drawn from the proposal."""
    log_weights: Floats
    """Their importance weights."""

    @property
    def size(self) -> float:
        return effective_size(normalised(self.log_weights))


@dataclass
class Rejuvenation:
    """Call `run`; the fields then tell how it went."""

    likelihood: Likelihood
    budget: Budget
    size: int
    key: Key
    snapshot_at: int | None
    sweeps: list[_Sweep] = field(default_factory=list)
    acceptances: list[float] = field(default_factory=list)
    donors: Estimates | None = None
    _regions: list[Region] = field(default_factory=list)
    _walk_share: float = _WALK_SHARES[0]
    _walk_scale: float = 1.0

    enough_to_move: ClassVar[float] = _ENOUGH_TO_MOVE

    @property
    def acceptance(self) -> float:
        return float(np.mean(self.acceptances)) if self.acceptances else math.nan

    @property
    def support(self) -> float:
        """How many independent draws the new cloud rests on. Moves can hide that they are few."""
        return sum(sweep.size for sweep in self.sweeps)

    @property
    def most_distinct(self) -> float:
        """The most distinct values that the new cloud can be said to have."""
        return 3 * self.support

    def run(self, points: Floats, weights: Floats) -> Cloud:
        """Start from these weighted positions, which roughly cover the posterior."""
        self._regions = regions_of(points, weights)
        current = self._import(None, self._proposal(points, weights))
        # Weighting afresh is the only way to follow a posterior that has jumped, so it may overrun.
        most = self.budget.moves or 2 * self.budget.most_moves()
        while self.support < self.enough_to_move * self.size and len(self.sweeps) < most:
            current = self._import(current, self._proposal(points, weights))
        settled = len(self.sweeps) - 1
        current = self._moved(current, points, weights)
        evidence = log_mean(np.concatenate([sweep.log_weights for sweep in self.sweeps[settled:]]))
        if evidence == -math.inf:
            evidence = log_mean(np.concatenate([sweep.log_weights for sweep in self.sweeps]))
        return Cloud(current.positions, np.zeros(self.size), current.filters, evidence)

    def _moved(self, current: Estimates, points: Floats, weights: Floats) -> Estimates:
        while not self._has_moved_enough(current):
            self._move(current, self._proposal(points, weights))
        return current

    def _has_moved_enough(self, current: Estimates) -> bool:
        most = self.budget.most_moves()
        if self.budget.moves or not self.acceptances:
            return len(self.sweeps) >= most
        copies = np.bincount(families(current.positions)).astype(float)
        distinct = effective_size(copies) / self.size
        # A cloud that is handed back nearly worn would soon cost a whole rejuvenation again.
        allowed = 2 * most if distinct < _ENOUGH_DISTINCT / 2 else most
        return distinct >= _ENOUGH_DISTINCT or len(self.sweeps) >= allowed

    def _proposal(self, points: Floats, weights: Floats) -> Proposal:
        """With a part for each region, since one fit to distant modes would blur them all."""
        if len(self._regions) == 1:
            return self._fitted(points, weights, lambda each: np.ones(len(each), bool))
        parts = [
            self._fitted(points, weights, partial(self._are_in, number))
            for number in range(len(self._regions))
        ]
        shares = np.array([region.share for region in self._regions])
        if self.sweeps and (latest := self.sweeps[-1]).size > 0:
            owners = nearest(self._regions, latest.independent)
            shares = np.bincount(owners, normalised(latest.log_weights), len(parts))
        return Proposal.mixed(parts, shares + _EVEN_SHARE / len(parts))

    def _are_in(self, region: int, points: Floats) -> NDArray[np.bool_]:
        return nearest(self._regions, points) == region

    def _fitted(
        self, points: Floats, weights: Floats, within: Callable[[Floats], NDArray[np.bool_]]
    ) -> Proposal:
        """To the old cloud and the latest sweeps, each by what it is worth."""
        if not (own := within(points)).all():
            points, weights = points[own], weights[own] / weights[own].sum()
        worth = effective_size(np.bincount(families(points), weights))
        sources = [(points, weights * worth * 0.3 ** len(self.sweeps))]
        for sweep in self.sweeps[-3:]:
            if np.isfinite(sweep.log_weights[own := within(sweep.independent)]).any():
                flattened = fitting_weights(sweep.log_weights[own], points.shape[1])
                sources.append((sweep.independent[own], flattened * effective_size(flattened)))
        pooled, shares = map(np.concatenate, zip(*sources, strict=True))
        return Proposal.fitted(pooled, shares, shares.sum())

    def _sweep(self, proposal: Proposal, positions: Floats, independent: np.ndarray) -> Estimates:
        key = self.key.child("sweep", len(self.sweeps))
        remote = proposal.is_remote(positions)
        positions[remote] = proposal.overall.mean
        estimates = self.likelihood.estimate(positions, key, self.snapshot_at)
        estimates.running[remote] = -np.inf
        log_weights = _log_posterior(estimates) - proposal.log_density(positions)
        self.sweeps.append(
            _Sweep(positions, estimates.running, positions[independent], log_weights[independent])
        )
        if estimates.snapshot is not None:
            self.donors = Estimates(positions, estimates.snapshot, estimates.running, None)
        return estimates

    def _import(self, current: Estimates | None, proposal: Proposal) -> Estimates:
        """Importance sampling, pooled with earlier sweeps by their effective sizes."""
        key, earlier = self.key.child("import", len(self.sweeps)), self.support
        fresh = self._sweep(
            proposal, proposal.sample(self.size, key.generator()), np.ones(self.size, bool)
        )
        if self.support == 0:
            raise Died
        weights = normalised(self.sweeps[-1].log_weights) * self.sweeps[-1].size
        pool = np.concatenate([weights, np.full(self.size, earlier / self.size)])
        chosen = stratified(pool, self.size, key.child("choose"))
        is_new = chosen < self.size
        if current is None:
            return _taken(fresh, chosen)
        result = _taken(current, chosen % self.size)
        _overwrite(result, is_new, _taken(fresh, chosen[is_new]))
        return result

    def _move(self, current: Estimates, proposal: Proposal) -> None:
        """One Metropolis-Hastings step for each particle: independent, or a random walk."""
        rng = self.key.child("move", len(self.sweeps)).generator()
        dimension = current.positions.shape[1]
        walks = rng.permutation(self.size) < int(self._walk_share * self.size)
        steps = rng.standard_normal(current.positions.shape) @ proposal.overall.root.T
        walked = current.positions + steps * self._walk_scale * 1.5 / math.sqrt(dimension)
        positions = np.where(walks[:, None], walked, proposal.sample(self.size, rng))
        proposed = self._sweep(proposal, positions, ~walks)
        asymmetry = proposal.log_density(current.positions) - proposal.log_density(positions)
        log_ratio = (
            _log_posterior(proposed) - _log_posterior(current) + np.where(walks, 0, asymmetry)
        )
        accepted = -rng.exponential(size=self.size) < log_ratio
        _overwrite(current, accepted, _taken(proposed, np.flatnonzero(accepted)))
        self.acceptances.append(float(accepted.mean()))
        if walks.any():
            walking, jumping = accepted[walks].mean(), accepted[~walks].mean()
            self._walk_share = _WALK_SHARES[bool(walking > 3 * jumping)]
            self._walk_scale *= 0.7 if walking < 0.1 else 1.0


def _log_posterior(estimates: Estimates) -> Floats:
    return estimates.log_likelihoods + log_standard_normal(estimates.positions)


def _taken(estimates: Estimates, chosen: np.ndarray) -> Estimates:
    filters: Filters = estimates.filters.take(chosen)
    return Estimates(estimates.positions[chosen], filters, estimates.running[chosen], None)


def _overwrite(estimates: Estimates, where: np.ndarray, others: Estimates) -> None:
    estimates.positions[where] = others.positions
    estimates.filters.states[where] = others.filters.states
    estimates.running[where] = others.running
