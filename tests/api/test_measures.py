"""Figures that are not plain counts, from a file to the forecast, its scores and its words."""

import numpy as np
import pandas as pd
import pytest

import epitide
from epitide.errors import FitError
from tests.helpers import frame, rows

LIGHT = {"effort": 0.05, "seed": 1, "threads": 1}
NUMBERS = ["mean", "q0.025", "q0.25", "q0.5", "q0.75", "q0.975"]
IN_THE_UNIT = ["cases", "expected_cases", "infections"]


def weekly(figures, **columns):
    return frame(figures, "2023-09-02", 7, **columns)


def rising(weeks=14):
    noise = np.random.default_rng(1).normal(0, 0.05, weeks)
    return (0.2 * np.exp(0.2 * np.arange(weeks) + noise)).round(2)


def ahead(run, stream="cases"):
    return rows(run.estimates, stream, "forecast")


def page(run, folder):
    run.save(folder / "run")
    return (folder / "run" / "report.html").read_text("utf-8")


@pytest.fixture(scope="module")
def rate():
    return epitide.fit(weekly(rising()), measure="rate", **LIGHT)


def test_a_rate_is_fitted_and_told_in_its_own_unit(rate, tmp_path):
    fitted = rows(rate.estimates, "cases", "filtered")["q0.5"]
    np.testing.assert_allclose(fitted, rising(), rtol=0.15)
    assert rising()[-1] < ahead(rate)["q0.5"].iloc[0] < 1.4 * rising()[-1]
    precise = epitide.fit(weekly(rising()), measure="rate", **LIGHT | {"effort": 1})
    assert rows(precise.estimates, "p_growing", "filtered")["mean"].iloc[-1] > 0.9
    assert "The forecast of the rate" in rate.summary()
    assert "poor-fit" not in set(rate.notes["code"])
    assert "Rate per week" in page(rate, tmp_path)
    hub = rate.forecast(format="hubverse", samples=0).query("output_type_id == '0.5'")
    assert set(hub["target"]) == {"wk inc cases rate"}
    np.testing.assert_allclose(hub["value"], ahead(rate)["q0.5"], rtol=0.01)


def test_a_rate_times_a_thousand_changes_only_the_unit(rate):
    larger = epitide.fit(weekly(1000 * rising()), measure="rate", **LIGHT).estimates
    factors = np.where(larger["variable"].isin(IN_THE_UNIT), 1000, 1)[:, None]
    np.testing.assert_allclose(larger[NUMBERS] / factors, rate.estimates[NUMBERS], rtol=2e-5)


def test_an_update_of_a_saved_rate_is_the_fit_to_all_of_it(rate, tmp_path):
    epitide.fit(weekly(rising())[:-2], measure="rate", **LIGHT).save(tmp_path / "run")
    updated = epitide.load(tmp_path / "run").update(weekly(rising()))
    pd.testing.assert_frame_equal(updated.estimates, rate.estimates)


def test_rates_are_backtested_and_scored_in_their_unit():
    table = weekly(rising())
    result = epitide.backtest(table, "2023-11-04:2023-11-11", measure="rate", horizon=2, **LIGHT)
    cells = result.scores.cells
    assert list(cells["observed"]) == list(rising()[[10, 11, 11, 12]])
    assert 0 < cells["wis"].mean() < 0.3 * cells["observed"].mean()
    again = epitide.score(result.forecasts, table, measure="rate")
    np.testing.assert_allclose(again.cells["wis"], cells["wis"])


@pytest.mark.parametrize(("measure", "ceiling"), [("percent", 100), ("proportion", 1)])
def test_a_share_never_passes_its_ceiling(measure, ceiling):
    shares = np.array([5, 9, 17, 28, 45, 60, 76, 86, 93, 97, 100, 99]) / 100
    run = epitide.fit(weekly(shares * ceiling), measure=measure, **LIGHT)
    own = run.estimates[run.estimates["variable"].isin(IN_THE_UNIT)]
    assert 0.99 * ceiling < own[NUMBERS].max().max() <= ceiling
    assert run.forecast(8, format="hubverse")["value"].between(0, ceiling).all()


def test_more_tests_are_not_more_disease():
    tested = np.repeat([200, 800], [11, 3])
    positive = tested // 10
    options = {"count": "cases", "denominator": "tested", **LIGHT}
    counts = epitide.fit(weekly(positive, tested=tested), **options)
    assert "not clearly growing" in counts.summary()
    assert ahead(counts)["q0.5"].between(72, 88).all()
    assert "800 per week" in counts.notes.set_index("code")["text"]["denominator-assumed"]
    table = weekly(100 * positive / tested, tested=tested)
    shares = epitide.fit(table, measure="percent", **options)
    quartiles = ["q0.25", "q0.5", "q0.75"]
    np.testing.assert_allclose(8 * ahead(shares)[quartiles], ahead(counts)[quartiles], rtol=0.06)
    assert not counts.warnings and not shares.warnings


def test_a_rate_that_is_often_zero_is_forecast_to_be_zero_at_times():
    figures = 0.37 * np.random.default_rng(1).poisson(0.5, 20)
    forecast = ahead(epitide.fit(weekly(figures), measure="rate", **LIGHT))
    assert (forecast["q0.25"] == 0).all()
    assert (forecast["q0.975"] > 0.37).all()


def test_cells_that_may_all_be_zero_inform_no_trend():
    run = epitide.fit(frame(["9", "7", "5", *["<5"] * 30]), horizon=0, lag=0, **LIGHT)
    assert "too few cases" in run.summary()


def test_an_outlier_is_told_in_the_unit(tmp_path):
    figures = np.random.default_rng(1).normal(2.5, 0.1, 24).round(1)
    figures[17] = 31.5
    run = epitide.fit(frame(figures), measure="percent", horizon=0, **LIGHT)
    text = run.notes.set_index("code")["text"]["outliers"]
    assert "1 percentage flagged" in text
    assert "31.5% on 18 Jan 2021, where about 2." in text
    assert "1 figure was treated as an outlier" in page(run, tmp_path)


@pytest.mark.parametrize(
    ("measure", "words"),
    [("rate", "0.25 was reported for cases where it expected 0 "), ("percent", "0.25% was")],
)
def test_a_failure_is_told_in_the_unit(measure, words, model_file):
    text = '[streams.cases]\nincidence = "first_cases * (day < 3)"'
    with pytest.raises(FitError, match=words):
        epitide.fit(frame([0.25] * 3), model=model_file(text), measure=measure, seed=1)


def test_months_are_forecast_told_and_scored_whole(tmp_path):
    months = pd.period_range("2021-01", periods=7, freq="M").astype(str)
    table = pd.DataFrame({"month": months, "cases": [620, 560, 610, 590, 630, 600, 615]})
    run = epitide.fit(table[:-1], **LIGHT)
    assert list(ahead(run).index) == [pd.Timestamp("2021-07-31")]
    assert ahead(run)["q0.5"].between(500, 750).all()
    assert "for the month to 31 Jul 2021" in run.summary()
    assert "Count per month" in page(run, tmp_path)
    assert rows(run.estimates, "Rt", "smoothed")["q0.5"]["2021-01-31":].notna().all()
    for layout in ("quantiles", "hubverse"):
        assert list(epitide.score(run.forecast(format=layout), table).cells["observed"]) == [615]
    assert epitide.load(tmp_path / "run").update(table).forecast()["date"].max().month == 8


def test_a_fortnight_in_progress_is_forecast_whole_beside_daily_cases():
    rng, admissions = np.random.default_rng(1), np.full(51, np.nan)
    admissions[13::14] = rng.poisson(280, 3)
    table = frame(rng.poisson(200, 51), admissions=admissions)
    run = epitide.fit(table, count=["cases=cases", "admissions=admissions"], lag=0, **LIGHT)
    assert len(ahead(run)) == 14
    fortnights = ahead(run, "admissions")
    assert list(fortnights.index) == [pd.Timestamp("2021-02-25")]
    assert fortnights["q0.5"].between(240, 330).all()
    assert "admissions for the fortnight to 25 Feb 2021" in " ".join(run.summary().split())
