import numpy as np
import pandas as pd
import pytest

import epitide
from epitide.errors import InputError
from epitide.tracking.realtime import RealtimeEstimator
from tests.arrivals import (
    TWO_STREAMS,
    day,
    delay_chances,
    read_streams,
    read_triangle,
    triangle,
    two_streams,
)
from tests.helpers import assert_same_results, rows

SMALL = {"theta_particles": 24, "state_particles": 32}
FIXED = {"set": {"nu": 0.12}, "state_particles": 512}
METHODS = {
    "online": SMALL,
    "smc2": SMALL,
    "liu-west": SMALL,
    "sampler": SMALL | {"moves": 2},
    "filter": FIXED,
}


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "two.toml"
    path.write_text(TWO_STREAMS)

    def fitted(table, models=1, **options):
        usual = {"model": [path] * models, "seed": 1, "threads": 1, "horizon": 0, "lag": 4}
        data = read_streams(table) if isinstance(table, pd.DataFrame) else table
        return epitide.fit(data, **usual | options)

    return fitted


def by(table, number, column="published"):
    return table[table[column] <= day(number)]


def realtime(run, last):
    table = by(run.estimates, last, "date")
    return table[table["kind"] == "realtime"].reset_index(drop=True)


def levels(run, kind):
    return rows(run.estimates, "level", kind).select_dtypes("number")


@pytest.mark.parametrize("options", [SMALL, FIXED, FIXED | {"late_data": "block"}])
def test_what_arrives_after_a_date_changes_no_realtime_value_up_to_it(fit, options):
    table = two_streams(20)
    changed = table.copy()
    changed.loc[changed["published"] > day(13), ["prompt", "delayed"]] *= 2
    rewritten = {"date": day(np.array([-3, 0, 6, 13])), "published": day(14), "prompt": 50}
    changed = pd.concat([changed, pd.DataFrame(rewritten)])

    first, second, cut = (fit(each, **options) for each in (table, changed, by(table, 13)))

    assert realtime(first, 13)["date"].nunique() == 14
    for other in (second, cut):
        pd.testing.assert_frame_equal(realtime(first, 13), realtime(other, 13), check_exact=True)
    for kind, date in (("realtime", day(14)), ("filtered", day(13))):
        assert levels(first, kind)["mean"][date] != levels(second, kind)["mean"][date]


def test_nor_do_later_reports_change_it_through_the_delays_or_the_count_of_cases():
    table = by(triangle([2] * 24, lambda _: delay_chances(3)), 23, "reported")
    changed = table.assign(cases=table["cases"] + 4 * (table["reported"] > day(17)))
    options = {"set": {"nu": 0.01, "phi": 0.02}, "state_particles": 256, "horizon": 0, "lag": 5}

    first, second = (
        realtime(epitide.fit(read_triangle(each), seed=1, threads=1, **options), 17)
        for each in (table, changed)
    )

    withheld = rows(first, "Rt", "realtime")["mean"].isna()
    assert len(withheld) == 18 and withheld.iloc[0] and not withheld.iloc[-1]
    pd.testing.assert_frame_equal(first, second, check_exact=True)


@pytest.mark.parametrize("method", METHODS)
def test_updates_with_late_counts_give_what_one_fit_gives(fit, method):
    table, options = two_streams(18), METHODS[method] | {"method": method}

    run = fit(by(table, 12), **options)
    for number in (13, 17):
        run = run.update(read_streams(by(table, number)), threads=1)

    assert any("Rewound" in change for change in run.changes)
    assert_same_results(run, fit(table, **options))


@pytest.mark.parametrize("late_data", ["rewind", "block"])
def test_a_saved_average_goes_on_from_its_last_date(fit, late_data, tmp_path, monkeypatch):
    table, options = two_streams(16), FIXED | {"models": 2, "late_data": late_data}
    morning = by(table, 13)[:-1]  # That day's delayed count is still to come.
    fit(morning, **options).save(tmp_path / "run")
    whole, estimated, estimate = fit(table, **options), [], RealtimeEstimator._estimate
    monkeypatch.setattr(
        RealtimeEstimator, "_estimate", lambda s, i: (estimated.append(i), estimate(s, i))
    )

    run = epitide.load(tmp_path / "run").update(read_streams(table), threads=1)

    assert estimated == [13, 14, 15]
    assert_same_results(run, whole)


def test_a_backdated_arrival_remakes_the_realtime_values(fit):
    table = two_streams(16)
    run = fit(table.drop(index=5), **FIXED).update(read_streams(table), threads=1)
    assert_same_results(run, fit(table, **FIXED))


def test_with_fixed_parameters_realtime_is_exactly_that_days_fit(fit):
    table = two_streams(18)
    run = fit(table, **FIXED, lag=7)
    for number in (2, 10, 15):
        then = levels(fit(by(table, number), **FIXED), "filtered").loc[day(number)]
        assert levels(run, "realtime").loc[day(number)].equals(then)


def test_with_estimated_parameters_it_agrees_with_that_days_fit(fit):
    table, options = two_streams(24), {"theta_particles": 64, "state_particles": 128}
    found = levels(fit(table, **options), "realtime")
    for number in (14, 21):
        then = levels(fit(by(table, number), **options), "filtered").loc[day(number)]
        assert found.loc[day(number)].to_numpy() == pytest.approx(then.to_numpy(), rel=0.04)


def test_counts_later_than_the_lag_are_fitted_and_reported(fit):
    table = two_streams(16, late=5)
    short, long = (fit(table, **FIXED, lag=lag) for lag in (4, 5))
    never = fit(table.assign(delayed=table["delayed"] * 3), **FIXED, lag=4)

    assert any("lack 6 counts" in text and "--lag 4" in text for text in short.warnings)
    assert not any("--lag" in text for text in long.warnings)
    assert levels(short, "filtered").equals(levels(long, "filtered"))
    assert levels(short, "realtime")["mean"].equals(levels(never, "realtime")["mean"])
    assert not levels(short, "realtime").equals(levels(long, "realtime"))


def test_realtime_runs_from_the_first_arrival_to_the_last(fit):
    table = two_streams(12)
    table = table.assign(published=(table["published"] + pd.Timedelta(days=2)).clip(lower=day(6)))
    dates = levels(fit(table, **FIXED), "realtime").index
    assert list(dates) == list(day(np.arange(6, 14)))


def test_the_block_filter_agrees_with_the_rewind(fit):
    table, options = two_streams(14, late=1), {"set": {"nu": 0.04}, "state_particles": 8192}
    table = table.assign(prompt=table["prompt"] * 0 + 30, delayed=table["delayed"] * 0 + 130)
    rewind, block = (fit(table, **options, lag=2, late_data=how) for how in ("rewind", "block"))
    for kind in ("realtime", "smoothed"):
        exact, found = (levels(run, kind)["mean"].to_numpy() for run in (rewind, block))
        assert found == pytest.approx(exact, rel=0.04)
        assert (found != exact).any()


def test_the_block_filter_is_refused_where_it_cannot_work(fit):
    with pytest.raises(InputError, match=r"every parameter fixed.*nu"):
        fit(two_streams(10), late_data="block")
    with pytest.raises(InputError, match="when each count arrived"):
        epitide.fit(two_streams(10)[["date", "prompt"]].dropna(), late_data="block")


def test_a_total_that_reaches_into_settled_dates_is_left_out_and_reported(fit):
    table = two_streams(20, late=0).dropna(subset="prompt")
    totals = pd.DataFrame({"date": day(np.array([0, 5, 10, 15])), "delayed": [120, 600, 600, 600]})
    table = pd.concat([table, totals.assign(published=totals["date"] + pd.Timedelta(days=1))])
    data = read_streams(table, gaps="carried")
    short, long = (fit(data, **FIXED, lag=lag) for lag in (2, 6))
    assert any("lack 3 counts" in text for text in short.warnings)
    assert not any("--lag" in text for text in long.warnings)
