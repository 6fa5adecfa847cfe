import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epitide
from epitide.inference.budget import Budget
from epitide.inference.proposal import Ellipsoid, Proposal
from epitide.inference.reliability import weight_warnings
from epitide.inference.sampler import STEP, Walk, log_kernel_ratio
from tests.helpers import frame
from tests.inference.exact import COUNTS, MODEL, assert_matches_exact

SAMPLER = {"method": "sampler", "seed": 1, "lag": 0, "threads": 1}
RATE = '[parameters]\nrate = "gamma(2, 0.01)"\n[streams.cases]\nincidence = "rate"'
MEAN, COVARIANCE = np.array([1.0, -2.0]), np.array([[1.0, 0.6], [0.6, 0.5]])


@pytest.mark.parametrize("l_kernel", ["gaussian", "forward"])
def test_posterior_evidence_and_forecast_match_kalmans(model_file, l_kernel):
    sizes = {"theta_particles": 800, "state_particles": 48, "horizon": 30}
    run = epitide.fit(frame(COUNTS), model=model_file(MODEL), l_kernel=l_kernel, **sizes, **SAMPLER)
    assert run.diagnostics["moves"].min() >= 2
    assert_matches_exact(run)
    assert run.warnings == []


@pytest.mark.parametrize(("samples", "is_doubted"), [(128, True), (650, False)])
def test_noise_that_leaves_few_samples_effective_is_warned_of(samples, is_doubted):
    latest = {"moves": 8, "likelihood_sd": 2.05, "theta_particles": samples, "state_particles": 64}
    diagnostics = {name: np.array([value]) for name, value in latest.items()}
    assert any(weight_warnings(diagnostics, Budget())) == is_doubted


@pytest.mark.parametrize(("earlier_size", "is_doubted"), [(64, True), (16, False)])
def test_one_low_estimate_of_the_noise_does_not_hide_it(earlier_size, is_doubted):
    diagnostics = pd.DataFrame(
        {"likelihood_sd": [2.4, 2.2, 1.0], "state_particles": [earlier_size, earlier_size, 64]}
    ).assign(moves=8, theta_particles=128)
    columns = {name: values.to_numpy() for name, values in diagnostics.items()}
    assert any(weight_warnings(columns, Budget())) == is_doubted


def test_it_follows_a_posterior_that_jumps(model_file):
    counts = [100] * 5 + [400] * 5
    sizes = {"theta_particles": 600, "state_particles": 2}
    run = epitide.fit(frame(counts), model=model_file(RATE), **sizes, **SAMPLER)
    exact = stats.gamma(2 + sum(counts), scale=1 / (0.01 + len(counts)))
    found = run.parameters[["q0.025", "q0.5", "q0.975"]].iloc[-1]
    np.testing.assert_allclose(found, exact.ppf([0.025, 0.5, 0.975]), atol=0.4 * exact.std())


def test_the_gaussian_kernel_is_the_conditional_of_the_joint_normal():
    old, new = np.random.default_rng(1).standard_normal((2, 5, 2))
    step = STEP**2 * COVARIANCE
    gain = COVARIANCE @ np.linalg.inv(COVARIANCE + step)
    backward = stats.multivariate_normal(cov=COVARIANCE - gain @ COVARIANCE)
    expected = backward.logpdf(old - MEAN - (new - MEAN) @ gain.T)
    expected -= stats.multivariate_normal(cov=step).logpdf(new - old)
    cloud = Ellipsoid(MEAN, np.linalg.cholesky(COVARIANCE))
    np.testing.assert_allclose(log_kernel_ratio("gaussian", cloud, old, new), expected)


def test_a_walks_density_is_that_of_its_draws():
    rng = np.random.default_rng(1)
    points = rng.multivariate_normal(MEAN, COVARIANCE, 300)
    fitted = Proposal.fitted(points, np.ones(300), 300)
    parents = np.resize(points[rng.integers(20, size=50)], (30_000, 2))
    walk = Walk(fitted.shares, fitted.components, fitted.overall, parents, 40_000)
    draws = walk.sample(40_000, rng)
    target = stats.multivariate_normal(MEAN, COVARIANCE).logpdf(draws)
    weights = np.exp(target - walk.log_density(draws))
    assert weights.mean() == pytest.approx(1, abs=0.02)
    np.testing.assert_allclose(weights @ draws / weights.sum(), MEAN, atol=0.03)


def test_moves_are_obeyed_and_the_kernel_steers_the_later_ones(model_file):
    options = {"theta_particles": 64, "state_particles": 2, "moves": 4, **SAMPLER}
    gaussian, forward = (
        epitide.fit(frame([100] * 3), model=model_file(RATE), l_kernel=name, **options)
        for name in ("gaussian", "forward")
    )
    assert set(gaussian.diagnostics["moves"].dropna()) == {4}
    assert not gaussian.parameters.equals(forward.parameters)
