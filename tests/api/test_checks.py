"""Predictive checks and ArviZ, on a Poisson rate whose predictions are negative binomial."""

import numpy as np
import pytest
from scipy import stats

import epitide
from tests.helpers import frame

MODEL = "[parameters]\nrate = 'gamma(4, 0.2)'\n[streams.cases]\nincidence = 'rate'"
COUNTS = np.random.default_rng(2).poisson(30, 8)
LEVELS = {"q0.025": 0.025, "q0.5": 0.5, "q0.975": 0.975}
OPTIONS = {"model": MODEL, "seed": 1, "threads": 1, "effort": 0.1, "lag": 0, "horizon": 2}


@pytest.fixture(scope="module")
def run():
    return epitide.fit(frame(COUNTS), **OPTIONS)


def assert_negative_binomial(check, shape, rate):
    exact = stats.nbinom.ppf(list(LEVELS.values()), shape, rate / (1 + rate))
    assert check.table[list(LEVELS)].mean().to_numpy() == pytest.approx(exact, rel=0.05, abs=1)
    assert list(check.table["observed"]) == list(COUNTS)


def test_the_prior_check_has_not_seen_the_counts():
    check = epitide.prior_check(frame(COUNTS), number=4000, **OPTIONS)
    assert_negative_binomial(check, 4, 0.2)
    rank = check.features.set_index("feature").loc["total", "rank"]
    assert rank == pytest.approx(stats.nbinom.cdf(COUNTS.sum(), 4, 0.2 / 8.2), abs=0.03)


def test_the_posterior_check_passes_the_true_model_and_is_drawn(run):
    check = run.posterior_check()
    assert_negative_binomial(check, 4 + COUNTS.sum(), 8.2)
    assert "are like those of its paths" in check.summary()
    [panel] = check.plot().axes
    assert list(panel.lines[-1].get_ydata()) == list(COUNTS)


def test_it_names_what_a_wrong_model_misses():
    check = epitide.fit(frame([0, 60] * 4), **OPTIONS).posterior_check(50)
    assert "roughness is above" in check.summary() and "zeros is above" in check.summary()


def test_arviz_gets_paths_in_its_usual_groups(run):
    arviz = pytest.importorskip("arviz")
    exported = run.to_arviz(paths=20)
    assert exported.posterior_predictive["cases"].shape == (1, 20, 8)
    assert exported.predictions["cases"].shape == (1, 20, 2)
    assert list(exported.observed_data["cases"].values) == list(COUNTS)
    rates = exported.posterior["rate"].values
    assert exported.posterior["expected_cases"].values[..., -1] == pytest.approx(rates)
    summary = arviz.summary(exported, var_names="rate", kind="stats", round_to="none")
    assert float(summary["mean"].iloc[0]) == pytest.approx(rates.mean())
