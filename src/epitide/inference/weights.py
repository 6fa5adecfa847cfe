"""Arithmetic on importance weights."""

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.keys import Key


def log_mean(log_values: Floats) -> float:
    peak = log_values.max()
    return float(peak + np.log(np.exp(log_values - peak).mean())) if peak > -np.inf else -np.inf


def normalised(log_weights: Floats) -> Floats:
    """Weights that sum to 1 along the last axis, or are all 0."""
    peak = log_weights.max(axis=-1, keepdims=True)
    weights = log_weights - np.where(peak > -np.inf, peak, 0.0)
    np.exp(weights, out=weights)
    weights /= np.maximum(weights.sum(axis=-1, keepdims=True), 1)
    return weights


def effective_size(weights: Floats) -> float:
    total = weights.sum()
    return float(total**2 / (weights**2).sum()) if total > 0 else 0.0


def stratified(weights: Floats, count: int, key: Key) -> Integers:
    """Indices in ascending order, in proportion to the weights."""
    return _one_a_stratum(weights, count, key.generator().random(count))


def systematic(weights: Floats, count: int, key: Key) -> Integers:
    """As `stratified`, but with one random offset for all, which is quicker."""
    return _one_a_stratum(weights, count, key.uniform())


def _one_a_stratum(weights: Floats, count: int, offsets: Floats | float) -> Integers:
    cumulative = weights.cumsum()
    points = (np.arange(count) + offsets) * (cumulative[-1] / count)
    return np.searchsorted(cumulative, points.clip(1e-300, cumulative[-1]))


def tempered(log_weights: Floats, least_size: float) -> Floats:
    """The weights, flattened by a power just enough to have this effective size if they can."""
    for power in 0.8 ** np.arange(120):
        weights = normalised(power * log_weights)
        if effective_size(weights) >= least_size:
            break
    return weights
