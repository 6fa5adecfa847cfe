"""Wide with few reports, and narrow with nearly all."""

import numpy as np
import pandas as pd
import pytest

import epitide
from epitide.nowcasting.reports import Reports
from reference import late_reports
from tests.arrivals import as_vintages, day, delay_chances, read_triangle, read_vintages, triangle
from tests.helpers import rows
from tests.nowcasting.helpers import QUICK, interval


@pytest.mark.parametrize("backlog", [False, True])
def test_the_first_days_of_an_outbreak_are_covered_and_not_wild(backlog):
    inside, wild = [], []
    for seed in range(2000, 2010):
        cases, noticed = late_reports.outbreak(seed, backlog=backlog)
        for today in noticed + np.array([2, 6]):
            low, middle, high = interval(cases.known_on(today), 5)
            truth = cases.counts(today + 1)[-5:]
            inside.append((low <= truth) & (truth <= high))
            wild.append(middle > 5 * truth + 10)
    assert np.mean(inside) >= 0.85
    assert np.mean(wild) <= 0.05


def test_a_backlog_is_not_taken_for_the_usual_delay():
    """Nothing is reported until day 14, and the earlier cases then come in three days."""
    rng, days = np.random.default_rng(4), np.arange(60)
    onset = np.repeat(days, rng.poisson(50 * np.exp(-(((days - 16) / 7) ** 2))))
    report = np.maximum(onset + rng.poisson(3, len(onset)), rng.integers(14, 17, len(onset)))
    cases = late_reports.Cases(onset, report)
    for today in (17, 19, 21):
        (low, middle, high), outcome = (
            interval(cases.known_on(today))[:, 0],
            cases.counts(22)[today],
        )
        assert low < outcome < high and middle < 5 * outcome + 10


def test_cases_with_no_onset_do_not_end_the_rise():
    rng, days = np.random.default_rng(5), np.arange(45)
    onset = np.repeat(days, rng.poisson(15 * np.exp(0.04 * days)))
    report = onset + rng.poisson(3, len(onset))
    cases = pd.DataFrame({"onset": day(onset), "report": day(report)})
    cases["onset"] = cases["onset"].mask(rng.random(len(onset)) < (report - 30) / 20)

    def growing(table):
        data = epitide.read(
            table, line_list=True, date="onset", report_date="report", as_of=day(44)
        )
        run = epitide.fit(data, **QUICK, horizon=0, realtime=False)
        return rows(run.estimates, "p_growing", "filtered")["mean"].iloc[-1], interval(data)[:, 0]

    chance, (low, _, high) = growing(cases)
    assert chance > 0.8 and low < (onset == 44).sum() < high
    assert growing(cases.dropna())[0] < 0.5


def test_a_day_with_no_reports_yet_follows_the_curve():
    means = 20 * np.exp(0.05 * np.arange(60))
    data = read_triangle(triangle(means, lambda _: np.append(0, delay_chances(1)))).as_of(day(59))
    low, middle, high = interval(data)[:, 0]
    assert middle == pytest.approx(means[-1], rel=0.2)
    assert means[-1] / 2 < low < means[-1] < high < 2 * means[-1]


def test_nearly_complete_counts_have_narrow_intervals():
    table = triangle([2000] * 60, lambda _: np.array([0.98, 0.015, 0.005]), step_days=7)
    low, _, high = interval(read_vintages(as_vintages(table)).as_of(day(59 * 7)))[:, 0]
    assert low <= table["cases"][-3:].sum() <= high
    assert high - low < 0.05 * 2000


def test_delays_that_lengthen_under_load_are_foreseen(monkeypatch):
    means = 600 * np.exp(1.2 * np.sin(np.arange(160) / 10))
    table = triangle(means, lambda step: delay_chances(3 * (means[step] / 600) ** 0.4, 20))
    data, final = read_triangle(table), table.groupby("date")["cases"].sum().to_numpy()

    def error():
        found = [interval(data.as_of(day(t)), 7)[1].sum() for t in range(110, 160, 8)]
        return abs(np.log(found) - [np.log(final[t - 6 : t + 1].sum()) for t in range(110, 160, 8)])

    learned = error().mean()
    monkeypatch.setattr("epitide.nowcasting.errors.fit_strain", lambda *_: (0, 0))
    assert learned < 0.8 * error().mean()


def test_one_corrected_fault_is_not_taken_for_a_habit():
    weeks = pd.date_range("2024-01-06", periods=6, freq="7D")
    published = [(week, week + pd.Timedelta(days=4), 500) for week in weeks]
    published[1:2] = [(weeks[1], published[1][1], 4000), (weeks[1], published[2][1], 500)]
    table = pd.DataFrame(published, columns=["date", "as_of", "cases"])
    series = Reports(epitide.read(table, vintage="as_of"), "all").latest()
    assert series.completeness.share[-1, 0] < 1.05
