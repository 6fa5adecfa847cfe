"""Kernels whose mean and SD are estimated."""

import numpy as np
import pytest
from scipy import stats

import epitide
from epitide import InputError
from tests.helpers import frame, rows

PULSE = """
[parameters]
m = "uniform({mean}, {mean} + 1e-6)"
[convolutions]
late = {{ of = "day == 1", kernel = "{kernel}", mean = "m", sd = "{sd}", from_lag = {from_lag} }}
[streams.cases]
incidence = "1000 * late + 0.1"
"""


def weights(days=60, **keys):
    made = epitide.simulate(PULSE.format(**keys), days, truth=True, seed=1)
    return (made["expected_cases"].to_numpy() - 0.1) / 1000


@pytest.mark.parametrize("kernel", ["gamma", "lognormal"])
@pytest.mark.parametrize(
    ("mean", "sd", "from_lag"), [(5, 2.5, 1), (3.6, 3.1, 1), (12, 1, 0), (1.5, 2.6, 0)]
)
def test_the_weights_are_scipys(kernel, mean, sd, from_lag):
    spread = (sd / mean) ** 2
    delay = {
        "gamma": stats.gamma(1 / spread, scale=mean * spread),
        "lognormal": stats.lognorm(np.sqrt(np.log1p(spread)), scale=mean / np.sqrt(1 + spread)),
    }[kernel]
    # An event falls anywhere within its day.
    reached = delay.cdf(np.arange(60)[:, None] + (np.arange(2000) + 0.5) / 2000).mean(axis=1)
    reached[:from_lag] = 0
    found = weights(kernel=kernel, mean=mean, sd=sd, from_lag=from_lag).cumsum()
    assert found == pytest.approx(reached, abs=0.01)


def test_a_delay_with_no_spread_falls_on_its_two_nearest_days():
    found = weights(5, kernel="gamma", mean=2.25, sd=0, from_lag=0)
    assert found == pytest.approx([0, 0, 0.75, 0.25, 0], abs=1e-4)


def test_the_posterior_of_a_delay_is_the_exact_one():
    text = PULSE.format(kernel="gamma", mean=2, sd=2, from_lag=0).replace("2 + 1e-6", "9")
    counts = epitide.simulate(text, 14, set={"m": 5}, seed=2)
    options = {"theta_particles": 200, "state_particles": 2, "lag": 0, "horizon": 1}
    run = epitide.fit(counts, model=text, seed=1, threads=1, **options)
    grid = np.linspace(4.6, 5.4, 33)
    days = np.arange(14)[:, None, None] + (np.arange(100) + 0.5) / 100
    reached = stats.gamma.cdf(days, grid[:, None] ** 2 / 4, scale=4 / grid[:, None]).mean(axis=2)
    means = 1000 * np.diff(reached, axis=0, prepend=0) + 0.1
    logs = stats.poisson.logpmf(counts[["cases"]].to_numpy(), means).sum(axis=0)
    chances = np.exp(logs - np.max(logs))
    mean = np.average(grid, weights=chances)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=chances))
    found = run.parameters.iloc[-1]
    assert found["mean"] == pytest.approx(mean, abs=0.4 * sd)
    assert found["q0.975"] - found["q0.025"] == pytest.approx(3.92 * sd, rel=0.3)


def test_doubt_about_the_generation_time_reaches_rt():
    counts = frame(np.round(300 * np.exp(0.1 * np.arange(21))))
    options = {"model": "renewal", "seed": 1, "threads": 1, "lag": 0, "horizon": 1, "effort": 0.1}

    def width(generation_mean):
        run = epitide.fit(counts, set={"generation_mean": generation_mean}, **options)
        last = rows(run.estimates, "Rt", "filtered").iloc[-1]
        return last["q0.75"] - last["q0.25"]

    assert width("uniform(2, 9)") > 1.5 * width(5.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"mean": 5, "sd": "day"}, "cannot vary with time"), ({"mean": 390, "sd": 50}, "over 400")],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        epitide.load_model(PULSE.format(kernel="gamma", from_lag=1, **keys))
