"""Counts that fix a parameter's size long before its sign, with the exact posterior on a grid."""

import numpy as np
import pandas as pd
from scipy import special, stats

MODEL = """
[parameters]
a = "normal(0, 1)"
[streams.size]
prevalence = "1 + 30 * a * a"
[streams.sign]
prevalence = "12 * exp(a / 4)"
"""
GRID = np.linspace(-4, 4, 16_001)


def counts(misleading: int, telling: int, blind: int = 0) -> pd.DataFrame:
    """So many days that favour a = 1, then days that favour -1. The first `blind` lack a size."""
    sign = [15] * misleading + [9] * telling
    size = [np.nan] * blind + [31] * (len(sign) - blind)
    dates = pd.date_range("2022-03-01", periods=len(sign))
    return pd.DataFrame({"date": dates, "size": size, "sign": sign})


def log_posteriors(table: pd.DataFrame) -> np.ndarray:
    """Dates by grid points, up to the evidence."""
    means = {"size": 1 + 30 * GRID**2, "sign": 12 * np.exp(GRID / 4)}
    terms = [stats.poisson.logpmf(table[[name]].to_numpy(), mean) for name, mean in means.items()]
    return np.nansum(terms, axis=0).cumsum(axis=0) + stats.norm.logpdf(GRID)


def exact(table: pd.DataFrame) -> pd.DataFrame:
    """After each date: the log odds that a is positive, its mean, and the log evidence."""
    joint = log_posteriors(table)
    sides = [special.logsumexp(joint[:, side], axis=1) for side in (GRID > 0, GRID <= 0)]
    return pd.DataFrame(
        {
            "log_odds": sides[0] - sides[1],
            "mean": special.softmax(joint, axis=1) @ GRID,
            "log_evidence": np.logaddexp(*sides) + np.log(GRID[1] - GRID[0]),
        }
    )
