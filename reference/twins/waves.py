"""The default model, with no delay to report, no imported cases and no earlier seasons."""

import numpy as np

from reference.twins.filtering import Twin, log_density, switched
from reference.twins.renewal import generation_weights, pace

_BREAK, _START = 1, 2


def _start(p, n, rng):
    log_r = rng.normal(0, 0.5 * pace(p), n)
    ages = np.arange(len(generation_weights(p.generation_mean, p.generation_sd)))[:, None]
    growth = log_r / p.generation_mean
    first = (p.first_cases + 0.2) * rng.lognormal(0, 0.4, n) * np.exp(-4 * growth)
    return {
        "day": np.zeros(n),
        "log_r": log_r,
        "log_noise": rng.normal(np.log(p.phi), 0.7, n),
        "broken": np.zeros(n, int),
        "lull": np.zeros(n, int),
        "arrived": np.full(n, 0.5),
        "catching_up": np.zeros(n),
        "past": first * np.exp(-growth * ages),
        "usual": first,
        "waning": first,
    }


def _next_break(x, p, rng, infectiousness, is_observed):
    """The next regime, and the log weight for having proposed more switches than there are."""
    uniform, was_broken = rng.random(len(infectiousness)), x["broken"] > 0
    trickle = 1 / (1 + (infectiousness / 10) ** 2)
    starting = p.starts * trickle
    breaking = p.breaks * (1 + 10 * np.exp(-x["day"][0] / 14)) * (1 - trickle)
    true = (breaking + starting) * is_observed
    proposed = np.maximum(np.minimum(80 * true, 0.1), true)
    switches = uniform < proposed
    fresh = switches * np.where(uniform * (breaking + starting) < proposed * breaking, 1, 2)
    ratio = np.where(switches, true, 1 - true) / np.where(switches, proposed, 1 - proposed)
    return np.where(was_broken, uniform < 0.3, fresh), np.where(was_broken, 0, np.log(ratio))


def _next_log_r(x, p, rng, infectiousness):
    n, day, growth = len(infectiousness), x["day"][0], x["log_r"] / p.generation_mean
    turn = np.minimum(0.004 + (p.nu + 0.003 + 0.08 * np.abs(growth)) / rng.random(n), 0.4)
    kept = np.exp(-p.damping - 2 * turn**2 - 0.2 * growth.clip(min=0) ** 2)
    used = (infectiousness - x["waning"]) / (x["usual"] + infectiousness / 5 + 0.1)
    running_down = p.depletion * p.generation_mean / 5 / 365 * used / (1 + (300 / (day + 1)) ** 2)
    starts = x["broken"] == _START
    reverted = kept * x["log_r"] + (1 - kept) * np.log1p(8 * x["catching_up"])
    drift = np.where(starts, pace(p) - x["log_r"], 0) - running_down
    return reverted + drift + pace(p) * np.where(starts, 0.55, turn) * rng.standard_normal(n)


def _step(x, p, rng, cases):
    n, is_observed = len(x["day"]), not np.isnan(cases.count)
    x["day"] += 1
    infectiousness = generation_weights(p.generation_mean, p.generation_sd) @ x["past"]
    x["broken"], log_weight = _next_break(x, p, rng, infectiousness, is_observed)
    begins = p.lulls if is_observed else 1e-12
    x["lull"], correction = switched(
        x["lull"], ((1 - begins, begins), (0.17, 0.83)), 10, cases, rng
    )
    x["log_r"] = _next_log_r(x, p, rng, infectiousness)
    x["log_noise"] += -np.expm1(-0.02) * (np.log(p.phi) - x["log_noise"]) + rng.normal(0, 0.15, n)

    starts, surprise = x["broken"] == _START, rng.standard_normal(n)
    found = (3 + 30 * np.sqrt(infectiousness)) / (infectiousness + 0.001)
    drifted = np.where(x["broken"] == _BREAK, 1.5, p.wander) * surprise + x["catching_up"]
    shift = np.where(starts, (found * np.exp(1.2 * surprise)).clip(min=1), np.exp(drifted))
    rate = np.exp(x["log_r"]) * shift * infectiousness + p.imports
    infections = 3 * p.chance * rng.poisson(np.minimum(rate / (3 * p.chance), 1e13))
    x["past"] = np.vstack([infections + 0.002, shift * x["past"][:-1]])
    for name, days in (("usual", 1826), ("waning", 1 + p.waning_days)):
        x[name] = x[name] + (infections - x[name]) / min(x["day"][0] + 1, days)

    arrived, lull = x["arrived"], x["lull"]
    x["arrived"] = np.where(lull, arrived, rng.uniform(0.1, 0.8, n))
    lasting = 0.9 * x["catching_up"] * (rng.random(n) > 0.02)
    x["catching_up"] = np.where(starts, 0.04 + 0.8 * rng.random(n) ** 2, lasting)
    dispersion = np.exp(x["log_noise"]) + 0.001 + 0.2 * (x["broken"] > 0) + 0.02 * lull / arrived
    mean = infections * np.where(lull, arrived, 1) + 0.01
    faults = 0.01 + 0.025 * np.exp(-x["day"][0] / 28)
    return log_weight + correction + log_density(cases, mean, dispersion, faults)


WAVES = Twin(_start, _step)
