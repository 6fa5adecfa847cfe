"""The Gaussian filter against the particle filter, and when it is chosen."""

import numpy as np
import pytest

import epitide
from epitide import InputError
from epitide.api.fitting import prepare
from epitide.keys import Key
from epitide.model.binding import bind
from epitide.model.gaussian_simulator import GaussianSimulator
from reference import ages
from tests.helpers import assert_same_results, rows

TRUTH = {"beta": ages.BETA, "gamma": ages.GAMMA}
QUICK = {"stratum": "age", "seed": 1, "threads": 1, "horizon": 2}
SPREADING = """
[dimensions]
age = ["a", "b", "c"]
[matrices]
near = "(row == column) + 0.01 * (abs(row - column) == 1)"
[parameters]
beta = "uniform(0.3, 0.7)"
[compartments]
"S[age]" = 5000
"I[age]" = "5 * (age == 0)"
[flows]
"infections[age]" = { from = "S", to = "I", rate = "beta * near @ I / 5000", infection = true }
"recoveries[age]" = { from = "I", rate = 0.25 }
[streams."cases[age]"]
incidence = "0.5 * infections + 0.01"
distribution = "negative-binomial"
dispersion = 0.05
"""


def posterior_of_beta(simulator, grid, particles):
    """Its mean, its SD and the log of the mean likelihood, under a flat prior."""
    keys = Key(1).many(len(grid))
    filters = simulator.start(grid[:, None], particles, keys)
    steps = range(len(simulator.timeline))
    logs = simulator.advance(filters, grid[:, None], keys, steps)[1].sum(axis=1)
    chances = np.exp(logs - logs.max())
    mean = np.average(grid, weights=chances)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=chances))
    return mean, sd, logs.max() + np.log(chances.mean())


def assert_near_the_particle_filter(model, counts, grid, shift, evidence_error):
    exact = bind(model, epitide.read(counts, stratum="age").series("all"))
    mean, sd, evidence = posterior_of_beta(exact, grid, 1500)
    rough = posterior_of_beta(GaussianSimulator.of(exact), grid, 1)
    assert rough[0] == pytest.approx(mean, abs=shift * sd)
    assert rough[1] == pytest.approx(sd, rel=0.2)
    assert rough[2] == pytest.approx(evidence, abs=evidence_error)


@pytest.mark.parametrize("strata", [2, 3])
def test_the_posterior_is_the_particle_filters_with_gaps_in_the_counts(strata):
    model = epitide.load_model(ages.model_text(strata)).changed({"gamma": ages.GAMMA})
    counts = ages.simulated(5, strata, days=40).sample(frac=0.85, random_state=1)
    assert_near_the_particle_filter(model, counts, np.linspace(0.14, 0.26, 25), 0.4, 1)


@pytest.mark.parametrize("weekly", [False, True])
def test_it_is_rougher_but_near_when_a_few_cases_spread_to_empty_strata(weekly):
    counts = epitide.simulate(SPREADING, 8 if weekly else 56, set="beta=0.5", weekly=weekly, seed=1)
    model = epitide.load_model(SPREADING)
    assert_near_the_particle_filter(model, counts, np.linspace(0.42, 0.58, 25), 0.6, 3)


def test_its_states_and_forecasts_are_the_particle_filters():
    counts, options = ages.simulated(5, 2, days=25), {"model": ages.model_text(2), "set": TRUTH}
    rough, exact = (
        epitide.fit(counts, state_filter=name, lag=0, **options, **QUICK)
        for name in ("gaussian", "particle")
    )
    for pair in [("I[0-4]", "filtered"), ("S", "filtered"), ("cases", "forecast")]:
        found, wanted = (
            rows(run.estimates, *pair).iloc[-1][["q0.025", "q0.5", "q0.975"]].to_numpy(float)
            for run in (rough, exact)
        )
        assert found == pytest.approx(wanted, abs=0.1 * np.ptp(wanted))
    assert "gaussian-filter" in set(rough.notes["code"]) - set(exact.notes["code"])


def test_an_update_equals_a_fresh_fit(tmp_path):
    counts = ages.simulated(5, 2, days=10)
    options = {"model": ages.model_text(2), "state_filter": "gaussian", "theta_particles": 32}
    epitide.fit(counts[:14], **options, **QUICK).save(tmp_path)
    fresh = epitide.fit(counts, **options, **QUICK)
    assert_same_results(epitide.load(tmp_path).update(counts), fresh)


@pytest.mark.parametrize(("strata", "chosen"), [(2, "particle"), (16, "gaussian")])
def test_it_is_chosen_only_if_particles_are_too_noisy(strata, chosen):
    options = {"model": ages.model_text(strata), "set": TRUTH, "effort": 0.05, **QUICK}
    _, plan = prepare(ages.simulated(5, strata, days=40), options)
    assert plan.options.state_filter == chosen


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": SPREADING, "window": 5}, "--window does not apply"),
        ({"model": SPREADING + "outliers = 0.01"}, "which allows for outliers"),
    ],
)
def test_what_it_cannot_do_is_refused(options, message):
    counts = epitide.simulate(SPREADING, 3, seed=1)
    with pytest.raises(InputError, match=message):
        epitide.fit(counts, state_filter="gaussian", **options, **QUICK)
