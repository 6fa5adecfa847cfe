"""Makes the likelihood's estimates precise enough: first by a guide, then by more particles."""

from dataclasses import dataclass, replace

import numpy as np

from epitide.arrays import Floats
from epitide.inference.budget import TARGET_SD, Budget
from epitide.inference.guide import improved_guide
from epitide.inference.likelihood import Likelihood
from epitide.inference.proposal import Ellipsoid
from epitide.inference.weights import stratified
from epitide.keys import Key
from epitide.model.file_simulator import FileSimulator

_PROBES, _REPLICATES = 8, 4
# A replicate further below the best counts as this far: a dead filter is noise, not infinity.
_DEEPEST = 10.0
_FEWEST_PILOT_PARTICLES, _MOST_PILOT_PARTICLES = 2048, 8192
_LONGEST_PILOT = 120


@dataclass(frozen=True)
class Calibrated:
    likelihood: Likelihood
    replicates: Floats
    """Running log-likelihoods: probes by replicates by steps."""
    cost: int
    scale: float = 1.0
    """Of the variance, where the particles changed after the replicates ran."""

    @property
    def is_dead(self) -> bool:
        return not np.isfinite(self.replicates[..., -1]).any()

    def variance(self, step: int | None = None) -> float:
        """Of the log-likelihood of the counts before this step; by default, of all."""
        values = self.replicates[..., -1 if step is None else step - self.likelihood.window_step]
        alive = values[np.isfinite(values).any(axis=1)]
        if not len(alive):
            return _DEEPEST**2
        shortfalls = (alive - alive.max(axis=1, keepdims=True)).clip(min=-_DEEPEST)
        return self.scale * float(shortfalls.var(axis=1, ddof=1).mean())


def calibrate(
    likelihood: Likelihood,
    points: Floats,
    weights: Floats,
    since: int,
    cut: int | None,
    budget: Budget,
    key: Key,
) -> Calibrated:
    """Tune the likelihood around these weighted positions.

    The guide may change from step `since` on. The likelihood can be split at the step `cut`.
    """
    probes = points[stratified(weights, _PROBES, key.child("probes"))]
    simulator, steps = likelihood.simulator, likelihood.end - likelihood.first_step

    def measured(likelihood: Likelihood, cost: int) -> Calibrated:
        positions = probes.repeat(_REPLICATES, axis=0)
        running = likelihood.estimate(positions, key.child("probe", cost)).running
        replicates = running.reshape(len(probes), _REPLICATES, -1)
        return Calibrated(likelihood, replicates, cost + likelihood.cost(len(positions)))

    cost, likelihood = 0, likelihood.cut_at(cut)
    if likelihood.particles == budget.fewest_particles():
        unaided = measured(likelihood, 0)
        if unaided.variance() < TARGET_SD**2 / 2:
            return unaided
        cost = unaided.cost
    if isinstance(simulator, FileSimulator) and any(simulator.guide_shape):
        pilot = int(
            np.clip(8 * likelihood.particles, _FEWEST_PILOT_PARTICLES, _MOST_PILOT_PARTICLES)
        )
        since = max(since, likelihood.window_step, likelihood.end - _LONGEST_PILOT)
        guide, spent = improved_guide(
            simulator, likelihood, _central(points, weights), since, pilot, key.child("guide")
        )
        likelihood, cost = replace(likelihood, guide=guide).cut_at(cut), cost + spent
    result = measured(likelihood, cost)
    if result.variance() > 4 * TARGET_SD**2 and likelihood.guide.any():
        # A guide can mislead, as where the state is far from normal: see if none does better.
        plain = measured(replace(likelihood, guide=0 * likelihood.guide), result.cost)
        result = replace(min(result, plain, key=Calibrated.variance), cost=plain.cost)
    while True:
        # Measured from few replicates, the variance is itself noisy: go only part of the way.
        factor = np.clip((result.variance() / TARGET_SD**2) ** 0.75, 0.6, 4)
        current = result.likelihood.particles
        particles = budget.particles_for(current * factor, simulator, steps)
        resized = replace(result.likelihood, particles=particles)
        if particles < 2 * current and not (result.is_dead and particles > current):
            # Too small a change to measure again: the variance is inverse to the particles.
            return replace(result, likelihood=resized, scale=current / particles)
        result = measured(resized, result.cost)


def _central(points: Floats, weights: Floats) -> Floats:
    """A real particle near the middle. The mean itself may lie off a curved ridge."""
    distances = Ellipsoid.around(points, weights).squared_distances(points)
    distances[weights < 0.5 * weights @ weights] += 1e6
    return points[distances.argmin()]
