"""The Irish SEAIR bootstrap filter in plain vectorised NumPy, written without the package.

It is the twin that the kernel is tested against, and the yardstick for its speed.
"""

import numpy as np

POPULATION = 4_965_439
REFERENCE_THETA = {
    "r_a": 0.37,
    "p_a": 0.413,
    "sigma": 0.286,
    "gamma": 0.184,
    "nu": 0.137,
    "phi": 0.1,
}


def initial(particles, rng):
    a = rng.integers(10, 51, particles)
    e, none = np.ones(particles, int), np.zeros(particles, int)
    return POPULATION - e - a, e, a, none, none, rng.uniform(0.6, 0.8, particles)


def step(state, theta, rng):
    """The next state, and the day's new symptomatic cases."""
    s, e, a, i, r, beta = state
    beta = beta * np.exp(theta["nu"] * rng.standard_normal(len(s)))
    infected = rng.binomial(s, -np.expm1(-beta * (i + theta["r_a"] * a) / POPULATION))
    onsets = rng.binomial(e, -np.expm1(-theta["sigma"]))
    silent = rng.binomial(onsets, theta["p_a"])
    a_out = rng.binomial(a, -np.expm1(-theta["gamma"]))
    i_out = rng.binomial(i, -np.expm1(-theta["gamma"]))
    cases = onsets - silent
    s, e = s - infected, e + infected - onsets
    return (s, e, a + silent - a_out, i + cases - i_out, r + a_out + i_out, beta), cases


def log_density(count, mean, theta):
    variance = np.maximum(mean * (1 + theta["phi"] * mean), 1)
    return -0.5 * ((count - mean) ** 2 / variance + np.log(2 * np.pi * variance))


def log_likelihood(counts, theta, particles, rng):
    state, total = initial(particles, rng), 0.0
    for count in counts:
        state, cases = step(state, theta, rng)
        if np.isnan(count):
            continue
        log_weights = log_density(count, cases, theta)
        peak = log_weights.max()
        cumulative = np.exp(log_weights - peak).cumsum()
        total += peak + np.log(cumulative[-1] / particles)
        points = (np.arange(particles) + rng.random(particles)) / particles
        ancestors = np.searchsorted(cumulative, points * cumulative[-1])
        state = tuple(row[ancestors] for row in state)
    return total
