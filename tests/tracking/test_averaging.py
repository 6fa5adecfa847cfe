"""Most members here expect a constant Poisson count, so every weight and mixture is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import epitide
from tests.helpers import QUICK, frame, rows, wave

CONSTANT = """
[streams.cases]
incidence = "{mean}"
[outputs]
Rt = {rt}
growth_rate = 0
infections = {rt}00
"""
MEANS = np.array([20, 24, 30])
COUNTS = np.array([19, 22, 21, 25, 23, 27, 22, 26, 29, 24, 28, 25.0])
PLAIN = {"state_particles": 64, "seed": 1, "threads": 1, "lag": 2, "horizon": 2}


@pytest.fixture
def models(model_file):
    return [
        model_file(CONSTANT.format(mean=mean, rt=rt), f"m{mean}.toml")
        for rt, mean in enumerate(MEANS, 1)
    ]


def weights_of(run):
    return run.weights.pivot(index="date", columns="model", values="weight")


@pytest.mark.parametrize(("window", "prior"), [(0, None), (0, (1, 2, 5)), (1, None), (4, "3,1,1")])
def test_weights_are_the_prior_times_the_evidence_in_the_window(models, window, prior):
    run = epitide.fit(
        frame(COUNTS), model=models, evidence_window=window, model_weights=prior, **PLAIN
    )
    gains = pd.DataFrame(stats.poisson.logpmf(COUNTS[:, None], MEANS))
    evidence = gains.rolling(window or len(COUNTS), min_periods=1).sum().to_numpy()
    shares = np.array(prior.split(",") if isinstance(prior, str) else prior or 1, float)
    np.testing.assert_allclose(weights_of(run), special.softmax(evidence + np.log(shares), axis=1))


def test_a_gap_leaves_the_weights_as_they_were(models):
    counts = np.insert(COUNTS, 6, [np.nan] * 3)
    with_gap, without = (
        weights_of(epitide.fit(frame(each), model=models, evidence_window=2, **PLAIN)).to_numpy()
        for each in (counts, COUNTS)
    )
    np.testing.assert_allclose(with_gap, np.insert(without, 6, without[[5] * 3], axis=0))


def test_estimates_and_forecasts_are_mixtures_not_sums_of_draws(models):
    run = epitide.fit(
        frame([25]), model=models[::2], period="day", **PLAIN | {"state_particles": 4096}
    )
    weights = weights_of(run).iloc[-1].to_numpy()
    assert 0.3 < weights[0] < 0.7
    for kind in ("filtered", "forecast"):
        rt, infections = (rows(run.estimates, v, kind).iloc[-1] for v in ("Rt", "infections"))
        assert infections[["q0.025", "q0.25", "q0.75", "q0.975"]].tolist() == [100, 100, 300, 300]
        assert rt[["q0.25", "q0.75"]].tolist() == [1, 3]
        assert rt["mean"] == pytest.approx(weights @ [1, 3], abs=1e-3)

    table = run.forecast(1, format="quantiles")
    cumulative = stats.poisson.cdf(np.arange(80)[:, None], MEANS[::2]) @ weights
    exact = np.searchsorted(cumulative, table["quantile"])
    np.testing.assert_allclose(table["value"], exact, atol=1)


def test_a_member_that_dies_drops_out_with_a_warning(models, model_file):
    mortal = model_file(CONSTANT.format(mean="22 * (day < 9)", rt=9), "mortal.toml")
    run = epitide.fit(frame(COUNTS[:6]), model=[mortal, models[1]], **PLAIN)
    assert not run.warnings
    run = run.update(frame(COUNTS))
    [warning] = run.warnings
    assert all(words in warning for words in ("dropped out", "mortal", "2021-01-09"))
    assert (weights_of(run)["mortal"] > 0).tolist() == [True] * 8 + [False] * 4
    assert rows(run.estimates, "Rt", "filtered")["mean"][8:].tolist() == [2] * 4
    assert rows(run.forecast(3), "Rt", "forecast")["mean"].tolist() == [2] * 3

    corrected = run.update(frame(np.append(COUNTS[:8], [0] * 4)))
    assert not any("dropped out" in text for text in corrected.warnings)
    assert weights_of(corrected)["mortal"].iloc[-1] > 0.99


def test_a_fit_fails_when_every_member_has_died(model_file):
    mortal = model_file(CONSTANT.format(mean="22 * (day < 9)", rt=9))
    with pytest.raises(epitide.FitError, match="cannot explain the counts of 2021-01-09"):
        epitide.fit(frame(COUNTS), model=[mortal, mortal], **PLAIN)


@pytest.mark.parametrize(
    ("count", "options", "advice"),
    [
        (2, {"model_weights": "1,2,3"}, "give 2 numbers above 0"),
        (2, {"model_weights": "1,0"}, "give 2 numbers above 0"),
        (2, {"evidence_window": -1}, "--evidence-window -1"),
        (1, {"model_weights": "1"}, "--model-weights is for averaging"),
        (1, {"evidence_window": 5}, "--evidence-window is for averaging"),
    ],
)
def test_options_that_cannot_apply_are_refused(models, count, options, advice):
    with pytest.raises(epitide.InputError, match=advice):
        epitide.fit(frame(COUNTS), model=models[:count], **options)


@pytest.mark.parametrize("method", ["online", "liu-west"])
def test_an_average_is_saved_updated_and_reported(tmp_path, method):
    counts = frame(wave(24))
    sizes = QUICK if method == "online" else {"theta_particles": 1000, "seed": 1, "threads": 1}
    options = {"model": ["hawkes", "seirs"], "population": 1e6, "method": method, "lag": 3, **sizes}
    epitide.fit(counts[:20], **options).save(tmp_path / "run")
    run, whole = (
        epitide.load(tmp_path / "run").update(counts, threads=1),
        epitide.fit(counts, **options),
    )
    for table in ("estimates", "members", "weights"):
        pd.testing.assert_frame_equal(getattr(run, table), getattr(whole, table))

    for variable, kind in [("Rt", "filtered"), ("infections", "filtered"), ("Rt", "forecast")]:
        own = rows(run.members, variable, kind).groupby("model")["mean"].last()
        mixed = rows(run.estimates, variable, kind)["mean"].iloc[-1]
        assert mixed == pytest.approx(own @ weights_of(run).iloc[-1], rel=0.03)
    assert "S" in set(run.members["variable"]) - set(run.estimates["variable"])

    if method == "online":
        run.save(tmp_path / "run")
        page = (tmp_path / "run" / "report.html").read_text("utf-8")
        assert all(words in page for words in ("Weights", "Rt by model", "hawkes", "seirs"))
