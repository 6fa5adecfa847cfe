"""What is predicted and scored where the last figures are still filling up."""

import numpy as np
import pandas as pd
import pytest

import epitide
from epitide.forecasting.inputs import as_modelled, assumed_denominator, count_series
from epitide.keys import Key
from tests.helpers import frame, rows
from tests.nowcasting.helpers import QUICK

STREAMS = ["cases=cases", "admissions=admissions"]


def beside_daily(last):
    """Five weeks of daily cases, with 700 admissions in each but the last."""
    table = frame([100] * 35).assign(admissions=np.nan)
    table.loc[6::7, "admissions"] = [700] * 4 + [last]
    return table


def nowcasts(table, stream="cases", **options):
    """Medians by date. No model has a part in them."""
    found = epitide.backtest(table, [table["date"].max()], horizon=0, nowcast=2, seed=1, **options)
    medians = found.forecasts.query("quantile == 0.5 and stream == @stream")
    return medians.set_index("date")["value"].to_dict()


@pytest.mark.parametrize("spacing", ["ME", "14D"])
@pytest.mark.parametrize(("measure", "last"), [("count", 200), ("rate", 200), ("percent", 60)])
def test_a_long_period_is_nowcast_as_a_whole(spacing, measure, last):
    dates, usual = pd.date_range("2020-01-31", periods=20, freq=spacing), max(60, 600 * (last > 60))
    table = pd.DataFrame({"date": dates, "cases": [usual] * 19 + [last]})
    found = nowcasts(table, incomplete=1, measure=measure)
    assert found[dates[-1]] == pytest.approx(usual, rel=0.2)


def test_a_monday_is_nowcast_with_its_weekend():
    table = frame([100] * 5 + [np.nan, np.nan, 300, 100, 100, 100, 100] * 4 + [np.nan, np.nan, 150])
    found = nowcasts(table, gaps="carried", incomplete=1)
    assert found == {table["date"].max(): pytest.approx(300, rel=0.1)}


def test_a_weekly_figure_beside_daily_ones_is_nowcast_as_a_whole():
    run = epitide.fit(
        beside_daily(300), count=STREAMS, incomplete=2, horizon=0, effort=0.05, seed=1
    )
    weekly, daily = (rows(run.estimates, name, "nowcast") for name in ("admissions", "cases"))
    assert list(weekly["q0.5"]) == [pytest.approx(700, rel=0.2)] and len(daily) == 2
    assert "whole-periods" in set(run.notes["code"])
    assert "Reports for the 7 days to" in run.summary()


def test_a_count_is_not_completed_twice_through_its_denominator():
    table = frame([200] * 20 + [120, 60], step_days=7).assign(tests=[2000] * 20 + [1200, 600])
    data = epitide.read(table, count="cases", denominator="tests", incomplete=2)
    out_of = assumed_denominator(as_modelled(data, "all"), "cases")
    assert count_series(data, Key(1))["cases"]["all"].counts == pytest.approx(out_of / 10, rel=1e-3)


@pytest.mark.parametrize(("spacing", "horizon"), [("7D", 1), ("ME", 31)])
def test_a_forecast_is_out_of_a_complete_denominator(spacing, horizon):
    tests = np.array([2000] * 3 + [1200, 600])
    dates = pd.date_range("2020-04-30", periods=5, freq=spacing)
    table = pd.DataFrame({"date": dates, "cases": tests // 10, "tests": tests})
    options = {"count": "cases", "denominator": "tests", "incomplete": 2, "horizon": horizon}
    run = epitide.fit(table, forecaster="model", **options, **QUICK)
    assert rows(run.estimates, "cases", "forecast")["q0.5"].iloc[0] == pytest.approx(200, rel=0.15)


@pytest.mark.parametrize("span", [1, 2])
def test_an_incomplete_figure_is_no_outcome(span):
    table = frame([200] * 9 + [50], step_days=7)
    found = epitide.backtest(table, [table["date"][7]], incomplete=1, sum=span, **QUICK)
    assert list(found.scores.cells["observed"]) == [200 * span]
    assert "1 of 4 forecasts of cases is not scored: the latest figures" in found.summary()
    assert len(epitide.score(found.forecasts, table, incomplete=1, sum=span).cells) == 1


def test_a_stream_with_no_score_says_why():
    table = beside_daily(700)
    found = epitide.backtest(table, [table["date"].max()], count=STREAMS, horizon=0, nowcast=0)
    assert "admissions: No forecast could be scored." in found.summary()
    assert "Give --sum 7" in found.summary() and "covers several days" in found._report()
