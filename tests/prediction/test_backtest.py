import io

import numpy as np
import pandas as pd
import pytest

import epitide
from epitide.api.backtest import BacktestInterrupted
from epitide.prediction import backtest
from epitide.tracking import tracker

QUICK = {"seed": 3, "theta_particles": 16, "state_particles": 64, "threads": 1}
COLUMNS = {"date": "date", "count": "value", "group": "place", "vintage": "as_of"}
WEEKS = pd.date_range("2023-01-07", periods=28, freq="7D")
ORIGINS = list(WEEKS[[19, 21, 24]] + pd.Timedelta(days=4))


@pytest.fixture(scope="module")
def published(seasons):
    """Two places, each week first published 10% short; and one late revision of an old week."""
    counts = seasons(1, groups=2, years=1)[:, 8 : 8 + len(WEEKS)]
    rows = [
        (place, date, date + pd.Timedelta(days=delay), round(share * count))
        for place, row in zip(("01", "<b>"), counts, strict=True)
        for date, count in zip(WEEKS, row, strict=True)
        for delay, share in ((4, 0.9), (11, 1))
    ]
    rows.append(("01", WEEKS[9], ORIGINS[2], 2 * counts[0, 9]))
    return pd.DataFrame(rows, columns=["place", "date", "as_of", "value"])


@pytest.fixture(scope="module")
def history(seasons):
    """It runs on past every origin."""
    dates = pd.date_range(end=WEEKS[-1], periods=140, freq="7D")
    return pd.DataFrame({"place": "01", "date": dates, "value": seasons(2)[0, :140] / 50})


@pytest.fixture(scope="module")
def result(published, history):
    return epitide.backtest(published, ORIGINS, history=history, **COLUMNS, **QUICK)


def at(forecasts, origin):
    return forecasts[forecasts["origin"] == origin].reset_index(drop=True)


def test_nothing_published_after_an_origin_changes_its_forecast(published, history, result):
    later = published["as_of"] > ORIGINS[1]
    altered = published.assign(value=published["value"].mask(later, 7 * published["value"] + 3))
    altered = pd.concat([altered[later].query("place == '01'").assign(place="new"), altered])
    unseen = history["date"] > ORIGINS[1]
    past = history.assign(value=history["value"].mask(unseen, 99))
    past = pd.concat([past, past[unseen].assign(place="<b>")])
    other = epitide.backtest(altered, ORIGINS, history=past, **COLUMNS, **QUICK).forecasts
    for origin in ORIGINS[:2]:
        pd.testing.assert_frame_equal(at(other, origin), at(result.forecasts, origin))
    last = at(other, ORIGINS[2])
    assert set(last["group"]) == {"01", "<b>", "new"}
    assert last["value"].median() > 2 * at(result.forecasts, ORIGINS[2])["value"].median()


def test_a_fit_an_update_and_a_backtest_agree(published, history, result, tmp_path):
    known = [published[published["as_of"] <= origin] for origin in ORIGINS]
    epitide.fit(known[1], history=history, **COLUMNS, **QUICK).save(tmp_path)
    run = epitide.load(tmp_path)
    for origin, each in ((ORIGINS[1], run), (ORIGINS[2], run.update(known[2], threads=1))):
        pd.testing.assert_frame_equal(
            each.forecast(format="quantiles"), at(result.forecasts, origin)
        )
    medians = run.estimates.query("variable == 'cases' and kind == 'forecast'")["q0.5"]
    expected = at(result.forecasts, ORIGINS[1]).query("quantile == 0.5")["value"]
    np.testing.assert_allclose(medians, expected, atol=1, rtol=0.01)
    assert any("weighted by past skill" in text for text in run.assumptions)


def test_an_old_revision_is_rewound_to_and_not_refitted(published, monkeypatch):
    resumed, run = [], tracker.Tracker.run

    def watched(self, *arguments, **keywords):
        resumed.append(self.resumed_at)
        return run(self, *arguments, **keywords)

    monkeypatch.setattr(tracker.Tracker, "run", watched)
    epitide.backtest(published[published["place"] == "01"], ORIGINS, **COLUMNS, **QUICK)
    assert resumed[0] == 0
    assert resumed[1] >= 10
    assert resumed[2] == 8


def test_the_files_are_those_that_score_reads(published, result, tmp_path, command):
    result.save(tmp_path / "out")
    published.to_csv(tmp_path / "truth.csv", index=False)
    status, printed, _ = command(f"score {tmp_path}/out {tmp_path}/truth.csv --group place")
    assert status == 0
    assert printed == (tmp_path / "out" / "scores.csv").read_text()
    header = (tmp_path / "out" / "forecasts.csv").read_text().splitlines()[0]
    assert header == "origin,group,stream,date,horizon,quantile,value"
    page = (tmp_path / "out" / "report.html").read_text()
    assert "Calibration" in page
    assert "&lt;b&gt;" in page
    with pytest.raises(epitide.InputError, match="not empty"):
        result.save(tmp_path)


def test_a_failing_group_is_named_and_spares_the_rest(published, tmp_path, command):
    published.to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "sizes.csv").write_text("place,population\n01,100000\n")
    options = [f"--{name.replace('_', '-')}={value}" for name, value in (COLUMNS | QUICK).items()]
    status, printed, _ = command(
        f"backtest {tmp_path}/data.csv {' '.join(options)} --population {tmp_path}/sizes.csv "
        f"--origins 2022-12-28:2023-01-25:14 --out {tmp_path}/out"
    )
    assert status == 1
    assert "<b>: Not fitted at 2 of 2 origins" in printed
    assert "Left out 1 origin before any count" in printed
    assert set(pd.read_csv(tmp_path / "out" / "forecasts.csv", dtype=str)["group"]) == {"01"}


def test_an_interruption_keeps_the_finished_origins(published, monkeypatch):
    forecast = backtest._forecast

    def interrupted(plan, data, fits, origin):
        if origin > WEEKS[3]:
            raise KeyboardInterrupt
        return forecast(plan, data, fits, origin)

    monkeypatch.setattr(backtest, "_forecast", interrupted)
    with pytest.raises(BacktestInterrupted) as caught:
        epitide.backtest(published, WEEKS[2:6:2], **COLUMNS, **QUICK)
    assert list(caught.value.backtest.forecasts["origin"].unique()) == [WEEKS[2]]


def test_totals_join_known_counts_to_joint_paths():
    counts = np.random.default_rng(1).poisson(50, 30)
    frame = pd.DataFrame({"date": pd.date_range("2023-01-01", periods=30), "cases": counts})
    daily, weekly = (
        epitide.fit(frame, lag=0, **QUICK, **more) for more in ({}, {"sum": 7, "nowcast": 1})
    )
    paths, totals = (
        run.forecast(9, format="hubverse")
        .query("output_type == 'sample'")
        .pivot(index="output_type_id", columns="horizon", values="value")
        for run in (daily, weekly)
    )
    assert (paths % 1 == 0).all(axis=None)
    assert (totals[-1] == counts[-7:].sum()).all()
    assert (totals[1] == counts[-5:].sum() + paths[0] + paths[1]).all()
    assert (totals[8] == paths.loc[:, 2:8].sum(axis=1)).all()
    assert set(weekly.estimates.query("variable == 'cases'")["kind"]) == {"nowcast", "forecast"}


def test_the_command_prints_a_hub_submission(published, tmp_path, command):
    epitide.fit(published, as_of=WEEKS[5] + pd.Timedelta(days=4), **COLUMNS, **QUICK).save(tmp_path)
    status, printed, said = command(f"forecast {tmp_path} --format hubverse")
    table = pd.read_csv(io.StringIO(printed), dtype=str)
    assert status == 0
    assert "'wk inc flu hosp'" in said
    assert set(table["reference_date"]) == {f"{WEEKS[6]:%Y-%m-%d}"}
    assert len(table) == 2 * 4 * (23 + 100)
    status, _, said = command(f"forecast {tmp_path} --format hub")
    assert status == 2
    assert "hubverse" in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origins": ["2020-01-01"]}, "No count had arrived"),
        ({"origins": ORIGINS, "horizon": 0}, "nothing to test"),
    ],
)
def test_a_backtest_with_nothing_to_do_is_refused(published, options, message):
    with pytest.raises(epitide.InputError, match=message):
        epitide.backtest(published, **options, **COLUMNS)


def test_the_default_backtest_is_the_default_fit(published):
    origin, options = WEEKS[4] + pd.Timedelta(days=4), COLUMNS | {"seed": 1, "threads": 1}
    result = epitide.backtest(published, [origin], **options)
    run = epitide.fit(published, as_of=origin, lag=0, **options)
    pd.testing.assert_frame_equal(result.forecasts, run.forecast(format="quantiles"))


def test_a_backtest_of_nowcasts_restores_what_is_always_late(published):
    result = epitide.backtest(published, ORIGINS[:2], horizon=0, nowcast=1, **COLUMNS, **QUICK)
    cells = result.scores.cells
    assert set(cells["horizon"]) == {-1, 0}
    assert cells["mae"].sum() < 0.01 * cells["observed"].sum() + len(cells)
    assert cells["wis"].sum() < cells["baseline_wis"].sum()


def test_a_newest_count_that_is_cut_short_starts_no_trend():
    counts = np.random.default_rng(1).poisson(30 * np.exp(0.04 * np.arange(43)))
    frame = pd.DataFrame({"date": pd.date_range("2023-01-01", periods=43), "cases": counts})
    whole, cut = (
        epitide.fit(frame.assign(cases=[*counts[:-1], last]), lag=0, **QUICK)
        .forecast(format="quantiles")
        .query("quantile == 0.5")["value"]
        .sum()
        for last in (counts[-1], 0)
    )
    assert cut == pytest.approx(whole, rel=0.2)


def test_origins_that_repeat_the_last_forecast_are_left_out():
    frame = pd.DataFrame({"date": WEEKS[:5], "cases": [20, 25, 22, 30, 28]})
    result = epitide.backtest(frame, WEEKS[3:8], **QUICK)
    assert list(result.forecasts["origin"].unique()) == list(WEEKS[3:5])
    assert "Left out 3 origins after the last count" in result.summary()


def test_totals_scored_against_single_steps_raise_a_warning(published, result):
    totals = result.forecasts.assign(value=20 * result.forecasts["value"])
    for forecasts, is_warned in ((totals, True), (result.forecasts, False)):
        notes = epitide.score(forecasts, published, **COLUMNS).notes
        assert any("--sum K" in note for note in notes) == is_warned
