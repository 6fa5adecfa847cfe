"""Cases averted in an SIR model with vaccination, by a filter and a simulation in plain NumPy."""

import numpy as np
import pandas as pd
from scipy import special, stats

MODEL = """
population = 20_000
[covariates]
doses = "step"
[parameters]
beta = "uniform(0.25, 0.55)"
gamma = 0.2
[compartments]
S = "N - I"
I = 30
[flows]
infections = { from = "S", to = "I", rate = "beta * I / N", infection = true }
vaccinations = { from = "S", rate = "doses / N" }
recoveries = { from = "I", rate = "gamma" }
[streams.cases]
incidence = "0.4 * infections + 0.1"
"""
PEOPLE, DAYS, HORIZON = 20_000, 16, 30
DATES = pd.date_range("2021-01-01", periods=DAYS + HORIZON)
DOSES = pd.DataFrame({"date": DATES[:1], "doses": 20})
SCENARIOS = {
    "distancing": {"transmission": 0.6, "starting": DATES[DAYS + 4]},
    "isolation": {"set": {"gamma": 0.3}, "until": DATES[DAYS + 13]},
    "campaign": {"covariates": pd.DataFrame({"date": [DATES[DAYS + 2]], "doses": 500})},
}
"""As epitide is given them. `_inputs` says the same again."""


def _inputs(scenario: str, day: int) -> tuple[float, float, float]:
    """The factor on beta, gamma and the doses, on this day of the future."""
    return (
        0.6 if scenario == "distancing" and day >= 4 else 1,
        0.3 if scenario == "isolation" and day <= 13 else 0.2,
        500 if scenario == "campaign" and day >= 2 else 20,
    )


def _step(susceptible, infected, beta, gamma, doses, binomial):
    """Also gives the expected cases."""
    force, uptake = beta * infected / PEOPLE, doses / PEOPLE
    leaving = binomial(susceptible, -np.expm1(-force - uptake))
    new = binomial(leaving, force / (force + uptake))
    infected = infected + new - binomial(infected, -np.expm1(-gamma))
    return susceptible - leaving, infected, 0.4 * new + 0.1


def counts(seed: int) -> pd.DataFrame:
    rng, state, cases = np.random.default_rng(seed), (PEOPLE - 30, 30), []
    for _ in range(DAYS):
        *state, expected = _step(*state, 0.4, 0.2, 20, rng.binomial)
        cases.append(rng.poisson(expected))
    return pd.DataFrame({"date": DATES[:DAYS], "cases": cases})


def averted(table: pd.DataFrame, paths: int, seed: int) -> dict[str, np.ndarray]:
    """By scenario, each path's expected cases averted by the end of the horizon."""
    rng, size = np.random.default_rng(seed), 50 * paths
    susceptible, infected = np.full(size, PEOPLE - 30), np.full(size, 30)
    beta = rng.uniform(0.25, 0.55, size)
    for count in table["cases"]:
        susceptible, infected, expected = _step(susceptible, infected, beta, 0.2, 20, rng.binomial)
        kept = rng.choice(size, size, p=special.softmax(count * np.log(expected) - expected))
        susceptible, infected, beta = susceptible[kept], infected[kept], beta[kept]

    def total(scenario: str) -> np.ndarray:
        same = np.random.default_rng([seed, 1])
        state, cases = (susceptible[:paths], infected[:paths]), np.zeros(paths)

        def binomial(trials, chance):
            return stats.binom.ppf(same.random(paths), trials, chance)

        for day in range(HORIZON):
            factor, gamma, doses = _inputs(scenario, day)
            *state, expected = _step(*state, factor * beta[:paths], gamma, doses, binomial)
            cases += expected
        return cases

    baseline = total("baseline")
    return {name: baseline - total(name) for name in SCENARIOS}
