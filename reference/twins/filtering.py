"""A bootstrap particle filter for daily counts in plain vectorised NumPy, without the package."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln


class Report(NamedTuple):
    """One stream on one day."""

    count: float
    factor: float = 1
    """The weekday's."""
    variance: float = 0
    """The factor's, which adds to the dispersion."""


class Twin(NamedTuple):
    start: Callable
    """(p, particles, rng) to the state: a dict of arrays whose last axis is the particle."""
    step: Callable
    """(state, p, rng, *reports) to the log weights. It changes the state."""


def log_likelihood(twin: Twin, p, days, particles: int, rng) -> float:
    """`p` has the parameters as attributes, and a day has a report for each stream.

    Like the kernel, it resamples only when the effective size is below a half.
    """
    state, weights, total = twin.start(p, particles, rng), np.full(particles, 1 / particles), 0.0
    for reports in days:
        if weights @ weights > 2 / particles:
            cumulative = weights.cumsum()
            points = (np.arange(particles) + rng.random(particles)) / particles
            ancestors = np.searchsorted(cumulative, points * cumulative[-1])
            state = {name: values.take(ancestors, axis=-1) for name, values in state.items()}
            weights = np.full(particles, 1 / particles)
        log_weights = twin.step(state, p, rng, *reports)
        peak = np.max(log_weights)
        weights = weights * np.exp(log_weights - peak)
        mass = weights.sum()
        total, weights = total + peak + np.log(mass), weights / mass
    return total


def leaving(people, rate, rng):
    return rng.binomial(people, -np.expm1(-rate))


def wandered(level, sd, rng):
    return level * np.exp(rng.normal(0, sd, len(level)))


def switched(regime, matrix, oversample, report: Report, rng):
    """The next regimes and their log weights. Switches are oversampled on days with a count."""
    matrix, proposal = _proposal(matrix, 1 if np.isnan(report.count) else oversample)
    following = (proposal.cumsum(axis=1)[:, :-1].T[:, regime] < rng.random(len(regime))).sum(axis=0)
    return following, np.log(matrix[regime, following] / proposal[regime, following])


@cache
def _proposal(rows: tuple, oversample: float):
    matrix = np.array(rows)
    leaves = 1 - matrix.diagonal()
    boosted = np.minimum(leaves * oversample, np.maximum(leaves, 0.1))
    proposal = matrix * (boosted / leaves)[:, None]
    np.fill_diagonal(proposal, 1 - boosted)
    return matrix, proposal


def reported(report: Report, mean, dispersion, rng):
    """The count, or where it is missing a simulated one."""
    if not np.isnan(report.count):
        return report.count
    size = 1 / (dispersion + report.variance)
    return rng.negative_binomial(size, size / (size + mean * report.factor))


def log_negative_binomial(count, mean, dispersion):
    size, odds = 1 / dispersion, mean * dispersion
    ways = gammaln(count + size) - gammaln(size) - gammaln(count + 1)
    return ways + count * np.log(odds) - (count + size) * np.log1p(odds)


def log_density(report: Report, mean, dispersion, outliers=0.01):
    """Negative binomial with a weekday pattern, or now and then an outlier."""
    if np.isnan(report.count):
        return 0.0
    mean = mean * report.factor
    usual = log_negative_binomial(report.count, mean, dispersion + report.variance)
    if outliers is None:
        return usual
    reach = mean + 1 + report.count
    return np.log((1 - outliers) * np.exp(usual) + outliers * (mean + 1) / (reach * (reach + 1)))
