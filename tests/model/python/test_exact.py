"""The worked example is linear and Gaussian, so a Kalman filter gives the right answers."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import epitide
from examples.python_model import LogTrend

FIXED = {"nu": 0.015, "noise": 0.2}


@pytest.mark.parametrize("resampling", ["stratified", "systematic", "residual", "multinomial"])
def test_the_likelihood_with_gaps(counts, kalman, resampling):
    estimate = epitide.log_likelihood(
        LogTrend(), counts.drop([5, 6]), FIXED, particles=20_001, seed=1, resampling=resampling
    )
    exact, _, _ = kalman(counts["cases"].mask(counts.index.isin([5, 6])), **FIXED)
    assert estimate == pytest.approx(exact, abs=0.15)


def test_filtered_smoothed_and_forecast_states(counts, kalman):
    run = epitide.fit(counts, model=LogTrend(), set=FIXED, method="filter", seed=1, horizon=5)
    levels = run.estimates.query("variable == 'level'").groupby("kind").last()
    for kind, ahead in (("filtered", 0), ("forecast", 5)):
        _, mean, covariance = kalman([*counts["cases"], *[np.nan] * ahead], **FIXED)
        sd = covariance[0, 0] ** 0.5
        exact = stats.norm(mean[0], sd).ppf([0.025, 0.5, 0.975])
        found = levels.loc[kind, ["q0.025", "q0.5", "q0.975"]].astype(float)
        np.testing.assert_allclose(found, exact, atol=0.2 * sd)
    early = run.estimates.query("variable == 'growth'").groupby("kind").nth(5).set_index("kind")
    widths = early["q0.975"] - early["q0.025"]
    assert widths["smoothed"] < 0.7 * widths["filtered"]


@pytest.mark.parametrize(
    ("method", "sizes"),
    [
        ("online", {"theta_particles": 200, "state_particles": 100}),
        ("smc2", {"theta_particles": 200, "state_particles": 100}),
        ("sampler", {"theta_particles": 200, "state_particles": 100}),
        ("liu-west", {"effort": 0.2}),
    ],
)
def test_every_method_finds_the_posterior(counts, kalman, method, sizes):
    grid = stats.lognorm(0.5, scale=0.15).ppf((np.arange(200) + 0.5) / 200)
    logs = np.array([kalman(counts["cases"], 0.015, noise)[0] for noise in grid])
    weights = np.exp(logs - logsumexp(logs))
    mean = weights @ grid
    sd = np.sqrt(weights @ (grid - mean) ** 2)
    options = {"method": method, "seed": 1, "lag": 0, "horizon": 0, **sizes}
    run = epitide.fit(counts, model=LogTrend(), set={"nu": 0.015}, **options)
    assert run.parameters["mean"].iloc[-1] == pytest.approx(mean, abs=0.4 * sd)
    evidence = run.diagnostics["log_evidence"].iloc[-1]
    assert evidence == pytest.approx(logsumexp(logs) - np.log(200), abs=0.5)
