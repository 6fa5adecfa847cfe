"""An age-structured SIR in plain NumPy, as `examples/sixteen-ages.toml` describes it."""

import numpy as np
import pandas as pd

from reference.paths import ROOT

MODEL = ROOT / "examples" / "sixteen-ages.toml"
BETA, GAMMA, STEP = 0.2, 0.1, 0.25
AGES = [*(f"{low}-{low + 4}" for low in range(0, 75, 5)), "75+"]


def mixing(ages: int) -> np.ndarray:
    contacts = 0.2 + np.exp(-np.abs(np.subtract.outer(np.arange(ages), np.arange(ages))) / 2)
    return contacts / (1000 * np.linalg.eigvalsh(contacts)[-1])


def simulated(seed: int, ages: int = 16, days: int = 100) -> pd.DataFrame:
    """`date,age,cases`."""
    rng, matrix = np.random.default_rng(seed), mixing(ages)
    susceptible, infected = np.full(ages, 990), np.full(ages, 10)
    infections = np.zeros((days, ages))
    for day in np.arange(days).repeat(round(1 / STEP)):
        new = rng.binomial(susceptible, -np.expm1(-BETA * STEP * matrix @ infected))
        infected += new - rng.binomial(infected, -np.expm1(-GAMMA * STEP))
        susceptible -= new
        infections[day] += new
    dates = pd.date_range("2021-01-01", periods=days).repeat(ages)
    cases = rng.poisson(infections + 0.01).ravel()
    return pd.DataFrame({"date": dates, "age": AGES[:ages] * days, "cases": cases})


def model_text(ages: int) -> str:
    """The example, with only its first so many ages."""
    head, _, rest = MODEL.read_text("utf-8").partition("age = [")
    return f"{head}age = {AGES[:ages]}{rest.partition(']')[2]}"
