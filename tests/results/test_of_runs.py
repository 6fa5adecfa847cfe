"""What needs a real run: its words for each measure, its imports, and its copies."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import epitide
from epitide.posterior.summaries import summarise_weighted
from epitide.results.robust_means import robust_means

LEVEL = "[parameters]\nlevel = 10\n[streams.cases]\nincidence = 'level * dt'"
QUICK = {"seed": 1, "effort": 0.02, "threads": 1, "forecaster": "model"}


def weekly(figures, **more):
    dates = pd.date_range("2024-01-07", periods=len(figures), freq="7D")
    return pd.DataFrame({"date": dates, "cases": figures, **more})


def test_a_rare_huge_path_does_not_rule_a_mean_and_rare_cases_still_count():
    random = np.random.default_rng(1)
    draws = np.column_stack([random.normal(20, 3, 2000), random.poisson(0.2, 2000)])
    draws[0, 0] = 1e8
    means = robust_means(summarise_weighted(draws, np.full(2000, 1 / 2000)))
    assert means[0] == pytest.approx(20, rel=0.02)
    assert 0.1 < means[1] < 0.25


def test_samples_below_the_limit_are_not_called_cases():
    figures = ["900.5", "400.5", "150.5", *["<100"] * 5]
    run = epitide.fit(weekly(figures), measure="concentration", horizon=0, **QUICK)
    said = " ".join(run.summary().split("ASSUMED")[0].split() + run.warnings)
    assert said.count("too few measurable concentrations") == 3 and "cases" not in said


def test_a_projected_percentage_keeps_its_name_and_sign():
    run = epitide.fit(weekly([10.2, 9.8, 10.1, 9.9]), measure="percent", horizon=0, **QUICK)
    said = run.project(2, transmission=0.8).summary().splitlines()
    assert "the percentage would average about" in said[0] and said[0].count("%") == 8
    assert "in relative terms" in said[1] and "cases" not in said[0] + said[1]


def test_imports_reach_the_summary():
    data = weekly([20, 20, 40, 80, 160], abroad=[60, 60, 150, 300, 600])
    run = epitide.fit(data, count="cases", imported="abroad", horizon=0, **QUICK)
    assert "but imported cases are driving local cases up" in run.summary()


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_results_can_be_copied_after_use(copied, tmp_path):
    data = weekly([70, 65, 72, 80, 68])
    run = epitide.fit(data, model=LEVEL, **QUICK)
    run.save(tmp_path / "run")
    for each in (run, epitide.load(tmp_path / "run")):
        estimates, summary, projection = (
            each.estimates,
            each.summary(),
            each.project(1, set={"level": 5}),
        )
        twin = copied(each)
        pd.testing.assert_frame_equal(twin.estimates, estimates)
        assert twin.summary() == summary
        pd.testing.assert_frame_equal(copied(projection).averted, projection.averted)
    backtest = epitide.backtest(data, ["2024-01-21"], model=LEVEL, horizon=1, **QUICK)
    forecasts, summary = backtest.forecasts, backtest.summary()
    pd.testing.assert_frame_equal(copied(backtest).forecasts, forecasts)
    assert copied(backtest).summary() == summary
