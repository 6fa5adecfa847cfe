"""The built-in Hawkes process."""

import numpy as np

from reference.twins.filtering import Twin, log_density, reported, wandered


def _start(p, n, rng):
    reproduction = rng.lognormal(0.1, 0.4, n)
    first = (p.first_cases + 0.2) / (1 + (reproduction - 1) / p.generation_mean) ** 3
    return {
        "reproduction": reproduction,
        "excitation": first / reproduction * rng.lognormal(0, 0.5, n),
        "infected": np.zeros(n),
    }


def _step(x, p, rng, cases):
    x["reproduction"] = wandered(x["reproduction"], p.nu, rng)
    susceptible = np.maximum(1 - x["infected"] / p.N, 1e-9)
    intensity = susceptible * np.minimum(x["reproduction"] * x["excitation"] + p.imports, p.N)
    mean = intensity + 0.01
    count, expected = reported(cases, mean, p.phi, rng), mean * cases.factor
    fed_back = np.minimum(count, (1.5 + 4 * p.phi**0.5) * expected + 10) / max(cases.factor, 1)
    fed_back += max(1 - cases.factor, 0) * intensity
    x["excitation"] += (fed_back - x["excitation"]) / p.generation_mean
    x["infected"] += count / p.reporting
    return log_density(cases, mean, p.phi)


HAWKES = Twin(_start, _step)
