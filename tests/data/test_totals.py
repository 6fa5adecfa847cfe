from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epitide
from epitide.data import Data
from tests.helpers import frame

DAYS = pd.date_range("2021-01-04", periods=12)


def places(**counts):
    return pd.concat(frame(own, step_days=7).assign(place=name) for name, own in counts.items())


def summed(table, **options):
    return epitide.read(table, **{"group": "place"} | options)._with_totals()


def values(data, group="(all)"):
    return data.series(group).counts[:, 0].tolist()


def test_every_margin_of_a_line_list_is_summed():
    rng, labels = np.random.default_rng(1), {"disease": ["flu", "rsv"], "age": ["0-4", "5+", "65+"]}
    cases = pd.DataFrame({name: rng.choice(own, 200) for name, own in labels.items()})
    cases["date"] = rng.choice(DAYS, 200)
    data = summed(cases, line_list=True, group=list(labels))
    combinations = list(product(*([*own, "(all)"] for own in labels.values())))
    assert set(data.groups) == set(map(" / ".join, combinations))
    for parts in combinations:
        chosen = cases[((cases[list(labels)] == list(parts)) | np.isin(parts, "(all)")).all(axis=1)]
        assert values(data, " / ".join(parts)) == [(chosen["date"] == day).sum() for day in DAYS]


def test_a_sum_that_repeats_another_series_is_left_out():
    table = places(a=[1, 2], b=[3, 4]).assign(disease="flu")
    assert summed(table, group=["disease", "place"]).groups == ("flu / (all)", "flu / a", "flu / b")
    assert summed(places(a=[1, 2])).groups == ("a",)


@pytest.mark.parametrize("name", ["Total", "Austria"])
def test_a_file_with_its_own_total_is_not_counted_twice(name):
    parts = np.random.default_rng(1).poisson(30, (3, 20))
    table = places(**dict(zip("abc", parts, strict=True)), **{name: parts.sum(axis=0)})
    assert "(all)" not in summed(table).groups


def test_a_total_is_unknown_only_while_much_of_it_is_missing():
    table = places(large=[100, 100, None, 100], other=[50] * 4, small=[2, None, 2, 2])
    np.testing.assert_array_equal(values(summed(table)), [152, 150, np.nan, 152])


def test_denominators_are_summed_too():
    table = places(a=[1, 2], b=[3, 4]).assign(tested=[10, 20, 30, 40])
    series = summed(table, count="cases", denominator="tested").series("(all)")
    assert series.denominators[:, 0].tolist() == [40, 60]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 50), min_size=16, max_size=16), st.sampled_from([True, False]))
def test_a_total_of_late_reports_is_the_sum_as_it_stood_on_each_day(counts, replaces):
    rows = list(product("ab", DAYS[:4], [0, 1]))
    table = pd.DataFrame(rows, columns=["place", "date", "late"]).assign(cases=counts)
    delays = table.pop("late") * table["place"].map({"a": 1, "b": 3})
    table["sent"] = table["date"] + pd.to_timedelta(delays, "D")
    data = summed(table, date="date", **{"vintage" if replaces else "report_date": "sent"})
    for then in map(data.as_of, DAYS[:7]):
        assert values(then) == np.add(values(then, "a"), values(then, "b")).tolist()


def test_saved_totals_follow_new_rows_and_new_groups():
    data = Data.from_saved(summed(places(a=[1, 2], b=[3, 4])).to_saved())
    newer = epitide.read(places(a=[1, 2, 5], b=[3, 4, 5], c=[1, 1, 1]), group="place")
    merged, changes = data.merged(newer)
    assert values(merged) == [5, 7, 11]
    assert "(all)" in changes.groups and len(changes.added) == 5
    assert not merged.merged(newer)[1]
