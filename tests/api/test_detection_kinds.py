"""Kinds of series that a duty epidemiologist meets, and what the run says of each."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epitide
from epitide.report.chart import Band
from epitide.report.epidemic_charts import counts_chart
from tests.api.test_detection import BRIEF, FIXED, PLAIN, alarmed, flat, weekly
from tests.helpers import frame, rows, seasons

PRECISE = PLAIN | {"state_particles": 4096}


def test_an_ordinary_season_is_ranked_and_an_exceptional_one_alarms():
    peaks, shifts = [300, 420, 240, 350], [0, 5, -4, 3]
    ordinary, record = (
        frame(seasons([*peaks, last], [*shifts, -2])[:234], step_days=7) for last in (330, 1500)
    )
    run = epitide.detect(ordinary, **PLAIN)
    assert all(week < 52 for week in alarmed(run, ordinary))
    assert "season has begun" in run.summary() and "season" in set(run.notes["code"])
    season, counts = run._situations["all"].season, ordinary["cases"].to_numpy()
    assert season.earlier_peaks == tuple(counts[:208].reshape(4, 52).max(axis=1))
    assert ordinary["date"][222] <= season.began <= ordinary["date"][226]
    higher = ordinary.assign(cases=np.append(counts[:-1], max(season.earlier_peaks) + 1))
    assert "but this season is the highest of 5" in run.update(higher, threads=1).summary()
    run = run.update(record, threads=1)
    assert {231, 232, 233} <= set(alarmed(run, record))
    assert "is the highest of 5 seasons" in " ".join(run.summary().split())


def test_a_rise_between_seasons_is_not_called_a_season():
    counts = seasons([300, 420, 240, 350], [0, 1, -1, 0])[:207].copy()
    counts[-3:] = 500
    run = epitide.detect(frame(counts, step_days=7), **PLAIN)
    assert run.summary().startswith("Outbreak alarm") and "season" not in set(run.notes["code"])


def test_ragged_clusters_do_not_blind_it():
    counts = np.zeros(70)
    counts[[4, 5, 19, 33, 34, 48, 49, 60, 69]] = 9, 2, 35, 4, 60, 18, 1, 45, 120
    run = epitide.detect(frame(counts, step_days=7), **BRIEF)
    assert run.alarms["p_outbreak"].iloc[-1] > 0.95 and run.alarms["expected"].iloc[-1] < 5


def test_the_return_from_a_long_dip_is_neither_an_outbreak_nor_a_rise():
    means = np.concatenate([np.full(110, 80), np.full(70, 15), np.linspace(15, 80, 6), [80] * 30])
    means[205] = 170
    data = weekly(means, seed=2)
    run = epitide.detect(data, **BRIEF)
    assert 205 in alarmed(run, data) and len(run.alarms) <= 3
    assert "endemic-rise" not in set(run.notes["code"])


@pytest.mark.parametrize("more_tests", [False, True])
def test_a_slow_rise_is_reported_unless_it_is_in_the_tests(more_tests):
    growth = np.append(np.ones(110), np.geomspace(1, 2.1, 90))
    data = weekly(30 * growth, seed=2).assign(tested=(1000 * growth**more_tests).round())
    run = epitide.detect(data, count="cases", denominator="tested", **PLAIN)
    assert len(run.alarms) <= 2
    assert ("the endemic level has doubled" in run.summary()) != more_tests
    assert ("endemic-rise" in set(run.notes["code"])) != more_tests


def test_a_missed_report_in_a_large_series_is_no_outbreak():
    data = weekly(np.append(np.full(30, 20_000), 0))
    assert data["cases"].iloc[-1] == 0
    assert 30 not in alarmed(epitide.detect(data, **PLAIN), data)


def test_an_outbreak_that_starts_as_a_dip_ends_is_caught():
    data = weekly([100] * 30 + [30, 30, 220, 260, 240, 100])
    assert {33, 34} <= set(alarmed(epitide.detect(data, **PLAIN), data))


def test_an_alarm_ends_with_its_outbreak():
    data = flat(50, w40=70, w41=110, w42=60)
    assert alarmed(epitide.detect(data, **PLAIN), data) == [40, 41, 42]


def test_a_rise_that_has_settled_does_not_hide_the_next():
    data = weekly(np.concatenate([[2] * 60, [40] * 34, np.geomspace(50, 2000, 8)]))
    last = epitide.detect(data, **PLAIN).alarms.iloc[-1]
    assert last["date"] == data["date"].iloc[-1] and last["expected"] < last["observed"] / 5


def test_a_catch_up_after_a_holiday_is_expected(tmp_path):
    means, holidays = np.full(120, 100.0), np.array([15, 36, 57, 78, 99])
    means[holidays], means[holidays + 1], means[112:116] = 20, 190, 190
    data = frame(np.random.default_rng(1).poisson(means), "2021-01-04")
    data.loc[holidays, ["date"]].to_csv(listed := tmp_path / "holidays.csv", index=False)
    run = epitide.detect(data, holidays=listed, **PRECISE)
    assert [day for day in alarmed(run, data) if day > 30] == [112, 113, 114, 115]
    expected = rows(run.estimates, "endemic_cases", "filtered")["mean"].to_numpy()
    np.testing.assert_allclose(expected[99:101], [20, 190], atol=20)


def test_a_line_list_has_zeros_before_its_first_case_and_after_its_last():
    cases = pd.DataFrame(
        {"date": pd.Timestamp("2022-06-06") + pd.to_timedelta([0, 1, 1, 2, 3, 3, 4], "D")}
    )
    options = PLAIN | {"line_list": True, "from_": "2022-01-03", "aggregate": "week"}
    during, after = (
        epitide.detect(cases, until=d, **options) for d in ("2022-06-12", "2022-07-10")
    )
    assert during.summary().startswith("Outbreak alarm") and during.alarms["observed"].item() == 7
    assert after.summary().startswith("No outbreak alarm") and len(after.alarms) == 1


@pytest.fixture(scope="module")
def outbreak():
    data = flat(44, w40=60, w41=85, w42=70, w43=66)
    return data, epitide.detect(data, **FIXED | {"state_particles": 4096})


def test_an_alarm_counts_its_cases_since_the_onset(outbreak):
    data, run = outbreak
    alarms = run.alarms
    assert (alarms["onset"] == data["date"][40]).all()
    assert alarms["observed"].tolist() == [60, 145, 215, 281]
    np.testing.assert_allclose(alarms["expected"], 20 * np.arange(1, 5), rtol=0.15)
    np.testing.assert_allclose(alarms["excess"], alarms["observed"] - alarms["expected"], atol=1e-3)


def test_the_band_is_what_was_expected_with_no_outbreak(outbreak):
    _, run = outbreak
    chart = counts_chart(run._findings.group(None), run._situations["all"], "cases", None)
    band = next(layer for layer in chart.layers if isinstance(layer, Band))
    assert (band.low[40:] < 15).all() and (abs(band.high[40:] - 34) < 8).all()


@pytest.mark.parametrize(
    ("scale", "options"),
    [
        (1, {}),
        (1, {"denominator": "tested"}),
        (0.37, {"measure": "rate"}),
        (1, {"measure": "percent"}),
    ],
    ids=["count", "denominator", "rate", "percent"],
)
def test_the_trigger_parts_the_figures_that_alarm_from_those_that_do_not(scale, options):
    data = flat(30, w29=75).assign(tested=400, cases=lambda table: table["cases"] * scale)
    options = PRECISE | options | {"count": "cases", "set": {"noise": 2, "drift": 0.1}}
    run = epitide.detect(data, **options)
    alarm = run.alarms.iloc[-1]
    assert alarm["observed"] == 75 * scale and alarm["expected"] == pytest.approx(20 * scale, 0.2)
    for factor in (0.93, 1.07):
        data.loc[29, "cases"] = round(alarm["trigger"] * factor, 0 if scale == 1 else 2)
        assert (29 in alarmed(run.update(data, threads=1), data)) == (factor > 1)


def test_the_chance_of_a_false_alarm_is_that_of_reaching_the_trigger():
    still = {"noise": 0, "drift": 0, "seasonality": 0.001}
    run = epitide.detect(flat(80), threshold=0.05, **PRECISE | {"set": still})
    now, level = run._situations["all"], rows(run.estimates, "endemic", "filtered")["mean"].iloc[-1]
    assert now.false_alarm_chance == pytest.approx(stats.poisson.sf(now.trigger - 1, level), 0.4)


def test_a_rise_too_small_in_each_group_is_caught_in_their_sum():
    thin = {name: flat(30, w29=29) for name in "abcdefgh"}
    table = pd.concat(own.assign(place=name) for name, own in thin.items())
    early = epitide.detect(table[table["date"] < table["date"].max()], group="place", **PLAIN)
    run = early.update(table, threads=1)
    assert run.alarms[["group", "observed"]].to_numpy().tolist() == [["(all)", 232]]
    assert "chance alone would give" in run.summary()
    assert any(line.startswith("(all): NEW ALARM") for line in run.changes)


def test_new_alarms_come_before_continuing_ones():
    parts = {"calm": flat(30), "old": flat(30, w28=200, w29=200), "young": flat(30, w29=50)}
    table = pd.concat(own.assign(place=name) for name, own in parts.items())
    text = epitide.detect(table, group="place", totals=False, **PLAIN).summary()
    assert text.startswith("Outbreak alarm in 2 of 3 groups: young and old.")
    assert "New on the latest date: young." in text


def test_rates_are_not_summed():
    table = pd.concat(flat(6).assign(place=name) for name in "ab")
    options = PLAIN | {"group": "place", "measure": "rate"}
    assert "no-totals" in set(epitide.detect(table, **options).notes["code"])
    with pytest.raises(epitide.InputError, match="rates cannot be added up"):
        epitide.detect(table, totals=True, **options)
