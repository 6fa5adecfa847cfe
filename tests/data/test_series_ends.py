"""The newest figures: blank, flagged, partial, or without a row or a date."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from epitide.data import Data, read, read_with
from epitide.notes import Code

COUNTS = [31, 25, 36, 28, 33, 27, 20, 9]


def test_trailing_rows_without_figures_are_named_until_they_are_filled(daily, warnings_of):
    frame = daily([3, 9, 4, "-", "-"])
    data = read(frame)
    [text] = [note.text for note in data._notes if note.code is Code.ENDS_EARLY]
    assert "2021-03-03" in text and "2021-03-05" in text
    assert "may-mean-zero" in warnings_of(data)
    assert "ends-early" not in warnings_of(data.merged(read(daily([3, 9, 4, 2, 5])))[0])
    zeros = read(frame, zero="-")
    assert (list(zeros.table["value"]), warnings_of(zeros)) == ([3, 9, 4, 0, 0], set())


def test_a_group_that_stops_long_before_the_file_is_named(daily):
    lengths = {"a": 40, "b": 38, "c": 10}
    frame = pd.concat(daily((COUNTS * 5)[:n]).assign(place=name) for name, n in lengths.items())
    notes = read(frame, group="place")._notes
    assert [note.group for note in notes if note.code is Code.ENDS_EARLY] == ["c"]


def test_a_nearly_empty_column_is_warned_of(daily, warnings_of):
    assert "mostly-blank" in warnings_of(read(daily([""] * 28 + [4, 6])))


@pytest.mark.parametrize(
    ("name", "closed", "open_"),
    [
        ("incomplete", 0, 1),
        ("is_provisional", False, True),
        ("Complete", "yes", "no"),
        ("status", "final", "Preliminary"),
        ("note", "", "Data not yet complete"),
        ("days_reported", 7, 3),
    ],
)
def test_a_flag_column_is_heeded(daily, name, closed, open_):
    frame = daily(COUNTS).assign(**{name: [closed] * 6 + [open_] * 2})
    data = read(frame)
    assert [data.as_of(f"2021-03-0{day}").incomplete_steps("all") for day in (6, 7, 8)] == [0, 1, 2]
    assert any("last 2 days" in note for note in data.notes)
    settled = read_with(frame.assign(**{name: closed}), data.options.for_update())
    merged, changes = data.merged(settled)
    assert changes and merged.incomplete_steps("all") == 0
    assert read(frame, incomplete=0).incomplete_steps("all") == 0


def test_weaker_signs_of_an_incomplete_end_are_warned_of(daily, warnings_of):
    rising = [80, 130, 135, 200, 255, 315, 340, 510, 650, 800]
    for frame in (
        daily(COUNTS).assign(provisional="yes"),
        daily([*COUNTS[:-1], "9*"]),
        daily([*rising, 430], "7D"),
    ):
        data = read(frame, cumulative=False)
        assert (warnings_of(data), data.incomplete_steps("all")) == ({"may-be-incomplete"}, 0)
    assert not warnings_of(read(daily([*rising, 720], "7D"), cumulative=False))
    assert not warnings_of(read(daily([5, 3, 6, 4, 5, 6, 4, 1], "7D")))


def test_the_range_extends_a_line_list_with_zeros():
    cases = pd.DataFrame({"date": ["2021-03-03", "2021-03-04", "2021-03-04"]})
    for end in ("until", "as_of"):
        data = read(cases, line_list=True, from_="2021-03-01", **{end: "2021-03-06"})
        assert list(data.table["value"]) == [0, 0, 1, 2, 0, 0]
    later = read_with(cases, data.options.for_update().changed(as_of=dt.date(2021, 3, 8)))
    assert len(data.merged(later)[0].table) == 8
    assert len(read(cases, line_list=True, until="2199-12-31").table) == 2


@pytest.fixture(scope="module")
def cases():
    """Growing by 5% a day. Half of the cases reported in the last two weeks have no onset."""
    random = np.random.default_rng(3)
    onset = np.repeat(np.arange(50), random.poisson(20 * 1.05 ** np.arange(50)))
    report = onset + random.poisson(3, len(onset))
    start = pd.Timestamp("2021-03-01")
    frame = (
        pd.DataFrame({"truth": onset, "report": report}).apply(pd.to_timedelta, unit="D") + start
    )
    frame["onset"] = frame["truth"].mask((report > 35) & (random.random(len(onset)) < 0.5))
    return frame[report < 50]


def listed(frame, date="onset", **options):
    return read(frame, line_list=True, date=date, report_date="report", **options)


def test_missing_onsets_are_imputed_as_whole_cases(cases):
    data = listed(cases)
    imputed, truth = data.table["value"], listed(cases, "truth").table["value"]
    assert imputed.sum() == len(cases)
    assert np.abs(imputed - truth)[-14:].mean() < 0.06 * truth[-14:].mean()
    assert Code.IMPUTED_DATES in [note.code for note in data._notes]
    assert_array_equal(listed(cases.sample(frac=1, random_state=1)).table["value"], imputed)


def test_imputing_does_not_look_ahead(cases):
    then = listed(cases[cases["report"] <= "2021-04-10"])
    assert_array_equal(listed(cases).as_of("2021-04-10").table["value"], then.table["value"])


def test_new_rows_without_onsets_use_the_delays_seen_before(cases):
    data = listed(cases, as_of="2021-04-18")
    rows = cases[cases["report"] == "2021-04-19"].assign(onset="unknown")
    table = read_with(rows, data.options.for_update()).table
    delays = (pd.Timestamp("2021-04-19") - table["date"]).dt.days
    assert np.average(delays, weights=table["value"]) == pytest.approx(3, abs=0.5)


def test_a_row_of_totals_does_not_hide_the_flags(read_text):
    rows = "".join(f"2021-03-0{day},{5 + day % 3},{int(day > 6)}\n" for day in range(1, 10))
    data = read_text(f"date,cases,incomplete\n{rows}Total,54,3\n")
    assert data.incomplete_steps("all") == 3


def updated(data, frame, **limits):
    data = Data.from_saved(data.to_saved())
    return data.merged(read_with(frame, data.options.for_update().changed(**limits)))


def test_an_update_brings_its_own_warnings_and_drops_those_of_the_old_end(daily, warnings_of):
    weeks = daily([50, 48, 53, 51, 47, 52, 49], "7D")

    def cut_short(number):
        frame = weeks[:number].copy()
        frame.loc[number - 1, "date"] -= pd.Timedelta(days=4)
        return frame

    first = read(cut_short(6))
    assert warnings_of(first) == {"partial-week"}
    second, changes = updated(first, cut_short(7))
    assert not warnings_of(second) and "2021-04-08" in changes.remarks[0]
    whole, changes = updated(second, weeks)
    assert not (warnings_of(whole) or changes.remarks)


def test_an_unchanged_line_list_adds_zeros_up_to_a_later_day():
    cases = pd.DataFrame({"date": ["2021-03-05", "2021-03-06", "2021-03-06", "2021-03-08"]})
    first = read(cases, line_list=True, from_="2021-03-01", as_of="2021-03-10")
    later, _ = updated(first, cases, as_of=dt.date(2021, 3, 12))
    assert list(later.table["value"]) == [0, 0, 0, 0, 1, 2, 0, 1, 0, 0, 0, 0]
    said = " ".join(later.notes)
    assert "from 2021-03-01" in said and "to 2021-03-12 count" in said and "2021-03-10" not in said
