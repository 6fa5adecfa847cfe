"""Against a model whose likelihood and states the Kalman filter gives exactly."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import epitide
from epitide.inference.proposal import Proposal
from epitide.inference.surface import fit_surface
from reference import calibration
from reference.paths import PAPERS
from tests.helpers import QUICK, frame, rows, wave

# The dispersion is such that the variance is the constant NOISE.
LOCAL_LEVEL = """
[parameters]
nu = "uniform(1, 30)"
drift = "normal(0, 3)"
[walks]
level = { initial = "normal(0, 20)", sd = "nu", drift = "drift", scale = "linear" }
[streams.cases]
prevalence = "10000 + level"
distribution = "normal"
dispersion = "(NOISE / (10000 + level) - 1) / (10000 + level)"
""".replace("NOISE", "20000")
NOISE, DAYS = 20000, 150


def kalman(counts, nu, drift):
    """Log-likelihood, and the filtered means and variances by day."""
    mean, variance, total, means, variances = 0 * nu, 400 + 0 * nu, 0, [], []
    for count in counts - 10000:
        mean, variance = mean + drift, variance + nu**2
        total = total + stats.norm.logpdf(count, mean, np.sqrt(variance + NOISE))
        gain = variance / (variance + NOISE)
        mean, variance = mean + gain * (count - mean), variance * (1 - gain)
        means.append(mean)
        variances.append(variance)
    return total, np.array(means), np.array(variances)


@pytest.fixture(scope="module")
def counts():
    rng = np.random.default_rng(5)
    level = rng.normal(2, 15, DAYS).cumsum()
    return (10000 + level + rng.normal(0, NOISE**0.5, DAYS)).round()


@pytest.fixture(scope="module")
def exact(counts):
    """On a grid that is even in the prior."""
    points = (np.arange(200) + 0.5) / 200
    nu, drift = (
        axis.ravel() for axis in np.meshgrid(1 + 29 * points, stats.norm.ppf(points, 0, 3))
    )
    total, means, variances = kalman(counts, nu, drift)
    weights = special.softmax(total)
    quantiles = {
        name: np.quantile(values, [0.025, 0.5, 0.975], weights=weights, method="inverted_cdf")
        for name, values in {"nu": nu, "drift": drift}.items()
    }
    ahead = means[-1] + 40 * drift
    forecast_sd = np.sqrt(weights @ (variances[-1] + 40 * nu**2 + (ahead - weights @ ahead) ** 2))
    return quantiles, special.logsumexp(total) - np.log(len(nu)), weights @ means[-1], forecast_sd


@pytest.mark.parametrize(
    "options", [{"method": "smc2"}, {"method": "online"}, {"window": 25}], ids=str
)
def test_posterior_evidence_and_forecast_are_exact(model_file, counts, exact, options):
    quantiles, evidence, level, forecast_sd = exact
    run = epitide.fit(
        frame(counts), model=model_file(LOCAL_LEVEL), seed=1, lag=0, horizon=40, **options
    )
    last = run.parameters.groupby("parameter").last()
    for name, (low, middle, high) in quantiles.items():
        assert last.loc[name, "q0.5"] == pytest.approx(middle, abs=0.4 * (high - low) / 4)
        assert last.loc[name, "q0.975"] - last.loc[name, "q0.025"] == pytest.approx(
            high - low, rel=0.25
        )
    assert run.diagnostics["log_evidence"].iloc[-1] == pytest.approx(evidence, abs=0.5)
    assert rows(run.estimates, "level", "filtered")["mean"].iloc[-1] == pytest.approx(level, abs=6)
    ahead = rows(run.estimates, "level", "forecast").iloc[-1]
    assert (ahead["q0.975"] - ahead["q0.025"]) / 3.92 == pytest.approx(forecast_sd, rel=0.12)
    assert run.warnings == []


def test_the_filter_and_its_fixed_lag_smoother_match_kalmans(model_file, counts):
    lag, counts = 5, counts[:60]
    run = epitide.fit(
        frame(counts),
        model=model_file(LOCAL_LEVEL),
        set={"nu": 30, "drift": 0},
        method="filter",
        lag=lag,
        seed=1,
    )
    total, means, variances = kalman(counts, 30.0, 0.0)
    smoothed = []
    for day in range(60):
        last = min(day + lag, 59)
        mean = means[last]
        for earlier in reversed(range(day, last)):
            mean = means[earlier] + variances[earlier] / (variances[earlier] + 900) * (
                mean - means[earlier]
            )
        smoothed.append(mean)
    assert run.diagnostics["log_evidence"].iloc[-1] == pytest.approx(total, abs=0.2)
    np.testing.assert_allclose(rows(run.estimates, "level", "filtered")["mean"], means, atol=6)
    np.testing.assert_allclose(rows(run.estimates, "level", "smoothed")["mean"], smoothed, atol=8)
    assert abs(means - smoothed).max() > 40


@pytest.mark.parametrize("method", ["online", "smc2"])
def test_intervals_are_calibrated(method):
    options = {"method": method, "theta_particles": 80, "state_particles": 64}
    options |= {"window": 8} if method == "online" else {}
    table = pd.DataFrame(
        [calibration.covered(seed, 45, **options) for seed in range(24)], dtype=float
    )
    for (_, level), hits in table.items():
        assert abs(hits.mean() - level) <= calibration.margin(level, hits.count())


def test_the_published_kernel_finds_the_posteriors_centre(model_file, counts, exact):
    options = {"theta_particles": 200, "state_particles": 64, "moves": 2, "lag": 0, "seed": 1}
    run = epitide.fit(
        frame(counts), model=model_file(LOCAL_LEVEL), kernel="published", method="smc2", **options
    )
    low, middle, high = exact[0]["nu"]
    assert run.parameters.groupby("parameter").last().loc["nu", "q0.5"] == pytest.approx(
        middle, abs=(high - low) / 4
    )
    assert any("published kernel is for comparison" in warning for warning in run.warnings)


def test_given_settings_are_obeyed():
    for kernel in ("adaptive", "published"):
        run = epitide.fit(
            frame(wave(70)), model=calibration.MODEL, window=20, kernel=kernel, **QUICK
        )
        settings = run.diagnostics[
            ["theta_particles", "state_particles", "window", "moves"]
        ].dropna()
        assert settings.drop_duplicates().to_numpy().tolist() == [[48, 48, 20, 2]]


def test_a_shock_does_not_collapse_the_cloud():
    counts = np.round(40 * np.exp(np.clip(np.arange(55) - 35, 0, 10) * 0.3))
    run = epitide.fit(frame(counts), model=calibration.MODEL, theta_particles=128, seed=1, lag=0)
    assert run.diagnostics["distinct"].min() > 20
    assert run.diagnostics["likelihood_sd"].max() < 2


def test_too_small_a_budget_is_reported_with_the_option_to_change():
    counts = wave(80, peak=30_000)
    run = epitide.fit(frame(counts), model=calibration.MODEL, **QUICK | {"state_particles": 4})
    assert any("noisy" in warning and "--state-particles" in warning for warning in run.warnings)
    assert any("distinct" in warning and "--theta-particles" in warning for warning in run.warnings)
    assert "likelihood is noisy" in run.summary()


def test_a_posterior_piled_against_a_bound_is_reported(model_file):
    path = model_file('[parameters]\nrate = "uniform(1, 10)"\n[streams.cases]\nincidence = "rate"')
    run = epitide.fit(frame([12] * 30), model=path, **QUICK)
    assert any("upper bound, 10" in warning and "--set" in warning for warning in run.warnings)


def test_dead_parameter_particles_get_no_weight(model_file):
    path = model_file(
        '[parameters]\nx = "uniform(0, 1)"\n[streams.cases]\nincidence = "5 * (x > 0.8)"'
    )
    run = epitide.fit(frame([5] * 4), model=path, theta_particles=400, seed=1)
    assert run.parameters["q0.025"].min() > 0.8
    expected = np.log(0.2) + 4 * stats.poisson.logpmf(5, 5)
    assert run.diagnostics["log_evidence"].iloc[-1] == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("fixed", [{}, {"beta": 0.1, "sigma": 0.5, "gamma": 0.5}])
def test_when_all_die_the_message_has_the_date_count_and_expectation(model_file, fixed):
    text = (PAPERS / "experiment-1.toml").read_text("utf-8").replace("integers(0, 5)", "0")
    with pytest.raises(
        epitide.FitError, match=r"2021-01-04: 37 cases .* expected 0 .*--state-particles"
    ):
        epitide.fit(frame([0, 0, 0, 37]), model=model_file(text), set=fixed, **QUICK)


def test_a_proposals_density_is_that_of_its_draws():
    rng = np.random.default_rng(1)
    points = rng.standard_normal((2000, 2))
    points[:, 1] = 0.3 * points[:, 1] + points[:, 0] ** 2
    proposal = Proposal.fitted(points, np.ones(2000), 2000)
    draws = proposal.sample(200_000, rng)
    target = stats.norm.logpdf(draws[:, 0]) + stats.norm.logpdf(draws[:, 1], draws[:, 0] ** 2, 0.3)
    weights = np.exp(target - proposal.log_density(draws))
    assert len(proposal.shares) > 1
    assert weights.mean() == pytest.approx(1, abs=0.02)


def test_a_surface_follows_a_cliff_through_noise():
    rng = np.random.default_rng(1)
    points = rng.standard_normal((1500, 3))

    def truth(x):
        return -0.5 * (x[:, 0] + x[:, 1]) ** 2 - 2 * (x[:, 2] - 1).clip(min=0) ** 2

    surface, variance = fit_surface(points, truth(points) + rng.standard_normal(1500))
    assert variance == pytest.approx(1, abs=0.2)
    assert np.std(surface(points) - truth(points)) < 0.3
    assert surface(np.array([[0, 0, 6.0]]))[0] < -40
