"""Nowcasts of figures that each cover several steps: months, fortnights and weekends."""

import numpy as np
import pandas as pd
import pytest

import epitide
from epitide.keys import Key
from epitide.nowcasting import Reports, delay_notes, eventual_counts, open_steps
from tests.arrivals import read_vintages
from tests.helpers import frame
from tests.nowcasting.helpers import draws, shares

LAST_PERIODS = [("ME", 26, 28), ("ME", 24, 31), ("14D", 24, 2)]
"""How the figures are spaced, how many there are, and the steps that the last one covers."""


def revised_once(spacing, count):
    """Each figure is half complete five days after its date, and complete with the next."""
    rng, dates = np.random.default_rng(0), pd.date_range("2020-01-31", periods=count, freq=spacing)
    final, published = rng.poisson(3000, count), dates + pd.Timedelta(days=5)
    first = pd.DataFrame({"date": dates, "reported": published, "cases": rng.binomial(final, 0.5)})
    second = pd.DataFrame({"date": dates[:-1], "reported": published[1:], "cases": final[:-1]})
    return pd.concat([first, second]), final


@pytest.mark.parametrize(("spacing", "count", "steps"), LAST_PERIODS)
@pytest.mark.parametrize("vintages", [True, False], ids=["vintage", "incomplete"])
def test_the_whole_of_the_last_period_is_made_up(spacing, count, steps, vintages):
    table, final = revised_once(spacing, count)
    data = read_vintages(table)
    if not vintages:
        latest = table.drop_duplicates("date", keep="last").sort_values("date")
        data = epitide.read(latest[["date", "cases"]], incomplete=1)
    paths = draws(data, steps + 1)

    assert open_steps(data, "all") == steps
    assert shares(data, 1) == pytest.approx([0.5], abs=0.1)
    assert (paths[:, 1:] == paths[:, -1:]).all()
    low, middle, high = np.quantile(paths[:, 1:].sum(axis=1), [0.025, 0.5, 0.975])
    assert low < final[-1] < high and middle == pytest.approx(final[-1], rel=0.2)


def test_months_are_called_months_and_do_not_look_ahead():
    table, _ = revised_once("ME", 24)
    data, eve = read_vintages(table), table["reported"].max() - pd.Timedelta(days=1)
    assert "in its first month" in delay_notes(Reports(data, "all"))[0].text
    table.loc[table["reported"] > eve, "cases"] *= 9
    first, second = (Reports(each, "all") for each in (data, read_vintages(table)))
    then = np.datetime64(eve, "D")
    assert np.array_equal(*(each.series(then).completeness.share for each in (first, second)))


def test_incomplete_counts_periods_and_a_past_view_has_only_those_it_reaches():
    months = pd.date_range("2020-01-31", periods=14, freq="ME")
    data = epitide.read(pd.DataFrame({"date": months, "cases": 500}), incomplete=2)
    assert [data.as_of(end).incomplete_steps("all") for end in months[-3:]] == [0, 31, 59]


def test_a_monday_that_holds_the_weekend_is_made_up_as_a_whole():
    table = frame([100] * 5 + [np.nan, np.nan, 300, 100, 100, 100, 100] * 6 + [np.nan, np.nan, 150])
    paths = draws(epitide.read(table, gaps="carried", incomplete=1), 4)
    assert np.median(paths, axis=0) == pytest.approx([100] * 4, rel=0.1)


def test_beside_daily_figures_the_steps_are_days():
    table = frame([100] * 87).assign(admissions=np.where(np.arange(87) % 14 == 13, 140, np.nan))
    data = epitide.read(table, count=["cases=cases", "admissions=admissions"], incomplete=3)
    found = eventual_counts(data, "all", 4, 100, Key(1))
    assert found["cases"][:, 1:].std(axis=0).all() and (found["admissions"][:, 0] == 10).all()


def test_the_days_between_reports_are_not_taken_for_zeros():
    rng, dates = np.random.default_rng(0), pd.date_range("2023-01-02", periods=99)
    table = pd.DataFrame(
        {"date": date, "reported": date + pd.Timedelta(days=delay), "cases": rng.poisson(size / 2)}
        for date, size in zip(dates, np.resize([300, 100, 100, 100, 100, 0, 0], 99), strict=True)
        for delay in (0, 1)
        if size
    )
    totals = table.assign(cases=table.groupby("date")["cases"].cumsum())
    parts, wholes = (
        draws(epitide.read(rows[:-1], date="date", gaps="carried", **{kind: "reported"}), 3).sum(1)
        for rows, kind in ((table, "report_date"), (totals, "vintage"))
    )
    assert np.median(parts) == pytest.approx(np.median(wholes), rel=0.02)
    assert parts.std() < 1.1 * wholes.std()
