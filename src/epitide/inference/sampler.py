"""The `sampler` method: the SMC sampler of Rosato et al., with an L-kernel and recycling.

The sampler is a batch method. Here it runs on the counts so far whenever the cloud is worn, and in
between the cloud is reweighted as in SMC². No move is rejected: weights correct for every one.
"""

import math
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.inference.likelihood import Estimates, Likelihood
from epitide.inference.proposal import Ellipsoid, Proposal, log_standard_normal
from epitide.inference.rejuvenation import Rejuvenation
from epitide.inference.reliability import weight_warnings
from epitide.inference.smc2 import Smc2, Smc2State
from epitide.inference.weights import effective_size, normalised, stratified
from epitide.keys import Key
from epitide.notes import Note

LKernel = Literal["gaussian", "forward"]

STEP = 0.5
"""Of the random walk, in the cloud's standard deviations."""

_FRESH_SHARE = 0.25
# As shares of the cloud: the recycled effective size at which walking starts, and at which it ends.
_ENOUGH_TO_WALK, _ENOUGH_RECYCLED = 0.1, 0.6
# The walk's density has a term for each parent, so more would make its cost quadratic.
_MOST_PARENTS = 1024
_SCORED_TOGETHER = 2048


def log_kernel_ratio(l_kernel: LKernel, cloud: Ellipsoid, old: Floats, new: Floats) -> Floats:
    """The log of L(old | new) / q(new | old), for a walk q from this cloud.

    The forward kernel is the walk itself, which is symmetric. The optimal one is the walk reversed
    by Bayes' rule: the ratio is then a normal cloud's density before the step over that after.
    """
    if l_kernel == "forward":
        return np.zeros(len(new))
    walked = Ellipsoid(cloud.mean, cloud.root * math.sqrt(1 + STEP**2))
    return cloud.log_normal(old) - walked.log_normal(new)


@dataclass(frozen=True)
class Walk(Proposal):
    """One iteration's proposal: a step from each parent, then the fitted mixture for the rest.

    A walk alone seldom reaches the tails, and its weights there would have no bound.
    """

    parents: Floats
    size: int

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        steps = rng.standard_normal(self.parents.shape) @ self.overall.root.T
        fresh = super().sample(count - len(self.parents), rng)
        return np.vstack([self.parents + STEP * steps, fresh])

    def log_density(self, points: Floats) -> Floats:
        """Of a position picked at random from a whole sample."""
        share = len(self.parents) / self.size
        return np.logaddexp(
            self._log_walked(points) + math.log(share),
            super().log_density(points) + math.log1p(-share),
        )

    def _log_walked(self, points: Floats) -> Floats:
        step = Ellipsoid(self.overall.mean, STEP * self.overall.root)
        origins, copies = np.unique(step.whitened(self.parents), axis=0, return_counts=True)
        totals = []
        for part in np.array_split(step.whitened(points), len(points) // _SCORED_TOGETHER + 1):
            squares = (part**2).sum(axis=1)[:, None] + (origins**2).sum(axis=1)
            totals.append(np.exp(part @ origins.T - squares / 2) @ copies)
        peak = step.log_normal(step.mean[None])
        return peak + np.log(np.concatenate(totals).clip(min=1e-300) / len(self.parents))


@dataclass
class Iterations(Rejuvenation):
    """One run of the sampler.

    The L-kernel's weights choose the parents of the next iteration. They divide by a parent's noisy
    likelihood, which makes them too erratic to report from. So recycling weighs each sample by the
    density that it was drawn from, and pools the iterations by their effective sizes.
    """

    l_kernel: LKernel = "gaussian"
    weights: Floats = field(default_factory=lambda: np.empty(0))
    """The sampler's own, for the latest iteration."""

    enough_to_move: ClassVar[float] = _ENOUGH_TO_WALK

    @property
    def most_distinct(self) -> float:
        return self.support

    def _moved(self, recycled: Estimates, points: Floats, weights: Floats) -> Estimates:
        most = self.budget.moves or 2 * self.budget.most_moves()
        self.weights = normalised(self.sweeps[-1].log_weights)
        while len(self.sweeps) < most:
            fitted, parents = self._proposal(points, weights), self._parents()
            origins = self.sweeps[-1].positions[parents]
            walk = Walk(fitted.shares, fitted.components, fitted.overall, origins, self.size)
            recycled = self._import(recycled, walk)
            self._weigh(fitted, parents)
            if not self.budget.moves and self.support >= _ENOUGH_RECYCLED * self.size:
                break
        return recycled

    def _parents(self) -> Integers:
        count, key = round((1 - _FRESH_SHARE) * self.size), self.key.child("parents")
        chosen = stratified(self.weights, min(count, _MOST_PARENTS), key.child(len(self.sweeps)))
        return np.resize(chosen, count)

    def _weigh(self, fitted: Proposal, parents: Integers) -> None:
        old, new, count = self.sweeps[-2], self.sweeps[-1], len(parents)
        before = (old.running[:, -1] + log_standard_normal(old.positions))[parents]
        after = new.running[:, -1] + log_standard_normal(new.positions)
        ratio = log_kernel_ratio(
            self.l_kernel, fitted.overall, old.positions[parents], new.positions[:count]
        )
        # Only after an iteration in which every filter died can a parent be dead.
        walked = normalised(after[:count] - np.where(before > -np.inf, before, np.inf) + ratio)
        fresh = normalised(after[count:] - fitted.log_density(new.positions[count:]))
        self.weights = np.concatenate([part * effective_size(part) for part in (walked, fresh)])


@dataclass(frozen=True)
class Sampler(Smc2):
    online: bool = False
    l_kernel: LKernel = "gaussian"

    def _rejuvenation(
        self, likelihood: Likelihood, size: int, key: Key, snapshot_at: int | None
    ) -> Rejuvenation:
        return Iterations(likelihood, self.budget, size, key, snapshot_at, l_kernel=self.l_kernel)

    def warnings(self, state: Smc2State, diagnostics: dict[str, Floats]) -> list[Note]:
        found = super().warnings(state, diagnostics)
        return found or list(weight_warnings(diagnostics, self.budget))
