"""The built-in relatives of SEIR. A compartment that nothing depends on is left out."""

import numpy as np

from reference.twins.filtering import Twin, leaving, log_density, switched, wandered


def _first_onsets(p, n, rng):
    return (p.first_cases + 0.5) / p.reporting * rng.lognormal(0, 0.7, n)


def _constant_start(p, n, rng):
    onsets = _first_onsets(p, n, rng)
    exposed = np.minimum(rng.poisson(onsets / p.sigma), p.N // 4)
    infectious = np.minimum(1 + rng.poisson(onsets / p.gamma), p.N // 4)
    return {"S": p.N - exposed - infectious, "E": exposed, "I": infectious}


def _onsets(x, p, force, rng):
    """Moves people on by a day."""
    infections = leaving(x["S"], force, rng)
    onsets = leaving(x["E"], p.sigma, rng)
    x["S"] -= infections
    x["E"] += infections - onsets
    x["I"] += onsets - leaving(x["I"], p.gamma, rng)
    return onsets


def _constant_step(x, p, rng, cases):
    onsets = _onsets(x, p, p.beta * x["I"] / p.N, rng)
    return log_density(cases, p.reporting * onsets + 0.01, p.phi, outliers=None)


def _seir_start(p, n, rng):
    return _constant_start(p, n, rng) | {"beta": p.gamma * rng.lognormal(0.2, 0.5, n)}


def _seir_step(x, p, rng, cases):
    x["beta"] = wandered(x["beta"], p.nu, rng)
    onsets = _onsets(x, p, (x["beta"] * x["I"] + 0.05) / p.N, rng)
    return log_density(cases, p.reporting * onsets + 0.01, p.phi)


def _seirs_start(p, n, rng):
    return _seir_start(p, n, rng) | {"R": np.zeros(n, int)}


def _seirs_step(x, p, rng, cases):
    x["beta"] = wandered(x["beta"], p.nu, rng)
    alive = x["S"] + x["E"] + x["I"] + x["R"]
    rates = {"S": (x["beta"] * x["I"] + 0.05) / alive, "E": p.sigma, "I": p.gamma, "R": p.xi}
    onward = {}
    for name, rate in rates.items():
        exits = leaving(x[name], rate + p.mu, rng)
        onward[name] = rng.binomial(exits, rate / (rate + p.mu))
        x[name] -= exits
    for source, destination in ("SE", "EI", "IR", "RS"):
        x[destination] += onward[source]
    x["S"] += rng.poisson(p.mu * alive)
    return log_density(cases, p.reporting * onward["E"] + 0.01, p.phi)


def _seair_start(p, n, rng):
    onsets = _first_onsets(p, n, rng) / (1 - p.p_a)
    x = {
        "E": rng.poisson(onsets / p.sigma),
        "A": rng.poisson(p.p_a * onsets / p.gamma),
        "I": 1 + rng.poisson((1 - p.p_a) * onsets / p.gamma),
    }
    x = {name: np.minimum(size, p.N // 4) for name, size in x.items()}
    return x | {"S": p.N - sum(x.values()), "beta": p.gamma * rng.lognormal(0.2, 0.5, n)}


def _seair_step(x, p, rng, cases):
    x["beta"] = wandered(x["beta"], p.nu, rng)
    onsets = _onsets(x, p, (x["beta"] * (x["I"] + p.r_a * x["A"]) + 0.05) / p.N, rng)
    silent = rng.binomial(onsets, p.p_a)
    x["I"] -= silent
    x["A"] += silent - leaving(x["A"], p.gamma, rng)
    return log_density(cases, p.reporting * (onsets - silent) + 0.01, p.phi)


def _switching_start(p, n, rng):
    onsets = (p.first_cases + 0.5) / p.reporting * rng.lognormal(0, 0.3, n)
    exposed = np.minimum(rng.poisson(onsets / p.sigma), p.N // 4)
    infectious = np.minimum(1 + rng.poisson(onsets / p.gamma), p.N // 4)
    others = p.N - exposed - infectious
    immune = np.rint(np.minimum(rng.uniform(0, 1.2, n) * onsets / p.xi, 0.9 * others)).astype(int)
    sizes = {"S": others - immune, "E": exposed, "I": infectious, "R": immune}
    return sizes | {"outbreak": np.zeros(n, int)}


def _switching_step(x, p, rng, cases):
    matrix = (1 - p.onset, p.onset), (p.ending, 1 - p.ending)
    x["outbreak"], correction = switched(x["outbreak"], matrix, 20, cases, rng)
    beta, waned = p.beta_0 * (1 + p.boost * x["outbreak"]), leaving(x["R"], p.xi, rng)
    onsets = _onsets(x, p, (beta * x["I"] + 0.05) / p.N, rng)
    x["S"] += waned
    x["R"] = p.N - x["S"] - x["E"] - x["I"]
    return correction + log_density(cases, p.reporting * onsets + 0.01, p.phi, outliers=None)


SEIR_CONSTANT = Twin(_constant_start, _constant_step)
SEIR = Twin(_seir_start, _seir_step)
SEIRS = Twin(_seirs_start, _seirs_step)
SEAIR = Twin(_seair_start, _seair_step)
SWITCHING_SEIRS = Twin(_switching_start, _switching_step)
