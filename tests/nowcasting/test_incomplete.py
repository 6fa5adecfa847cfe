"""`--incomplete`: steps that are filling up, in files that do not say when reports arrived."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epitide
from epitide.data.declared import declared_steps
from epitide.formatting import day
from epitide.keys import Key
from epitide.notes import Code
from epitide.nowcasting import Reports, delay_notes, eventual_counts, open_steps
from tests.helpers import frame, rows
from tests.nowcasting.helpers import QUICK, draws, interval, shares


def filling(means, arrived, seed=0):
    """The counts as they stand, and as they will."""
    rng = np.random.default_rng(seed)
    final = rng.poisson(means)
    return rng.binomial(final, np.append(np.ones(len(final) - len(arrived)), arrived)), final


def test_intervals_cover_whatever_the_trend_and_the_delay():
    rng, inside, errors = np.random.default_rng(1), [], []
    for seed in range(40):
        growth = rng.normal(0, 0.04) + rng.normal(0, 0.008, 40).cumsum()
        steps = int(rng.integers(1, 8))
        arrived = 1 - (np.arange(1, steps + 1) / (steps + 1)) ** rng.uniform(0.5, 3)
        counts, final = filling(200 * np.exp(growth.cumsum()), arrived, seed)
        low, middle, high = interval(epitide.read(frame(counts), incomplete=steps))[:, 0]
        assert low >= counts[-1]
        inside.append(low <= final[-1] <= high)
        errors.append(np.log(middle / final[-1]))
    assert np.mean(inside) >= 0.9
    assert abs(np.median(errors)) < 0.08


def test_a_rise_is_not_hidden_by_late_reports():
    counts, final = filling(80 * np.exp(0.03 * np.arange(45)), [0.9, 0.8, 0.6, 0.3, 0.1])
    flagged = frame(counts).assign(incomplete=[0] * 40 + [1] * 5)
    told = epitide.fit(flagged, count="cases", **QUICK, horizon=3)
    untold = epitide.fit(flagged, count="cases", incomplete=0, **QUICK, horizon=0)
    assert rows(told.estimates, "p_growing", "filtered")["mean"].iloc[-1] > 0.7
    assert rows(untold.estimates, "p_growing", "filtered")["mean"].iloc[-1] < 0.6
    nowcast = rows(told.estimates, "cases", "nowcast")["q0.5"]
    assert nowcast.to_numpy() == pytest.approx(final[-5:], rel=0.25)
    assert rows(told.estimates, "cases", "forecast")["q0.5"].iloc[0] > 0.8 * final[-1]


def test_an_update_takes_the_filled_figures_as_a_fit_does():
    before, after = (frame(filling(np.full(days, 90), [0.7, 0.3])[0]) for days in (20, 22))
    run = epitide.fit(before, incomplete=2, **QUICK, horizon=0).update(epitide.read(after))
    assert run.estimates.equals(epitide.fit(after, incomplete=2, **QUICK, horizon=0).estimates)


def test_a_week_cut_short_is_made_up():
    counts, final = filling(60 * 1.25 ** np.arange(14), [3 / 7])
    data = epitide.read(frame(counts, step_days=7), incomplete=1)
    assert shares(data, 2) == pytest.approx([3 / 7, 1], abs=0.08)
    assert open_steps(data, "all") == 1
    assert np.array_equal(draws(data, 2)[:, 0], np.full(1000, final[-2]))
    assert [note.code for note in delay_notes(Reports(data, "all"))] == [Code.INCOMPLETE_COUNTS]


def test_a_surge_in_the_incomplete_steps_is_not_discounted():
    data = epitide.read(frame([100] * 30 + [400]), incomplete=1)
    assert interval(data)[0, 0] >= 400
    assert shares(data, 1) > 0.7


def test_a_stream_with_no_figure_in_the_flagged_steps_is_left_alone():
    table = frame([50] * 20).assign(deaths=[5] * 17 + [np.nan] * 3, incomplete=[0] * 18 + [1] * 2)
    data = epitide.read(table, count=["cases=cases", "deaths=deaths"])
    assert list(Reports(data, "all").nowcasts) == ["cases"]
    assert (eventual_counts(data, "all", 4, 10, Key(1))["deaths"][:, 0] == 5).all()


def test_a_stream_that_ends_early_has_its_own_last_steps():
    table = frame([500] * 40).assign(deaths=[50] * 28 + [25, 5] + [np.nan] * 10)
    data = epitide.read(table, count=["cases=cases", "deaths=deaths"], incomplete=2)
    assert declared_steps(data, "all") == {"cases": range(38, 40), "deaths": range(28, 30)}
    assert declared_steps(data.as_of(table["date"][28]), "all") == {"deaths": range(28, 29)}
    paths = eventual_counts(data, "all", 13, 500, Key(1))["deaths"]
    assert np.median(paths[:, :3], axis=0) == pytest.approx([50] * 3, rel=0.2)
    last = day(np.datetime64(table["date"][29], "D"))
    assert f"deaths for the 2 days to {last}" in delay_notes(Reports(data, "all"))[1].text


def test_monthly_streams_each_count_their_own_months():
    months = pd.date_range("2020-01-31", periods=12, freq="ME")
    table = pd.DataFrame({"date": months, "a": [90] * 10 + [np.nan] * 2, "b": 70})
    data = epitide.read(table, count=["a=a", "b=b"], incomplete=1)
    assert declared_steps(data, "all") == {"a": range(274, 305), "b": range(335, 366)}


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([0, 0, 1, 7, 300, 10**7, np.nan]), max_size=30),
    st.integers(1, 40),
    st.sampled_from([1, 7]),
    st.sampled_from(["count", "rate", "concentration"]),
)
def test_any_series_gives_usable_shares_and_draws(counts, steps, step_days, measure):
    table = frame([3, 1, 2, *counts], step_days=step_days)
    data = epitide.read(table, count="cases", incomplete=steps, measure=measure, gaps="missing")
    series = Reports(data, "all").latest()
    if known := series.completeness:
        assert (known.share > 0).all() and np.isfinite(known.share + known.variance).all()
    paths = draws(data, len(series))[:, np.isfinite(series.counts[:, 0])]
    assert np.isfinite(paths).all() and (paths >= 0).all()
