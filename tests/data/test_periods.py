"""Figures that cover more than a step, and days that are added up into weeks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from epitide.data import Data, read, read_with
from epitide.errors import InputError

DAYS = pd.date_range("2021-03-01", periods=84)  # From a Monday.
FLAT = pd.Series(np.random.default_rng(1).poisson(100, len(DAYS)), DAYS)


def own(data, stream="cases"):
    return data.series("all").own_counts(stream)


def reported_on(kept, counts=FLAT):
    """Totals since the previous report, on the days that have one."""
    totals = counts.cumsum()[kept]
    return totals.diff().fillna(totals.iloc[0]).rename("cases").rename_axis("date").reset_index()


@pytest.mark.parametrize("dates", ["2021-01 2021-02 2021-04", "2021-01-01 2021-02-01 2021-04-01"])
def test_monthly_totals_cover_their_months(dates):
    data = read(pd.DataFrame({"date": dates.split(), "cases": [31, 56, 90]}), period="month")
    assert_array_equal(own(data), np.repeat([1, 2, np.nan, 3], [31, 28, 31, 30]))


@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_months_are_found_and_remembered_for_a_single_new_row(freq):
    frame = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=4, freq=freq)})
    frame["cases"] = frame["date"].dt.days_in_month * 2
    data = Data.from_saved(read(frame[:3]).to_saved())
    data, _ = data.merged(read_with(frame[3:], data.options.for_update()))
    assert_array_equal(own(data), np.full(120, 2))
    assert_array_equal(own(data.as_of("2021-02-10")), np.full(31, 2))
    assert_array_equal(own(read(frame.drop(index=1), gaps="zero"))[31:59], 0)


def test_fortnightly_totals_lie_on_a_weekly_grid_and_shares_are_averages(daily):
    frame = daily([20, 40, 30], "14D")
    assert read(frame).step_days == 7
    assert_array_equal(own(read(frame)), [10, 10, 20, 20, 15, 15])
    assert_array_equal(own(read(frame, measure="percent")), [20, 20, 40, 40, 30, 30])
    assert_array_equal(own(read(frame, period="week")), [20, np.nan, 40, np.nan, 30])
    starts = read(frame.rename(columns={"date": "fortnight starting"}))
    assert str(starts.series("all").dates()[-1]) == "2021-04-11"


def test_each_stream_has_its_own_period(warnings_of):
    frame = pd.DataFrame({"date": DAYS, "cases": FLAT.to_numpy(), "admissions": np.nan})
    frame.loc[13::14, "admissions"] = 140
    streams = {"count": ["cases", "admissions"]}
    data = read(frame, **streams)
    assert_array_equal(own(data, "admissions"), 10)
    assert_array_equal(own(data), FLAT)
    assert not warnings_of(data)
    assert np.nanmax(own(read(frame, period="admissions=day", **streams), "admissions")) == 140
    sampled = read(frame, measure="admissions=concentration", **streams)
    assert not sampled.series("all").carried.any()


@pytest.mark.parametrize("weekdays", [(0, 3), (0, 2, 4), (0, 1, 2, 3, 4), (1, 4)])
@pytest.mark.parametrize("zero_rows", [False, True])
def test_a_change_to_some_weekdays_is_not_growth(weekdays, zero_rows):
    kept = (np.arange(len(DAYS)) < 43) | DAYS.day_of_week.isin(weekdays)
    frame = reported_on(kept)
    if zero_rows:
        frame = frame.set_index("date").reindex(DAYS, fill_value=0)
    for until in ("2021-04-27", "2021-05-23"):
        assert_allclose(own(read(frame, until=until)), 100, rtol=0.35)


def test_days_that_are_only_missing_stay_unknown():
    kept = (np.arange(len(DAYS)) < 43) | DAYS.day_of_week.isin((0, 3))
    assert not read(FLAT[kept]).series("all").carried.any()


@pytest.mark.parametrize("every", [2, 4])
def test_a_change_from_weekly_to_rarer_reports(every):
    weekly = pd.Series(FLAT.to_numpy()[:37], pd.date_range("2021-03-07", periods=37, freq="7D"))
    week = np.arange(37)
    assert_allclose(own(read(reported_on((week < 21) | (week % every == 0), weekly))), 100, 0.35)


def test_part_of_a_last_week_is_left_out(daily, warnings_of):
    frame = daily([70, 80, 75, 90, 85, 40], "7D")
    frame.loc[5, "date"] -= pd.Timedelta(days=4)
    data = read(frame)
    assert (data.step_days, own(data)[-1], warnings_of(data)) == (7, 85, {"partial-week"})


def test_only_whole_weeks_are_added_up():
    data = read(FLAT[2:-3], aggregate="week")
    assert (data.step_days, str(data.series("all").start)) == (7, "2021-03-14")
    assert_array_equal(own(data), FLAT[7:-7].to_numpy().reshape(-1, 7).sum(axis=1))
    assert any("4 days after 2021-05-16" in note for note in data.notes)
    merged, changes = data.merged(read_with(FLAT[-3:], data.options.for_update()))
    assert (own(merged)[-1], len(changes.added)) == (FLAT[-7:].sum(), 1)
    assert read(FLAT, aggregate="week", weeks="mmwr").table["date"].dt.day_of_week.eq(5).all()


def test_weeks_of_shares_denominators_intervals_and_straddling_reports(daily):
    frame = daily([10] * 6 + [80]).assign(tests=[10] * 6 + [40])
    for measure, value in (("count", 100), ("percent", 38)):
        rows = frame if measure == "percent" else frame.assign(cases=frame["tests"])
        series = read(rows, denominator="tests", measure=measure, aggregate="week").series("all")
        assert_allclose([series.counts[0, 0], series.denominators[0, 0]], [value, 100])
    assert_array_equal(
        np.ravel(read(daily([6] * 5 + ["<5"] * 2), aggregate="week").series("all").bounds), [30, 38]
    )
    weekdays = read(
        reported_on(DAYS.day_of_week < 5, FLAT * 0 + 10), gaps="carried", aggregate="week"
    )
    assert_array_equal(own(weekdays), [70] * 11)


def test_a_line_list_by_week_knows_what_had_arrived():
    cases = pd.DataFrame(
        {
            "date": ["2021-03-03", "2021-03-04", "2021-03-16"],
            "on": ["2021-03-04", *["2021-03-17"] * 2],
        }
    )
    data = read(cases, line_list=True, report_date="on", aggregate="week", as_of="2021-03-21")
    assert_array_equal(own(data), [2, 0, 1])
    assert_array_equal(own(data.as_of("2021-03-15")), [1, 0])
    arrivals = data.arrivals("all")
    assert arrivals["arrived"].dt.day.tolist() == [7, 17, 14, 21]


def test_what_cannot_make_a_week_is_refused(daily):
    with pytest.raises(InputError, match="Leave out --aggregate"):
        read(daily([20, 40, 30], "14D"), aggregate="week")
    with pytest.raises(InputError, match=r"no whole week.*--gaps"):
        read(FLAT[DAYS.day_of_week < 5], aggregate="week")


@pytest.mark.parametrize("start", ["2023-10-07", "2023-04-01"], ids=["year", "season"])
def test_totals_that_reset(start):
    counts = FLAT.to_numpy()[:20]
    totals = np.append(3000 + counts[:13].cumsum(), counts[13:].cumsum())
    frame = pd.DataFrame({"date": pd.date_range(start, periods=20, freq="7D"), "n": totals})
    assert_array_equal(own(read(frame, cumulative=True))[1:], counts[1:])
    with pytest.raises(InputError, match="--cumulative"):
        read(frame if start == "2023-10-07" else frame.rename(columns={"n": "season to date"}))
