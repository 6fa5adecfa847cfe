"""Views of the past hold nothing later, and merging equals reading the whole file."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from epitide.data import Data, ReadOptions, read, read_with
from epitide.errors import InputError
from epitide.options.declaring import as_plain, from_plain

START = pd.Timestamp("2021-03-01")
KINDS = {
    "plain": {"cumulative": False},
    "zero": {"gaps": "zero", "cumulative": False},
    "carried": {"gaps": "carried", "cumulative": False},
    "cumulative": {"cumulative": True},
    "vintage": {"vintage": "known", "cumulative": False},
    "vintage of totals": {"vintage": "known", "cumulative": True},
    "sparse vintage": {"vintage": "known", "gaps": "zero", "cumulative": False},
    "triangle": {"report_date": "known"},
    "line list": {"line_list": True},
    "dated line list": {"line_list": True, "report_date": "known"},
}
quick = settings(max_examples=4, derandomize=True, deadline=None)
seeds, cuts = st.integers(0, 10**6), st.integers(8, 22)


def example(kind, seed):
    """Rows with gaps, corrections and a group that starts late, and the options that read them."""
    random, options = np.random.default_rng(seed), KINDS[kind]
    delays = 4 if "known" in options.values() else 1
    rows = [
        (place, day, day + delay, random.integers(-2, 20) + 9 * day * ("cumulative" in kind))
        for place, first in (("a", 0), ("b", 12))
        for day in range(first, 24)
        for delay in range(delays)
        if (place == "a" and delay == 0 and day < 3) or random.random() < 0.7
    ]
    frame = pd.DataFrame(rows, columns=["place", "date", "known", "cases"])
    for name in ("date", "known"):
        frame[name] = START + pd.to_timedelta(frame[name], "D")
    if "line_list" in options:
        frame = frame.loc[frame.index.repeat(frame["cases"].abs() % 3 + 1)]
    return frame, {"date": "date", "group": "place", **options}


def assert_same(one, other):
    assert (one.groups, one.step_days) == (other.groups, other.step_days)
    assert_frame_equal(one.table, other.table)
    assert_frame_equal(one.adjustments, other.adjustments)
    for group in one.groups:
        assert one.series(group).start == other.series(group).start
        assert_array_equal(one.series(group).carried, other.series(group).carried)


def saved_and_loaded(data):
    def through_json(value):
        if isinstance(value, dict):
            return {key: through_json(item) for key, item in value.items()}
        if isinstance(value, np.ndarray):
            assert value.dtype != object
            return value.copy()
        return json.loads(json.dumps(value))

    return Data.from_saved(through_json(data.to_saved()))


@pytest.mark.parametrize("kind", KINDS)
@quick
@given(seeds, cuts)
def test_the_past_is_the_file_as_it_stood(kind, seed, cut):
    frame, options = example(kind, seed)
    day = frame["known"][frame["known"] >= START + pd.Timedelta(days=cut - 2)].min()
    then = read(frame[frame["known"] <= day], **options)
    assert_same(read(frame, **options).as_of(day), then)
    assert_same(read(frame, as_of=day, **options), then)
    assert_same(saved_and_loaded(read(frame, **options).as_of(day)), then)


@pytest.mark.parametrize("kind", KINDS)
@quick
@given(seeds, cuts)
def test_new_rows_or_a_whole_file_give_the_whole_file(kind, seed, cut):
    frame, options = example(kind, seed)
    new = frame["known"] > START + pd.Timedelta(days=cut - 2)
    whole, older = read(frame, **options), saved_and_loaded(read(frame[~new], **options))
    for rows in (frame[new], frame):
        newer = read_with(rows, older.options.for_update())
        merged, changes = older.merged(newer)
        assert changes
        assert_same(merged, whole)
        again, changes = saved_and_loaded(merged).merged(newer)
        assert not changes
        assert_same(again, whole)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "known" in KINDS[kind].values()])
def test_arrivals_replay_every_view_of_the_past(kind):
    frame, options = example(kind, 1)
    data = read(frame, **options)
    arrivals = data.arrivals("a")
    for day in pd.date_range(START, periods=28, freq="2D"):
        seen = arrivals[arrivals["arrived"] <= day].drop_duplicates("date", keep="last").dropna()
        table = data.only(["a"]).as_of(day).table
        assert_array_equal(seen[["date", "value"]], table[["date", "value"]])


def test_parts_add_up_and_vintages_replace(read_text):
    text = "date,known,n\n2021-03-01,2021-03-01,4\n2021-03-01,2021-03-03,6\n"
    assert list(read_text(text, report_date="known").arrivals("all")["value"]) == [4, 10]
    assert list(read_text(text, vintage="known").arrivals("all")["value"]) == [4, 6]
    with pytest.raises(InputError, match="swapped"):
        read_text(text.replace("03-03", "03-20"), date="known", vintage="date")


def test_a_blank_withdraws_a_value_unless_its_row_publishes_another(read_text):
    text = "date,known,a,b\n2021-03-01,2021-03-01,4,\n2021-03-01,2021-03-03,,6\n"
    assert list(read_text(text, vintage="known", count=["a", "b"]).table["value"]) == [4, 6]
    assert list(read_text(text, vintage="known", count="a").table["value"]) == [4]
    withdrawn = read_text(text + "2021-03-01,2021-03-04,,", vintage="known", count="a")
    assert withdrawn.table.empty
    assert list(withdrawn.as_of("2021-03-03").table["value"]) == [4]


def test_changes_tell_additions_from_revisions_and_removals(daily):
    merged, changes = read(daily([5, 3, 6, 2, 7, 4])).merged(read(daily([5, 9, 6, None, 7, 4, 8])))
    assert list(merged.table["value"]) == [5, 9, 6, 7, 4, 8]
    assert list(changes.added["value"]) == [8]
    assert_array_equal(changes.revised[["before", "after"]], [[3, 9], [2, np.nan]])
    assert "2021-03-02, from 3 to 9" in changes.describe()[1]


def test_a_few_revised_rows_remove_nothing(daily):
    older = read(daily([5, 3, 6, 2, 7, 4]))
    merged, _ = older.merged(read(daily([1, None, None, None, None, None, 8])))
    assert list(merged.table["value"]) == [1, 3, 6, 2, 7, 4, 8]


def test_one_row_is_read_as_the_first_file_was(read_text):
    older = read_text("Tag;Summe\n18/01/2021;400\n25/01/2021;900", cumulative=True)
    options = from_plain(ReadOptions, json.loads(json.dumps(as_plain(older.options))))
    newer = read_text("Tag;Summe\n01/02/2021;1.250", read_with, options=options)
    merged, _ = older.merged(newer)
    assert (merged.step_days, list(merged.table["value"])) == (7, [400, 500, 350])


def test_single_rows_find_their_step_together(daily):
    rows = daily([5, 6, 7], "7D")
    merged, _ = read(rows[:1]).merged(read(rows[1:2]))
    assert merged.step_days == 7


def test_a_new_column_joins_the_sum(daily):
    older = read(daily([1, 2]).assign(b=1, total=[2, 3]), sum_columns=True)
    newer = read_with(daily([1, 2]).assign(b=1, c=10, total=[12, 13]), older.options)
    assert list(newer.table["value"]) == [12, 13]


def test_late_cases_are_added_to_a_line_list_and_a_new_edition_replaces_it(daily):
    def cases(counts):
        frame = daily(counts)
        return read(frame.loc[frame.index.repeat(frame["cases"]), ["date"]], line_list=True)

    older = cases([10, 20, 30])
    assert list(older.merged(cases([0, 1, 4, 9]))[0].table["value"]) == [10, 21, 34, 9]
    assert list(older.merged(cases([7, 12, 20, 9]))[0].table["value"]) == [7, 12, 20, 9]
    assert list(older.merged(cases([0, 0, 33, 9]))[0].table["value"]) == [10, 20, 33, 9]
    with pytest.raises(InputError, match="unclear"):
        older.merged(cases([0, 10, 12, 9]))


def test_unlike_data_and_mistyped_years_are_not_merged(daily):
    older = read(daily([5, 3, 6, 2, 7]))
    with pytest.raises(InputError, match="--cumulative"):
        older.merged(read(daily([5, 6]), cumulative=True))
    with pytest.raises(InputError, match="streams"):
        older.merged(read(daily([5]), count="deaths=cases"))
    with pytest.raises(InputError, match="2022-03-06 is far"):
        older.merged(read(pd.DataFrame({"date": ["2022-03-06"], "cases": [4]})))


def test_a_view_from_before_the_first_row_is_empty_and_can_be_merged(daily):
    data = read(daily([5, 3]), gaps="zero")
    nothing = data.as_of("2020-01-01")
    assert nothing.groups == ()
    assert_same(nothing.merged(data)[0], data)
    assert not data.merged(nothing)[1]


def test_arrivals_start_at_the_first_figure(read_text):
    text = "date,known,n\n2021-03-01,2021-03-01,n/a\n2021-03-02,2021-03-02,6\n"
    assert list(read_text(text, vintage="known", gaps="zero").arrivals("all")["value"]) == [6]


@pytest.mark.parametrize("kind", KINDS)
def test_a_view_of_the_past_catches_up_with_its_own_file(kind):
    frame, options = example(kind, 2)
    data = read(frame, **options)
    assert_same(data.as_of("2021-03-15").merged(data)[0], data)
