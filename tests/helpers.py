import numpy as np
import pandas as pd

QUICK = {"theta_particles": 48, "state_particles": 48, "moves": 2, "seed": 1, "threads": 1}


def frame(counts, start="2021-01-01", step_days=1, **streams):
    dates = pd.date_range(start, periods=len(counts), freq=f"{step_days}D")
    return pd.DataFrame({"date": dates, "cases": counts, **streams})


def wave(days, seed=0, peak=300):
    rng = np.random.default_rng(seed)
    return rng.poisson(20 + peak * np.exp(-(((np.arange(days) - 45) / 22) ** 2)))


def rows(table, variable, kind):
    return table[(table["variable"] == variable) & (table["kind"] == kind)].set_index("date")


def assert_same_results(run, other):
    for table in ("estimates", "parameters", "diagnostics"):
        pd.testing.assert_frame_equal(getattr(run, table), getattr(other, table), check_exact=True)


def seasons(peaks, shifts=0, seed=1):
    """Weekly counts with a sharp epidemic in the middle of each year, moved by so many weeks."""
    away = np.arange(52) - 26 - np.reshape(shifts, (-1, 1))
    means = 6 + np.reshape(peaks, (-1, 1)) * np.exp(-((away / 5) ** 2))
    return np.random.default_rng(seed).negative_binomial(60, 60 / (60 + means.ravel())) * 1.0
