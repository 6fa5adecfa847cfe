"""Extracts of a line list, and slips in one, that must not change the epidemic curve."""

import numpy as np
import pandas as pd
import pytest

from epitide import InputError, read
from epitide.data import read_update

OPTIONS = {"line_list": True, "date": "onset", "report_date": "reported"}
START = pd.Timestamp("2024-01-01")


def day(number):
    return START + pd.to_timedelta(number, "D")


def cases(known_by, growth=0.0):
    rng = np.random.default_rng(1)
    onset = np.arange(70).repeat(rng.poisson(20 * np.exp(growth * (np.arange(70) - 30))))
    rows = pd.DataFrame(
        {
            "onset": day(onset),
            "reported": day(onset + rng.poisson(4, len(onset))),
            "region": rng.choice(["North", "South"], len(onset), p=[0.7, 0.3]),
        }
    )
    return rows[rows["reported"] <= day(known_by)].reset_index(drop=True)


@pytest.mark.parametrize("column", ["onset", "reported"])
@pytest.mark.parametrize(("days", "growth"), [(10, 0), (28, 0), (28, 0.08)])
def test_an_extract_of_the_last_weeks_gives_what_the_whole_list_does(column, days, growth):
    data = read(cases(60, growth), **OPTIONS)
    for today in (61, 62):
        whole = cases(today, growth)
        data, _ = data.merged(read_update(whole[whole[column] > day(today - days)], data.options))
    pd.testing.assert_frame_equal(data.table, read(whole, **OPTIONS).table)


def test_a_small_extract_by_onset_is_not_added_again():
    whole = cases(61)[::12]
    data = read(whole[whole["reported"] <= day(60)], **OPTIONS)
    data, _ = data.merged(read_update(whole[whole["onset"] > day(50)], data.options))
    pd.testing.assert_frame_equal(data.table, read(whole, **OPTIONS).table)


def test_a_corrected_first_onset_of_an_extract_is_not_counted_twice():
    rows = cases(60)
    rows.loc[rows.index[-1], "onset"] = day(5)
    data, whole = read(rows, **OPTIONS), cases(61)
    data, _ = data.merged(read_update(whole[whole["reported"] > day(50)], data.options))
    pd.testing.assert_frame_equal(data.table, read(whole, **OPTIONS).table)


def test_a_late_case_that_matches_one_of_the_same_day_is_added():
    data = read(cases(60), **OPTIONS)
    rows = cases(60).query("reported == reported.max()").nlargest(1, "onset")
    later, _ = data.merged(read_update(rows, data.options))
    assert later.table["value"].sum() == data.table["value"].sum() + 1


def test_a_group_that_has_gone_from_the_list_is_named():
    data = read(cases(60), group="region", **OPTIONS)
    _, changes = data.merged(read_update(cases(61).query("region == 'North'"), data.options))
    [warning] = [note for note in changes._notes if note.is_doubt]
    assert "no row for 'South'" in warning.text


@pytest.mark.parametrize("late", [8, 365])
def test_a_mistyped_last_report_is_named(warnings_of, late):
    rows = cases(60)
    assert not warnings_of(read(rows, **OPTIONS))
    rows.loc[rows.index[-1], "reported"] = day(60 + late)
    data = read(rows, **OPTIONS)
    assert warnings_of(data) == {"detached-dates"}
    assert f"{day(60 + late):%Y-%m-%d}, and has only 1 case" in data.notes[-1]


def test_weekly_batches_and_the_tail_of_an_outbreak_pass(warnings_of):
    batches = cases(62).assign(reported=lambda rows: rows["reported"] + pd.offsets.Week(weekday=0))
    last = batches["reported"] == batches["reported"].max()
    assert not warnings_of(read(batches[~last | (last.cumsum() == 1)], **OPTIONS))
    fading = pd.DataFrame({"date": day(np.repeat([0, 1, 2, 3, 5, 8, 20], [9, 7, 5, 3, 2, 1, 1]))})
    assert not warnings_of(read(fading, line_list=True))


@pytest.mark.parametrize(
    ("name", "expected"), [("n", {"looks-aggregated"}), ("doses", set()), ("case_number", set())]
)
def test_a_tally_that_is_read_as_a_line_list_is_queried(warnings_of, name, expected):
    rows = cases(60).groupby(["onset", "region"]).size().reset_index(name=name)
    assert warnings_of(read(rows, line_list=True, incomplete=0)) == expected


def test_a_start_decades_before_the_first_case_is_no_limit():
    plain = read(cases(60), **OPTIONS).table
    pd.testing.assert_frame_equal(read(cases(60), from_="1970-01-01", **OPTIONS).table, plain)


def test_new_weekdays_do_not_make_weekly_totals_daily():
    options = {"line_list": True, "aggregate": "week"}
    data = read(pd.DataFrame({"date": day(np.array([0, 7, 14, 21]))}), **options)
    data, changes = data.merged(
        read_update(pd.DataFrame({"date": day(np.array([30]))}), data.options)
    )
    assert data.step_days == 7
    assert "now-daily" not in {note.code.value for note in changes._notes}


def test_an_update_says_that_it_takes_no_new_options(daily):
    data = read(daily([5, 6, 7]))
    with pytest.raises(InputError, match=r"--missing.*An update keeps the run's options"):
        read_update(daily([5, 6, "pending"]), data.options)
