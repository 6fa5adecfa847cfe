import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import epitide
from epitide.nowcasting import Reports, delay_notes, open_steps
from tests.arrivals import as_vintages, day, delay_chances, read_triangle, read_vintages, triangle
from tests.helpers import rows
from tests.nowcasting.helpers import QUICK, draws, shares


def usual(_):
    return delay_chances(3)


def test_the_delay_and_its_weekday_pattern_are_learned():
    def chances(step):
        """Nothing is reported at a weekend. It comes on the Monday."""
        weekdays = (step + np.arange(15)) % 7
        return np.bincount(np.arange(15) + np.where(weekdays >= 5, 7 - weekdays, 0), usual(step))

    data = read_triangle(triangle([1000] * 100, chances))
    for today in (91, 94, 97):
        truth = [chances(today - age)[: age + 1].sum() for age in range(8)]
        assert shares(data.as_of(day(today))) == pytest.approx(truth, abs=0.04)


def test_a_drift_in_the_delay_is_followed():
    table = triangle([1000] * 120, lambda step: delay_chances(1 if step < 85 else 4))
    found = shares(read_triangle(table).as_of(day(119)))
    assert found == pytest.approx(delay_chances(4).cumsum()[:8], abs=0.05)


@pytest.mark.parametrize("size", [4, 400])
def test_intervals_cover_days_and_weekly_totals(size):
    inside, gains = [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        means = size * np.exp(np.sin(np.arange(130) / 20 + seed))
        slowness = 3 * np.exp(rng.normal(0, 0.04, 130).cumsum())
        table = triangle(means, lambda step, mean=slowness: delay_chances(mean[step]), seed)
        data, final = read_triangle(table), table.groupby("date")["cases"].sum().to_numpy()
        for today in range(50, 130, 12):
            known, truth = data.as_of(day(today)), final[today - 6 : today + 1]
            paths = draws(known, 7)
            assert (paths >= known.series("all").counts[-7:, 0]).all()
            for found, true in ((paths[:, -1], truth[-1]), (paths.sum(axis=1), truth.sum())):
                low, middle, high = np.quantile(found, [0.05, 0.5, 0.95])
                inside.append(low <= true <= high)
            gains.append(middle / truth.sum())
    assert 0.82 <= np.mean(inside) <= 0.98
    assert np.mean(gains) == pytest.approx(1, abs=0.05)


def test_vintages_and_a_line_list_teach_what_the_triangle_does():
    table = triangle([30] * 50, usual)
    cases = table.loc[table.index.repeat(table["cases"]), ["date", "reported"]]
    line_list = epitide.read(cases, date="date", report_date="reported", line_list=True)
    expected = shares(read_triangle(table).as_of(day(49)))
    for data in (read_vintages(as_vintages(table)), line_list):
        assert shares(data.as_of(day(49))) == pytest.approx(expected, abs=0.01)


def test_weekly_counts_that_are_revised_down():
    table = as_vintages(triangle([500] * 30, lambda _: np.array([1.0, 0, 0]), step_days=7))
    table.loc[table["date"] == table["reported"], "cases"] *= 5
    table.loc[table["date"] != table["reported"], "cases"] *= 4
    data = read_vintages(table).as_of(day(29 * 7))
    assert shares(data, 3) == pytest.approx([1.25, 1, 1], abs=0.01)
    assert open_steps(data, "all") == 1
    assert np.median(draws(data, 1)) == pytest.approx(table["cases"].iloc[-1], rel=0.02)


def test_a_one_off_restatement_is_not_taken_for_a_delay():
    weeks = day(7 * np.arange(40))
    first = pd.DataFrame({"date": weeks, "reported": weeks, "cases": 100})
    first.loc[:35, "cases"] = 70
    restated = pd.DataFrame({"date": weeks[:36], "reported": weeks[36], "cases": 100})
    assert open_steps(read_vintages(pd.concat([first, restated])), "all") == 0


def test_a_short_record_of_arrivals_is_warned_of():
    data = read_triangle(triangle([200] * 60, usual))
    assert "only 10 days" in delay_notes(Reports(data.as_of(day(9)), "all"))[-1].text
    assert not any(note.is_doubt for note in delay_notes(Reports(data.as_of(day(59)), "all")))


@settings(max_examples=40, deadline=None, derandomize=True, phases=[Phase.generate])
@given(
    st.lists(
        st.tuples(st.integers(0, 25), st.integers(0, 12), st.integers(-20, 5000)),
        min_size=1,
        max_size=40,
        unique_by=lambda row: row[:2],
    ),
    st.sampled_from([1, 7]),
    st.sampled_from([read_triangle, read_vintages]),
)
def test_any_arrivals_give_usable_shares_and_draws(reports, step_days, read):
    dates, delays, counts = np.array([(26, 0, 3), (27, 0, 4), (28, 1, 5), *reports]).T
    dates = dates * step_days
    data = read(
        pd.DataFrame({"date": day(dates), "reported": day(dates + delays), "cases": counts})
    )
    series = Reports(data, "all").latest()
    if known := series.completeness:
        assert (known.share > 0).all() and np.isfinite(known.share + known.variance).all()
    paths = draws(data, len(series))[:, np.isfinite(series.counts[:, 0])]
    assert np.isfinite(paths).all() and (paths >= 0).all()


@pytest.fixture(scope="module")
def steady():
    return triangle([300] * 45, usual)


@pytest.mark.parametrize("arrival", ["report-date", "vintage"])
def test_rt_does_not_fall_because_reports_are_late(steady, arrival):
    data = read_vintages(as_vintages(steady)) if arrival == "vintage" else read_triangle(steady)
    data = data.as_of(day(44))
    run = epitide.fit(data, **QUICK, lag=5, horizon=0)
    naive = epitide.fit(data.table[["date", "value"]], **QUICK, lag=0, horizon=0)

    assert rows(naive.estimates, "Rt", "filtered")["mean"].iloc[-1] < 0.85
    for kind in ("filtered", "realtime"):
        assert rows(run.estimates, "Rt", kind)["mean"].iloc[-7:].mean() == pytest.approx(
            1, abs=0.06
        )
    assert rows(run.estimates, "cases", "nowcast")["q0.5"].iloc[-1] == pytest.approx(300, rel=0.15)
    assert any("treated as incomplete" in text for text in run.assumptions)


def test_totals_come_from_joint_paths(steady):
    data = read_triangle(steady).as_of(day(44))
    run = epitide.fit(data, **QUICK, lag=0, horizon=0, nowcast=3, sum=7)
    totals, paths = rows(run.estimates, "cases", "nowcast"), draws(data, 7)

    assert list(totals.index) == list(day(np.arange(41, 45)))
    width = totals["q0.975"].iloc[-1] - totals["q0.025"].iloc[-1]
    assert width == pytest.approx(np.ptp(np.quantile(paths.sum(1), [0.025, 0.975])), rel=0.15)
    assert width < np.ptp(np.quantile(paths, [0.025, 0.975], axis=0).sum(1))
    assert totals["q0.5"].iloc[-1] == pytest.approx(steady["cases"][-7 * 15 :].sum(), rel=0.06)


def test_dates_after_until_are_not_taken_for_zeros(steady):
    whole, cut = (read_triangle(steady, as_of=day(44), until=day(last)) for last in (44, 40))
    assert shares(cut, 4) == pytest.approx(shares(whole)[4:], abs=0.03)
    assert draws(cut, 1).std() == pytest.approx(draws(whole, 5)[:, 0].std(), rel=0.25)
