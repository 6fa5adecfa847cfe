"""What the groups of one run do for each other's forecasts."""

import numpy as np
import pandas as pd

import epitide
from epitide.keys import Key
from epitide.prediction.coupling import correlation, coupled_order
from tests.helpers import frame

SETTINGS = {"group": "place", "seed": 1, "threads": 1, "lag": 0, "forecaster": "model"}


def places(counts):
    return pd.concat(
        frame(own, step_days=7).assign(place=f"p{at}") for at, own in enumerate(counts)
    )


def forecast(run, place):
    return run.estimates.query("variable == 'cases' and kind == 'forecast' and group == @place")


def test_a_small_place_follows_the_others_and_a_late_one_is_forecast_as_far():
    small, rng = [6, 5, 7, 6, 5, 7, 6, 7], np.random.default_rng(1)
    ends = []
    for growth in (0.15, -0.15):
        large = rng.poisson(800 * np.exp(growth * np.arange(8)), (4, 8))
        run = epitide.fit(places([small, *large[:3], large[3, :6]]), **SETTINGS)
        ends.append(forecast(run, "p0")["mean"].iloc[-1])
        assert forecast(run, "p4")["date"].max() == forecast(run, "p1")["date"].max()
    assert ends[0] > 1.3 * ends[1]


def test_the_correlation_of_surprises_is_recovered():
    rng = np.random.default_rng(2)
    for wanted in (0.1, 0.8):
        steps = np.sqrt(wanted) * rng.normal(size=156)
        steps = steps + np.sqrt(1 - wanted) * rng.normal(size=(8, 156))
        data = epitide.read(places(((300 + 3 * steps.cumsum(1)) ** 2).round()), group="place")
        assert abs(correlation([data.series(group) for group in data.groups]) - wanted) < 0.12


def test_joint_paths_give_a_total_the_spread_of_their_correlation():
    paths = np.random.default_rng(3).normal(1000, 30, (10, 4000, 1))
    orders = [coupled_order(own, 0.6, Key(1), str(at)) for at, own in enumerate(paths)]
    assert all(sorted(order) == list(range(4000)) for order in orders)
    total = sum(own[order] for own, order in zip(paths, orders, strict=True))
    assert abs(total.std() / (30 * np.sqrt(10 + 90 * 0.6)) - 1) < 0.05
