"""The online method where the parameters are a nuisance: only the states must be precise.

Small filters wear the cloud out mostly by their own noise, which no rerun could remove. So once the
series is too long to rerun cheaply, the window shrinks to nothing: the past is summarised by the
cloud's mean and covariance, and each new parameter value carries on from its parent's filter.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from epitide.arrays import Floats
from epitide.inference.cloud import Cloud, thinned
from epitide.inference.method import Diagnostics, Died
from epitide.inference.proposal import Ellipsoid
from epitide.inference.smc2 import REJUVENATE_BELOW, Smc2, Smc2State
from epitide.inference.weights import effective_size, stratified, tempered
from epitide.keys import Key
from epitide.model.simulator import Simulator
from epitide.model.variables import only_detect
from epitide.notes import Note

STATE_PARTICLES = 128
_RERUN_DAYS = 21
_KEPT_AT_A_CHECKPOINT = 0.25
_INHERITED = 0.95
"""The correlation between a new parameter value and its parent."""


def stride(step_days: int) -> int:
    """The steps from one checkpoint to the next. Those between are cheaper to redo than to save."""
    return 28 if step_days == 1 else 8


@dataclass(frozen=True)
class LightSmc2(Smc2):
    """Its budget fixes the numbers of particles, so its cost is the same for any counts."""

    online: bool = False

    def advance(
        self, state: Smc2State, simulator: Simulator, key: Key, step: int
    ) -> tuple[Smc2State, Diagnostics]:
        step_days, particles = simulator.timeline.step_days, self.budget.fewest_particles()
        if state.cloud.filters.count < particles:
            filters = simulator.repeated(state.cloud.filters, particles)
            state = replace(state, cloud=replace(state.cloud, filters=filters))
        if (step + 1) * step_days <= _RERUN_DAYS:
            return super().advance(state, simulator, key, step)
        cloud, _ = state.cloud.advanced(simulator, key, step)
        if cloud.log_evidence == -math.inf:
            raise Died
        size, ess = len(cloud), effective_size(cloud.weights)
        report = Diagnostics(
            cloud.log_evidence,
            ess,
            distinct=ess,
            theta_particles=size,
            state_particles=particles,
            window=0,
            particle_steps=size * particles,
        )
        if ess < REJUVENATE_BELOW * size:
            cloud = refreshed(cloud, key.child("refresh"))
        if (step + 1) % stride(step_days) == 0:
            kept = math.ceil(particles * _KEPT_AT_A_CHECKPOINT)
            filters = thinned(cloud.filters, kept, key.child("thin"))
            if only_detect(simulator.reported):
                filters = replace(filters, states=shortened(filters.states))
            cloud = replace(cloud, filters=filters)
        return replace(state, cloud=cloud), report

    def warnings(self, state: Smc2State, diagnostics: dict[str, Floats]) -> list[Note]:
        return []


def shortened(states: Floats) -> Floats:
    """To eight digits or more, which compress. A scan saves the states of thousands of series."""
    cut = (states.view(np.int64) & -(2**24)).view(np.float64)
    return np.where(states == np.floor(states), states, cut)


def refreshed(cloud: Cloud, key: Key) -> Cloud:
    """The filters resampled, with jittered parameters that have the posterior's moments exactly.

    Resampling a cloud this small would otherwise move it more than the counts do.
    """
    size, even = len(cloud), np.ones(len(cloud))
    target, parents = _posterior(cloud), stratified(cloud.weights, size, key)
    jitter = key.child("jitter").generator().standard_normal(cloud.positions.shape)
    moved = _INHERITED * target.whitened(cloud.positions[parents])
    moved += math.sqrt(1 - _INHERITED**2) * jitter
    positions = target.mean + Ellipsoid.around(moved, even).whitened(moved) @ target.root.T
    return Cloud(positions, np.zeros(size), cloud.filters.take(parents), cloud.log_evidence)


def _posterior(cloud: Cloud) -> Ellipsoid:
    """The weighted mean, and the spread that is left once the counts have moved the mean so far.

    On average a posterior's variance falls by the square of its mean's move, which is far less
    noisy than the weighted variance. Luck's part of that square is given back, and added as doubt.
    """
    size, before = len(cloud), Ellipsoid.around(cloud.positions, np.ones(len(cloud)))
    if np.isfinite(cloud.log_weights).sum() <= size / 2:
        return before
    # Weights more uneven than this tell of the filters' luck, not of their parameters.
    weights = tempered(cloud.log_weights, size / 4)
    move, luck = weights @ before.whitened(cloud.positions), weights @ weights - 1 / size
    left = np.linalg.inv(np.eye(len(move)) + np.outer(move, move)) * (1 + 2 * luck)
    variances, axes = np.linalg.eigh(before.root @ left @ before.root.T)
    within_the_prior = (axes * variances.clip(max=1)) @ axes.T
    # Luck would walk an uninformed parameter away from its prior, so that is given back too.
    mean = weights @ cloud.positions
    mean -= 2 * luck * within_the_prior @ mean
    return Ellipsoid(mean, np.linalg.cholesky(within_the_prior))
