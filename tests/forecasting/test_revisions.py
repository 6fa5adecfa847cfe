import numpy as np
import pandas as pd
import pytest

from epitide.data import read
from epitide.forecasting.ensemble import Ensemble
from epitide.forecasting.inputs import count_series
from epitide.forecasting.panel import CountSeries
from epitide.keys import Key


def published(shares, step, steps):
    """A flat 1,000 a step, of which each group's `shares` are known after 0, 1, ... steps."""
    dates = pd.date_range("2022-01-01", periods=steps, freq=f"{step}D")
    rows = [
        (group, date, dates[index + age] + pd.Timedelta(days=2), round(1000 * share))
        for group, known in shares.items()
        for index, date in enumerate(dates)
        for age, share in enumerate(known[: steps - index])
    ]
    frame = pd.DataFrame(rows, columns=["place", "date", "as_of", "cases"])
    return read(frame, date="date", count="cases", group="place", vintage="as_of")


@pytest.mark.parametrize(("step", "steps"), [(7, 60), (1, 200)])
def test_counts_that_are_always_revised_upward_are_not_taken_for_a_fall(step, steps):
    data = published({"late": [0.6, 0.9, 1], "prompt": [1]}, step, steps)
    made = Ensemble(count_series(data, Key(1))["cases"], step, 2, seed=1)
    for group in data.groups:
        np.testing.assert_allclose(np.median(made.paths(group), axis=0), 1000, rtol=0.08)


def test_counts_that_may_yet_change_widen_the_forecast():
    counts, end = (
        np.random.default_rng(1).poisson(1000, 60).astype(float),
        np.datetime64("2022-01-01"),
    )
    sure, unsure = (
        Ensemble({"all": CountSeries(end, counts, doubt)}, 7, 1, seed=1).paths("all")
        for doubt in (0, 0.3**2)
    )
    assert sure.std() < 120
    assert unsure.std() > 300


def test_a_report_for_several_days_is_shared_among_them():
    days = ["2022-01-06", "2022-01-07", "2022-01-10", "2022-01-11"]
    series = read(pd.DataFrame({"date": days, "cases": [5, 4, 30, 7]}), gaps="carried").series(
        "all"
    )
    np.testing.assert_array_equal(series.own_counts("cases"), [5, 4, 10, 10, 10, 7])
