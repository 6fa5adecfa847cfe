import numpy as np
from scipy import stats

import epitide
from tests.helpers import frame, rows

LOCAL_LEVEL = """
format = 1
nuisance = ["step"]
[parameters]
step = "uniform(0.0999, 0.1001)"
[walks.level]
initial = "lognormal(0, 0.3)"
sd = "step"
[streams.cases]
incidence = "1e6 * level"
distribution = "lognormal"
dispersion = 0.0408
[outputs]
Rt = "level"
"""


def test_steadied_bands_match_an_exact_gaussian_smoother():
    days, rng = np.arange(1, 41), np.random.default_rng(1)
    prior, noise = 0.09 + 0.01 * np.minimum.outer(days, days), np.log1p(0.0408)
    logs = rng.multivariate_normal(0 * days, prior + noise * np.eye(40))
    run = epitide.fit(frame((1e6 * np.exp(logs)).round()), model=LOCAL_LEVEL, seed=1, threads=1)
    gain = prior @ np.linalg.inv(prior + noise * np.eye(40))
    mean, sd = gain @ (logs + noise / 2), np.sqrt(np.diag(prior - gain @ prior))
    found = rows(run.estimates, "Rt", "smoothed")
    levels = np.array([0.025, 0.5, 0.975])
    exact = stats.norm.ppf(levels, mean[:, None], sd[:, None])
    errors = (np.log(found[[f"q{level}" for level in levels]].to_numpy()) - exact) / sd[:, None]
    assert (np.abs(errors).max(axis=1) < 0.3).mean() >= 0.95
    # A date with few ancestors uses a shorter lag, which may widen its band but not narrow it.
    assert (errors[:, 2] - errors[:, 0]).min() > -0.4
