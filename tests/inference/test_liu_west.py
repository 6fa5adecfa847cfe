import numpy as np
import pytest
from scipy import special, stats

import epitide
from epitide.inference.liu_west import LiuWest
from tests.helpers import frame, rows
from tests.inference.exact import COUNTS, MODEL, assert_matches_exact

LIU_WEST = {"method": "liu-west", "seed": 1, "lag": 0, "threads": 1}
RATE = '[parameters]\nrate = "lognormal(3, 1)"\n[streams.cases]\nincidence = "rate"'


def test_posterior_evidence_and_forecast_match_kalmans(model_file):
    run = epitide.fit(frame(COUNTS), model=model_file(MODEL), horizon=30, **LIU_WEST)
    assert_matches_exact(run)
    assert run.warnings == []


@pytest.mark.parametrize("discount", [0.6, 0.99])
def test_the_jitter_keeps_the_weighted_mean_and_covariance(discount):
    rng = np.random.default_rng(1)
    before = rng.standard_normal((200_000, 2)) @ [[1, 0.8], [0, 0.5]]
    weights = special.softmax(-((before[:, 0] - 1) ** 2))
    after = LiuWest(len(before), discount).jittered(before, weights, rng)
    np.testing.assert_allclose(weights @ after, weights @ before, atol=0.01)
    joint = np.cov(before.T, after.T, aweights=weights)
    np.testing.assert_allclose(joint[2:, 2:], joint[:2, :2], atol=0.01)
    kept = (3 * discount - 1) / (2 * discount)
    np.testing.assert_allclose(joint[:2, 2:], kept * joint[:2, :2], atol=0.004)


def test_with_no_discount_distinct_counts_the_values_exactly(model_file):
    run = epitide.fit(
        frame([20] * 8), model=model_file(RATE), discount=1, theta_particles=4001, **LIU_WEST
    )
    # This is then importance sampling from the prior, whose efficiency is an integral.
    rates = stats.lognorm(1, scale=np.exp(3)).ppf((np.arange(10_000) + 0.5) / 10_000)
    likelihoods = stats.poisson.pmf(20, rates) ** 8
    expected = 4001 * likelihoods.mean() ** 2 / (likelihoods**2).mean()
    assert run.diagnostics["distinct"].iloc[-1] == pytest.approx(expected, rel=0.15)


def test_a_collapse_is_reported_after_the_jitter_has_hidden_it(model_file):
    counts = [300] + [np.nan] * 40 + [300]  # From further out, scouts would restart the cloud.
    run = epitide.fit(
        frame(counts), model=model_file(RATE), theta_particles=500, discount=0.8, **LIU_WEST
    )
    assert run.diagnostics[["ess", "distinct"]].iloc[-2].min() > 200
    assert any("collapsed after 1 of 42" in w and "--theta-particles" in w for w in run.warnings)


def test_a_collapse_far_from_the_posterior_is_mended_by_a_restart(model_file):
    run = epitide.fit(frame([30_000]), model=model_file(RATE), theta_particles=100, **LIU_WEST)
    limits = run.parameters[["q0.25", "q0.75"]].iloc[-1]
    np.testing.assert_allclose(limits, stats.gamma(30_000).ppf([0.25, 0.75]), atol=60)


def test_each_particle_starts_from_its_own_parameters(model_file):
    text = """
    [parameters]
    size = "uniform(10, 1000)"
    [variables]
    held = { initial = "size", next = "held" }
    [streams.cases]
    prevalence = "held"
    """
    run = epitide.fit(frame([400] * 2), model=model_file(text), **LIU_WEST)
    assert run.parameters["mean"].iloc[-1] == pytest.approx(400.5, abs=3)
    assert rows(run.estimates, "expected_cases", "filtered")["mean"].iloc[-1] == pytest.approx(
        400.5, abs=3
    )


@pytest.mark.parametrize(
    ("options", "particles"),
    [
        ({"theta_particles": 101}, 101),
        ({"state_particles": 101}, 101),
        ({"theta_particles": 20, "state_particles": 7}, 140),
        ({"effort": 0.01}, 200),
    ],
)
def test_the_number_of_particles(model_file, options, particles):
    run = epitide.fit(frame([20] * 3), model=model_file(RATE), **LIU_WEST, **options)
    assert run.diagnostics["theta_particles"].tolist() == [particles] * 3
