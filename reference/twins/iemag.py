"""The IEMAG model, with the flows numbered as in equation 15 of the review."""

import numpy as np
from scipy.special import expit, logit

from reference.twins.filtering import Twin, leaving, log_density, wandered


def move(x, p, rng, imports: float):
    """One day. Returns its positive tests and its expected deaths."""
    x["beta"] = wandered(x["beta"], p.nu, rng)
    x["log_odds"] = x["log_odds"] + rng.normal(0, p.nu_deaths, len(x["beta"]))
    ill = p.tau_d - p.tau_c + p.tau_l
    infectious = (
        x["ps"] + p.r_as * x["as"] + p.r_si * x["si"] + x["st"] + p.r_pi * x["pi"] + x["sn"]
    )
    y1 = leaving(x["S"], (x["beta"] * infectious + imports) / p.N, rng)
    y2 = leaving(x["E"], 1 / p.tau_l, rng)
    y3 = rng.binomial(y2, 1 - p.f_as)
    y4 = leaving(x["ps"], 1 / (p.tau_c - p.tau_l), rng)
    y5, y6, untested = rng.multinomial(y4, [p.f_si, p.f_st, 1 - p.f_si - p.f_st]).T
    y7 = leaving(x["as"], 1 / p.tau_d, rng)
    y8 = leaving(x["si"], 1 / ill, rng)
    y9 = leaving(x["st"], 1 / p.tau_r, rng)
    y10 = leaving(x["pi"], 1 / (ill - p.tau_r), rng)
    y11 = leaving(x["sn"], 1 / ill, rng)
    x["S"] -= y1
    x["E"] += y1 - y2
    x["ps"] += y3 - y4
    x["as"] += y2 - y3 - y7
    x["si"] += y5 - y8
    x["st"] += y6 - y9
    x["pi"] += y9 - y10
    x["sn"] += untested - y11
    return y9, expit(x["log_odds"]) * (y7 + y8 + y10 + y11)


def _start(p, n, rng):
    before, f_sn = p.tau_c - p.tau_l, 1 - p.f_si - p.f_st
    ill, symptomatic = p.tau_d - before, 1 - p.f_as
    days = {
        "E": p.tau_l,
        "ps": symptomatic * before,
        "as": p.f_as * p.tau_d,
        "si": symptomatic * p.f_si * ill,
        "st": symptomatic * p.f_st * p.tau_r,
        "pi": symptomatic * p.f_st * (ill - p.tau_r),
        "sn": symptomatic * f_sn * ill,
    }
    relative = {"E": 0, "as": p.r_as, "si": p.r_si, "pi": p.r_pi}
    spreading = sum(stay * relative.get(name, 1) for name, stay in days.items())
    daily = (p.first_cases + 0.5) / (symptomatic * p.f_st) * rng.lognormal(0, 0.5, n)
    daily = np.minimum(daily, p.N / 50)
    x = {name: rng.poisson(daily * stay) for name, stay in days.items()}
    x["ps"] += 1
    return x | {
        "S": p.N - sum(x.values()),
        "beta": rng.lognormal(0, 0.5, n) / spreading,
        "log_odds": rng.normal(logit(np.minimum((p.first_deaths + 0.1) / (daily + 10), 0.5))),
    }


def _step(x, p, rng, cases, deaths):
    positives, dying = move(x, p, rng, imports=0.05)
    return log_density(cases, positives + 0.01, p.phi) + log_density(
        deaths, dying + 0.001, p.phi_deaths
    )


IEMAG = Twin(_start, _step)
