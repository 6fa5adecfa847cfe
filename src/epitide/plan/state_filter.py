"""Chooses between the particle filter and the Gaussian one, which copes with many strata."""

import math
from collections.abc import Sequence

import numpy as np

from epitide.arrays import Floats
from epitide.errors import InputError
from epitide.inference import fixed
from epitide.inference.budget import Budget
from epitide.keys import Key
from epitide.model.file_simulator import FileSimulator
from epitide.model.gaussian_simulator import GaussianSimulator, obstacle
from epitide.model.simulator import Simulator
from epitide.options.declaring import flag, not_defaults
from epitide.options.fitting import Options

_NOISIEST = 2.0
"""The SD of a log-likelihood beyond which SMC² does worse than the approximation."""
_ROUNDS, _CANDIDATES, _BEST = 4, 24, 5
_REPLICATES, _MOST_PARTICLES = 12, 2048


def with_filter(simulator: Simulator, options: Options) -> Simulator:
    if options.state_filter != "gaussian":
        return simulator
    if option := _needs_particles(options):
        raise InputError(f"{option} does not apply to --state-filter gaussian. Leave one out.")
    if why := obstacle(simulator):
        raise InputError(
            f"--state-filter gaussian cannot fit the model {simulator.name}, which {why}. "
            "Give --state-filter particle."
        )
    assert isinstance(simulator, FileSimulator)
    return GaussianSimulator.of(simulator)


def is_too_noisy(simulators: Sequence[Simulator], options: Options) -> bool:
    """Whether a trial shows that these need the Gaussian filter. Averaged models share one."""
    if _needs_particles(options) or any(map(obstacle, simulators)):
        return False
    with np.errstate(all="ignore"):
        return any(
            isinstance(each, FileSimulator)
            and each.model.dimension
            and _noise(each, options) > _NOISIEST
            for each in simulators
        )


def _needs_particles(options: Options) -> str | None:
    """An option that was given, and that only a particle filter can obey."""
    if options.method in ("liu-west", "sampler"):
        return f"--method {options.method}"
    given = not_defaults(options)
    names = ("state_particles", "window", "kernel", "late_data", "resampling")
    return next((flag(name) for name in names if name in given), None)


def _noise(simulator: FileSimulator, options: Options) -> float:
    """The SD of the log-likelihood near its peak, with as many particles as a fit could have.

    Its key is not the seed's, so that the seed does not change the method.
    """
    key, steps = Key(0).child("state filter"), len(simulator.timeline)
    budget = Budget(options.effort, options.theta_particles)
    most = round(fixed.DEFAULT_PARTICLES * options.effort)
    if simulator.priors:
        most = budget.particles_for(math.inf, simulator, steps)
    particles, best = min(most, _MOST_PARTICLES), _near_peak(GaussianSimulator.of(simulator), key)
    values = _log_likelihoods(simulator, np.tile(best, (_REPLICATES, 1)), particles, key)
    return (
        float(values.std(ddof=1)) * math.sqrt(particles / most)
        if np.isfinite(values).all()
        else math.inf
    )


def _near_peak(simulator: GaussianSimulator, key: Key) -> Floats:
    """By the cross-entropy method."""
    rng, size = key.generator(), len(simulator.priors)
    best, centre, spread = np.zeros(size), np.zeros(size), np.ones(size)
    for _ in range(_ROUNDS if size else 0):
        positions = np.vstack([best, rng.normal(centre, spread, (_CANDIDATES - 1, size))])
        scores = _log_likelihoods(simulator, positions, 1, key) - (positions**2).sum(axis=1) / 2
        leaders = positions[np.argsort(-scores)[:_BEST]]
        best, centre, spread = leaders[0], leaders.mean(axis=0), leaders.std(axis=0, ddof=1)
    return best


def _log_likelihoods(simulator: Simulator, positions: Floats, particles: int, key: Key) -> Floats:
    thetas, keys = simulator.thetas(positions), key.many(len(positions))
    filters = simulator.start(thetas, particles, keys)
    return simulator.advance(filters, thetas, keys, range(len(simulator.timeline)))[1].sum(axis=1)
