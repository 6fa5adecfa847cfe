"""The outbreak model, with each particle's regression as a mean vector and a covariance matrix."""

import numpy as np

from reference.twins.filtering import Twin, log_density, reported, switched

_WANDERING = np.diag([1, 0, 0.1, 0.1, 0, 0])[..., None]


def _start(p, n, rng):
    means = np.array([np.log(p.first_cases + 0.5), 0, 0, 0, 0, 0])
    sds = np.array([1, 0.1, *np.repeat([1, 0.3], 2) * p.seasonality])
    return {
        "means": means[:, None].repeat(n, axis=-1),
        "covariances": np.diag(sds**2)[..., None].repeat(n, axis=-1),
        **{name: np.zeros(n, int) for name in ("day", "phase", "lasted")},
        "surplus": np.zeros(n),
    }


def _step(x, p, rng, cases):
    matrix = (1 - p.onset - p.dips, p.onset, p.dips), (p.ending, 1 - p.ending, 0), (0.15, 0, 0.85)
    x["phase"], correction = switched(x["phase"], matrix, 30, cases, rng)
    endemic, outbreak, dip = (x["phase"] == phase for phase in range(3))
    x["day"] += 1
    years = x["day"][0] / 365.25
    waves = [wave(2 * np.pi * turns * years) for turns in (1, 2) for wave in (np.cos, np.sin)]
    terms = np.array([1, years, *waves])
    gains = terms @ x["covariances"]
    usual, doubt = np.exp(np.minimum(terms @ x["means"], 30)) + 0.005, terms @ gains
    scatter = p.noise / np.sqrt(usual + 0.5)

    least = np.sqrt(0.07 + usual + scatter * usual**2)
    luck = (1 / rng.random(len(usual)) - 1) ** np.where(x["lasted"], 0.15, 0.8)
    excess = least + np.maximum(0.6 * least, x["surplus"] - least) * luck
    excess = outbreak * np.minimum(excess, 1e13)
    share, mean = excess / (usual + excess), np.where(dip, 0.35 * usual, usual + excess)
    dispersion = (scatter + doubt + 0.4 * dip) * (1 - share) ** 2 + 0.1 * share**2

    count, expected = reported(cases, mean, dispersion, rng), mean * cases.factor
    weight = endemic * doubt / (1 + scatter * expected)
    ratio = (1 + weight * count) / (1 + weight * expected)
    information = endemic / (1 / (ratio * expected + 1e-9) + scatter)
    x["means"] += gains * (np.log(ratio) / doubt)
    x["covariances"] -= gains[:, None] * (gains * (information / (1 + doubt * information)))
    x["covariances"] += _WANDERING * (p.drift**2 / 365.25)
    patience = np.array([np.inf, p.settling_days, 14])[x["phase"]]
    x["covariances"][0, 0] += 0.01 * ((x["lasted"] > patience) & (doubt < 1))
    x["lasted"] = (x["lasted"] + 1) * ~endemic
    x["surplus"] = outbreak * (0.7 * (count / cases.factor - usual) + 0.3 * excess)
    return correction + log_density(cases, mean, dispersion, outliers=0.02 * outbreak)


OUTBREAK = Twin(_start, _step)
