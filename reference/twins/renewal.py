"""The plain renewal model, with its default of no delay from infection to report."""

from functools import cache

import numpy as np
from scipy import stats

from reference.twins.filtering import Twin, log_density, switched, wandered


@cache
def generation_weights(mean: float, sd: float) -> np.ndarray:
    """From a lag of one day. Each delay is shared between the two nearest whole days."""
    delays = stats.gamma.ppf((np.arange(4000) + 0.5) / 4000, (mean / sd) ** 2, scale=sd**2 / mean)
    lags = np.arange(1, 100)[:, None]
    masses = (1 - np.abs(delays.clip(min=1) - lags)).clip(min=0).mean(axis=1)
    kept = masses[: np.searchsorted(masses.cumsum(), 0.995) + 1]
    return kept / kept.sum()


def pace(p) -> float:
    return (p.generation_mean / 5) ** 0.75


def _start(p, n, rng):
    log_r = rng.normal(0, 0.5 * pace(p), n)
    ages = np.arange(len(generation_weights(p.generation_mean, p.generation_sd)))[:, None]
    first = (p.first_cases + 0.2) * rng.lognormal(0, 0.4, n)
    return {
        "log_r": log_r,
        "level": np.ones(n),
        "log_noise": rng.normal(np.log(p.phi), 0.7, n),
        "broken": np.zeros(n, int),
        "past": first * np.exp(-log_r / p.generation_mean * (ages + 4)),
    }


def _step(x, p, rng, cases):
    n, matrix = len(x["level"]), ((1 - p.breaks, p.breaks), (0.7, 0.3))
    x["broken"], correction = switched(x["broken"], matrix, 80, cases, rng)
    turn = np.minimum(p.nu / rng.random(n), 0.4)
    reversion = 0.01 + 3 * np.square(np.square(x["log_r"] / p.generation_mean))
    x["log_r"] = x["log_r"] * np.exp(-reversion) + pace(p) * turn * rng.standard_normal(n)
    x["level"] = wandered(x["level"], 1.5 * x["broken"], rng)
    x["log_noise"] += -np.expm1(-0.02) * (np.log(p.phi) - x["log_noise"]) + rng.normal(0, 0.15, n)

    infectiousness = x["level"] * (
        generation_weights(p.generation_mean, p.generation_sd) @ x["past"]
    )
    rate = np.exp(x["log_r"]) * infectiousness + p.imports * (1 + 100 * x["broken"])
    infections = rng.poisson(np.minimum(rate, 1e13))
    x["past"] = np.vstack([infections / x["level"], x["past"][:-1]])
    dispersion = np.exp(x["log_noise"]) + 0.001 + 0.2 * x["broken"]
    return correction + log_density(cases, infections + 0.01, dispersion)


RENEWAL = Twin(_start, _step)
