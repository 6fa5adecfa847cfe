"""The method for nuisance parameters, against the Kalman filter and against itself."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import epitide
from epitide.inference.cloud import Cloud
from epitide.inference.light import refreshed, shortened
from epitide.keys import Key
from epitide.model.loading import model_from_text
from epitide.model.simulator import Filters
from reference.epidemics import stepped_epidemic
from tests.helpers import frame, rows
from tests.inference.exact import COUNTS, MODEL
from tests.inference.test_posteriors import kalman

LIGHT = model_from_text(f'nuisance = ["nu", "drift"]\ntheta_particles = 64\n{MODEL}', "light")


def test_states_and_parameters_are_near_the_exact_ones():
    run = epitide.fit(frame(COUNTS), model=LIGHT, seed=1, horizon=0, lag=0)
    even = (np.arange(80) + 0.5) / 80
    nu, drift = (axis.ravel() for axis in np.meshgrid(1 + 29 * even, stats.norm.ppf(even, 0, 3)))
    total, means, variances = kalman(COUNTS, nu, drift)
    weights = special.softmax(total)
    mean = weights @ means[-1]
    sd = np.sqrt(weights @ (variances[-1] + (means[-1] - mean) ** 2))
    last = rows(run.estimates, "level", "filtered").iloc[-1]
    assert last["mean"] == pytest.approx(mean, abs=0.2 * sd)
    assert (last["q0.975"] - last["q0.025"]) / 3.92 == pytest.approx(sd, rel=0.15)
    evidence = special.logsumexp(total) - np.log(len(nu))
    assert run.diagnostics["log_evidence"].iloc[-1] == pytest.approx(evidence, abs=0.5)
    found = run.parameters.groupby("parameter").last()
    for name, values in {"nu": nu, "drift": drift}.items():
        centre = weights @ values
        spread = np.sqrt(weights @ (values - centre) ** 2)
        assert found.loc[name, "mean"] == pytest.approx(centre, abs=0.5 * spread)
    assert run.diagnostics["window"].iloc[-1] == 0


def test_asking_for_a_method_asks_for_reruns():
    run = epitide.fit(frame(COUNTS[:30]), model=LIGHT, seed=1, horizon=0, lag=0, method="smc2")
    assert run.diagnostics["window"].isna().all()


def test_a_refreshed_cloud_has_nearly_the_weighted_mean():
    rng = np.random.default_rng(1)
    positions = rng.normal(size=(64, 2))
    cloud = Cloud(positions, 0.7 * positions[:, 0], Filters(np.zeros((64, 1, 16)), 16), 0.0)
    fresh = refreshed(cloud, Key(1))
    # A small part is given back to the prior, whose mean is 0.
    assert fresh.positions.mean(0) / (cloud.weights @ positions) == pytest.approx(0.99, abs=0.01)
    assert len(np.unique(fresh.positions[:, 0])) == 64


def test_two_seeds_give_nearly_the_same_smoothed_limits():
    table = stepped_epidemic(1, 200, (5, 2.5), days=80).table()
    first, second = (
        rows(epitide.fit(table, seed=seed, horizon=0).estimates, "Rt", "smoothed").iloc[30:]
        for seed in (1, 2)
    )
    limits = ["q0.025", "q0.975"]
    apart = np.abs(first[limits].to_numpy() - second[limits].to_numpy()).max(axis=1)
    assert (apart <= 0.04).mean() >= 0.9


@pytest.mark.parametrize("days", [27, 28, 43])
def test_an_update_from_a_folder_is_a_fit(days, tmp_path):
    table, options = stepped_epidemic(2, 50, (5, 2.5), days=45).table(), {"seed": 1, "effort": 0.05}
    epitide.fit(table[:days], **options).save(tmp_path)
    updated, whole = epitide.load(tmp_path).update(table), epitide.fit(table, **options)
    pd.testing.assert_frame_equal(updated.estimates, whole.estimates)


def test_a_nuisance_must_be_a_parameter():
    with pytest.raises(epitide.InputError, match="'mu' is not a parameter"):
        model_from_text(f'nuisance = ["mu"]\n{MODEL}', "light")


def test_shortened_states_keep_eight_digits_and_every_whole_number():
    values = np.random.default_rng(1).standard_cauchy(1000) ** 9
    assert shortened(values) == pytest.approx(values, rel=1e-8, abs=0)
    exact = np.array([0, 1e12 + 1, -7, -np.inf, np.nan])
    np.testing.assert_array_equal(shortened(exact), exact)
