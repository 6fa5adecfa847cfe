"""Python models that declare distributions and read covariates."""

import numpy as np
import pytest
from scipy import stats

import epitide
from epitide import InputError
from tests.helpers import frame, rows

X = np.array([0.2, 0.4, 0.3, 0.5])
GIVEN = frame(X).rename(columns={"cases": "x"})
WHOLE, REAL = np.array([3, 9, 5, 12]), np.array([3.5, 9.25, 0, 12.5])


class Echo:
    """Its mean is the covariate, scaled."""

    def __init__(self, keys, scale=20):
        self.covariates = {"x": "step"}
        self.streams, self.parameters = {"cases": keys}, {"scale": scale, "spread": 0.25}

    def initial(self, size, parameters, rng):
        return {"expected_cases": np.zeros(size)}

    def step(self, state, parameters, period, rng):
        return {"expected_cases": parameters["scale"] * parameters["x"]}


def censored(twin):
    return np.where(REAL > 2, twin.logpdf(REAL), twin.logcdf(2))


@pytest.mark.parametrize(
    ("model", "figures", "reading", "exact"),
    [
        (Echo({}), WHOLE, {}, stats.poisson.logpmf(WHOLE, 20 * X)),
        (
            Echo({"distribution": "binomial"}, 1),
            WHOLE,
            {"count": "cases", "denominator": "tested"},
            stats.binom.logpmf(WHOLE, 25, X),
        ),
        (
            Echo({"distribution": "beta-binomial", "dispersion": "spread", "denominator": 25}, 1),
            WHOLE,
            {"count": "cases"},
            stats.betabinom.logpmf(WHOLE, 25, 4 / (1 - X), 4 / X),
        ),
        (
            Echo({"distribution": "rounded-normal", "variance": "2 * expected_cases"}),
            WHOLE,
            {},
            np.log(np.diff(stats.norm.cdf([WHOLE - 0.5, WHOLE + 0.5], 20 * X, (40 * X) ** 0.5).T)),
        ),
        (
            Echo({"distribution": "lognormal", "dispersion": "spread", "detection_limit": 2}),
            REAL,
            {"measure": "concentration"},
            censored(stats.lognorm(np.log(1.25) ** 0.5, scale=20 * X / 1.25**0.5)),
        ),
        (
            Echo({}),
            [3, "<5", 5, 12],
            {},
            [*stats.poisson.logpmf([3, 5, 12], [4, 6, 10]), stats.poisson.logcdf(4, 8)],
        ),
    ],
)
def test_the_likelihood_is_scipys(model, figures, reading, exact):
    table = frame(figures, **({"tested": 25} if "denominator" in reading else {}))
    data = epitide.read(table, covariates=GIVEN, **reading)
    found = epitide.log_likelihood(model, data, particles=8, seed=1)
    assert found == pytest.approx(np.sum(exact), rel=1e-4)


def test_a_saved_run_forecasts_from_later_covariates(tmp_path):
    model = Echo({"distribution": "gamma", "dispersion": "spread"})
    options = {"measure": "rate", "state_particles": 2000, "horizon": 1, "seed": 1, "threads": 1}
    epitide.fit(frame(REAL[:2]), model=model, covariates=GIVEN, **options).save(tmp_path)
    ahead = rows(epitide.load(tmp_path, model=model).forecast(2), "cases", "forecast")
    assert ahead["q0.75"].tolist() == pytest.approx(stats.gamma.ppf(0.75, 4) * 5 * X[2:], rel=0.06)


def test_a_declared_stream_needs_its_mean():
    model = Echo({})
    model.streams = {"deaths": {}}
    with pytest.raises(InputError, match="the state needs its mean, 'expected_deaths'"):
        epitide.simulate(model, 2, covariates=GIVEN, start="2021-01-01", seed=1)


def test_simulate_keeps_fractions():
    class Halves(Echo):
        def log_density(self, state, parameters, stream, count):
            return np.zeros(len(state["expected_cases"]))

        def draw_count(self, state, parameters, stream, rng):
            return state["expected_cases"]

    made = epitide.simulate(Halves(None, 5), 4, covariates=GIVEN, start="2021-01-01", seed=1)
    assert made["cases"].tolist() == [1, 2, 1.5, 2.5]
    level = '[streams.cases]\nincidence = "first_cases"\n'
    assert epitide.simulate(level, 1, level=2.5, truth=True, seed=1)["expected_cases"][0] == 2.5
