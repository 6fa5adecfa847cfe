"""The outbreak model, with each particle's regression as a mean vector and a covariance matrix."""

import numpy as np

from reference.twins.filtering import Twin, log_density, reported

_WANDERING = np.diag([1, 0, 0.1, 0.1, 0, 0])[..., None]
_TURNING = np.zeros((6, 6))
_TURNING[2:, 2:] = np.kron(np.diag([1, 2]), [[0, 1], [-1, 0]])
"""The derivative of the coefficients by the waves' phase."""


def _start(p, n, rng):
    means = np.array([np.log(p.first_cases + 0.5), 0, 0, 0, 0, 0])
    sds = np.array([1, 0.1, *np.repeat([1, 0.5], 2) * p.seasonality])
    return {
        "means": means[:, None].repeat(n, axis=-1),
        "covariances": np.diag(sds**2)[..., None].repeat(n, axis=-1),
        **{name: np.zeros(n, int) for name in ("day", "phase", "lasted", "lull_days")},
        **{name: np.zeros(n) for name in ("surplus", "lost")},
    }


def _switched(x, p, cases, rng):
    """The next phases and their log weights. Switches are oversampled on days with a count."""
    lasted, starts = x["lasted"], p.onset + p.dips
    haste = np.array([1.6, 5, 2, 1])[np.searchsorted([14, 21, 28], lasted, side="right")]
    ends = np.where(lasted > p.settling_days, 1, np.minimum(p.ending * haste, 1))
    recovers = np.where(lasted > 14, 1, p.onset + 0.15 * (1 - p.onset))
    leaves = np.choose(x["phase"], [starts, ends, recovers])
    proposed = leaves if np.isnan(cases.count) else np.minimum(30 * leaves, np.maximum(leaves, 0.1))
    luck = rng.random(len(lasted)) / proposed
    breaks_out = (x["phase"] != 1) & (luck < p.onset / leaves)
    entered = np.where(breaks_out, 1, 2 * (x["phase"] == 0))
    chances = (np.where(luck < 1, each, 1 - each) for each in (leaves, proposed))
    return np.where(luck < 1, entered, x["phase"]), np.log(np.divide(*chances))


def _step(x, p, rng, cases):
    before = x["phase"]
    x["phase"], correction = _switched(x, p, cases, rng)
    x["lasted"] = x["lasted"] * (x["phase"] == before)
    endemic, outbreak, dip = (x["phase"] == phase for phase in range(3))
    due, ceiling = p.season_due[x["day"][0]], p.season_ceiling[x["day"][0]]
    x["day"] += 1
    years, n = x["day"][0] / 365.25, len(endemic)
    waves = [wave(2 * np.pi * turns * years) for turns in (1, 2) for wave in (np.cos, np.sin)]
    terms = np.array([1, years, *waves])
    gains, lull = terms @ x["covariances"], x["lost"] > 0
    kept = 1 - x["lost"] * np.interp(rng.random(n), [0.004, 0.012], [0, 1])
    level = np.exp(np.minimum(terms @ x["means"], 30)) * kept + 0.005
    doubt = terms @ gains + 0.011 * lull
    usual, sampled = np.minimum(level, ceiling or 1e14), endemic & (ceiling > 0)
    ordinary = level * np.exp(sampled * np.sqrt(np.minimum(doubt, 2)) * rng.standard_normal(n))
    scatter = np.minimum(p.noise * (1 / (usual + 0.1) + 0.005), 6)

    least = np.sqrt(0.07 + usual + scatter * usual**2)
    luck = (1 / rng.random(n) - 1) ** np.where(x["lasted"], 0.15, 0.8)
    excess = least + np.maximum(0.6 * least, x["surplus"] - least) * luck
    excess = outbreak * np.minimum(excess, 1e13)
    share = excess / (usual + excess)
    mean = np.where(dip, 0.35 * usual, np.minimum(ordinary, ceiling or 1e14) + excess)
    dispersion = (scatter + doubt * ~sampled + dip) * (1 - share) ** 2 + 0.04 * share**2

    count, expected = reported(cases, mean, dispersion, rng), level * cases.factor
    learns = endemic | (outbreak & (due > 0))
    weight = learns * doubt / (1 + scatter * expected)
    ratio = (1 + weight * count) / (1 + weight * expected)
    information = (learns & ~lull) / (1 / (ratio * expected + 1e-9) + scatter)
    slipped = _TURNING @ x["means"] * (2 * np.pi * p.slip / 365.25**1.5)
    x["means"] += gains * (~lull * np.log(ratio) / doubt)
    x["covariances"] -= gains[:, None] * (gains * (information / (1 + doubt * information)))
    x["covariances"] += _WANDERING * (p.drift**2 / 365.25) + slipped[:, None] * slipped

    if ceiling and not p.season_ceiling[: x["day"][0] - 1].any():
        x["covariances"][[4, 5], [4, 5]] += p.seasonality**2
    overstays = outbreak & (x["lasted"] + 1 > p.settling_days)
    sinks, settles = dip & (x["lasted"] >= 14), x["lull_days"] > 1100
    remains = np.where(lull | sinks, np.minimum(kept * ratio * np.where(sinks, 0.35, 1), 1), 1)
    jump = np.where(overstays, np.maximum(mean / level, 1), np.where(settles, remains, 1))
    x["means"][0] += np.log(jump)
    x["covariances"][0, 0] += 0.025 * due * (doubt < 1) + 0.1 * overstays
    x["lost"], x["lull_days"] = (1 - remains) * ~settles, (x["lull_days"] + 1) * lull
    x["lasted"] = (x["lasted"] + 1) * ~endemic
    x["surplus"] = outbreak * (0.7 * (count / cases.factor - usual) + 0.3 * excess)
    return correction + log_density(cases, mean, dispersion, outliers=0.02 * outbreak)


OUTBREAK = Twin(_start, _step)
