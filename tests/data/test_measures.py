"""Figures that are not plain counts: rates, shares, denominators, imports and intervals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from epitide.csv_text import to_csv
from epitide.data import Data, Measure, read, read_with
from epitide.errors import InconsistentState, InputError

NAN = np.nan
RICH = {"count": "cases", "denominator": "tests", "imported": "abroad"}


@pytest.fixture
def rich(daily):
    return daily(["7", "<5", "12", "1-4"]).assign(tests=[70, 3, 90, 80], abroad=[1, None, 0, 4])


def assert_rich(series):
    assert_array_equal(series.counts[:, 0], [7, 2, 12, 3])
    assert_array_equal(series.denominators[:, 0], [70, 3, 90, 80])
    assert_array_equal(np.hstack(series.bounds), [[NAN, NAN], [0, 3], [NAN, NAN], [1, 4]])
    assert_array_equal(series.imported, [1, 0, 0, 4])


def test_what_goes_with_a_count_survives_every_view(rich, read_text):
    data = read(rich, **RICH)
    first = read(rich[:3].assign(tests=99), **RICH)
    merged, changes = first.merged(read_with(rich, first.options.for_update()))
    printed = read_text(to_csv(data.table))
    for view in (data, merged, printed, data.only("all"), Data.from_saved(data.to_saved())):
        assert_rich(view.series("all"))
    assert changes
    later = data.as_of("2021-03-02").series("all", through="2021-03-03").after(1)
    assert_array_equal(later.denominators[:, 0], [3, NAN])
    assert_array_equal(later.bounds[1][:, 0], [3, NAN])
    assert_array_equal(later.imported, [0, 0])


def test_a_revised_denominator_alone_is_a_change(rich):
    data = read(rich, **RICH)
    assert not data.merged(data)[1]
    assert data.merged(read(rich.assign(tests=99), **RICH))[1]
    with pytest.raises(InputError, match="with --denominator"):
        data.merged(read(rich, count="cases", imported="abroad"))


def test_vintages_and_parts_carry_their_denominators(rich):
    early = rich.assign(cases=1, tests=5, abroad=0, on="2021-03-04")
    data = read(pd.concat([early, rich.assign(on="2021-03-09")]), vintage="on", **RICH)
    assert_rich(data.series("all"))
    assert data.as_of("2021-03-05").series("all").bounds is None
    parts = read(pd.concat([early, early.assign(on="2021-03-09")]), report_date="on", **RICH)
    assert_array_equal(parts.series("all").denominators, 10)
    assert_array_equal(parts.as_of("2021-03-05").series("all").denominators, 5)


def test_data_saved_before_there_were_extras_still_open(daily, rich):
    saved = read(daily([4, 2, 5]), period="day").to_saved()
    del saved["extras"], saved["holidays"], saved["options"]["measure"]
    assert Data.from_saved(saved).measures == {"cases": Measure.COUNT}
    with pytest.raises(InconsistentState):
        Data.from_saved(read(rich, **RICH).to_saved() | {"extras": {"slack": np.zeros(1)}})


def test_each_stream_has_its_own_measure(daily):
    frame = daily([4, 9, 2]).assign(copies=["0.125", "<0.5", "<LOD"], positive=["3%", "4.5%", "0%"])
    measure = ["copies=concentration", "positive=percent"]
    series = read(frame, count=["cases", "copies", "positive"], measure=measure).series("all")
    assert series.measures == ("count", "concentration", "percent")
    assert_array_equal(series.counts.T, [[4, 9, 2], [0.125, 0.25, 0.0625], [3, 4.5, 0]])
    assert_array_equal(series.bounds[1][:, 1], [NAN, 0.5, 0.125])


def test_a_measure_picks_its_column_and_its_unit_changes_nothing_else(daily):
    rates = np.array([0.09, 0.08, *[NAN] * 6, 0.6])
    small, large = (
        read(daily(rates * unit).rename(columns={"cases": "rate"}).assign(n=3), measure="rate")
        for unit in (1, 1000)
    )
    assert_allclose(small.series("all").own_counts("cases")[-1], 0.6 / 7)
    assert_allclose(large.series("all").own_counts("cases")[-1], 600 / 7)


def test_rows_that_are_added_up_add_their_denominators(daily):
    rows = pd.concat([daily([10, 20]).assign(tests=100), daily([50, 60]).assign(tests=300)])
    options = {"denominator": "tests", "duplicates": "sum"}
    counts, shares = (read(rows, measure=m, **options).series("all") for m in ("count", "percent"))
    assert_array_equal(counts.counts[:, 0], [60, 80])
    assert_allclose(shares.counts[:, 0], [40, 50])
    assert_array_equal([counts.denominators, shares.denominators], 400)
    with pytest.raises(InputError, match="cannot be added up"):
        read(rows, count="cases", measure="percent", duplicates="sum")


def test_running_totals_of_tests_and_imports_are_differenced_too(daily):
    frame = daily(["<5", "6", "15", "20"]).assign(tests=[10, 30, 70, 72], abroad=[1, 3, None, 4])
    series = read(frame, cumulative=True, **RICH).series("all")
    assert_array_equal(series.counts[:, 0], [2, 4, 9, NAN])
    assert_array_equal(series.denominators[:, 0], [10, 20, 40, 2])
    assert_array_equal(series.imported, [1, 2, 0, 1])


def test_a_line_list_marks_its_imported_cases():
    cases = pd.DataFrame({"date": ["2021-03-01"] * 3, "origin": ["Imported", "local", ""]})
    series = read(cases, line_list=True, imported="origin").series("all")
    assert (series.counts[0, 0], series.imported[0]) == (2, 1)


def test_suppressed_cells_in_wide_tables_and_sums(read_text):
    text = "place,2021-01-01,2021-01-02,2021-01-03\na,<5,<5,<5\nb,7,1-4,9"
    assert_array_equal(read_text(text, group="place").series("a").bounds[1], 4)
    low, high = read_text(text, duplicates="sum").series("all").bounds
    assert (low[:, 0].tolist(), high[:, 0].tolist()) == ([7, 1, 9], [11, 8, 13])


@pytest.mark.parametrize(
    ("columns", "options", "said"),
    [
        ({"value": [0.2, 1.4, 2.7, 3.1]}, {}, "--measure rate, percent"),
        ({"value": [0, 0, 0.3, 0.4]}, {}, "--measure"),
        ({"value": [0.02, 0.04, 0.3, 0.1]}, {"fractions": "round"}, "into zeros.*--measure"),
        ({"% positive": [8, 1, 5, 3]}, {}, "--measure percent"),
        ({"cases_per_100k": [8, 1, 5, 3]}, {}, "--measure rate"),
        ({"value": ["8%", "1%", "5%", "3%"]}, {}, "row 1.*--measure percent"),
        ({"value": [8, 101, 5, 3]}, {"measure": "percent"}, "row 2.*over 100"),
        ({"value": [0.5, 0.2, 12, 3]}, {"measure": "proportion"}, "row 3.*--measure percent"),
        ({"pos": [1, 9, 2, 2], "n": 8}, {"denominator": "n"}, "row 2.*more than its denominator"),
        ({"pos": 1, "n": 8}, {"denominator": "n", "measure": "rate"}, "counts and shares"),
        ({"a": 1, "b": 2, "n": 8}, {"count": ["a", "b"], "denominator": "n"}, "STREAM=COLUMN"),
        ({"value": 1}, {"measure": "death=rate"}, "no stream 'death'"),
        ({"value": 1}, {"measure": "ratio"}, "Did you mean 'rate'"),
        ({"value": 1}, {"measure": "percent", "cumulative": True}, "add up"),
        ({"value": 1}, {"zero": "-", "missing": "-"}, "Drop one"),
        ({"cases": ["4-1", 1, 2, 3]}, {}, "row 1.*holds no count"),
        ({"cases": [">100", 1, 2, 3]}, {}, "row 1.*--missing '>100'"),
    ],
)
def test_a_refusal_names_the_remedy(columns, options, said):
    frame = pd.DataFrame({"date": pd.date_range("2021-03-01", periods=4), **columns})
    with pytest.raises(InputError, match=said):
        read(frame, **options)


def test_rounding_that_hides_a_rise_is_warned_of(daily, warnings_of):
    assert warnings_of(read(daily([0.4, 0.7, 0.6, 1.4]), fractions="round")) == {"coarse-rounding"}
    assert not warnings_of(read(daily([40.4, 70.7, 60.6, 81.4]), fractions="round"))
    named = daily([8, 1, 5]).rename(columns={"cases": "pct"})
    assert not warnings_of(read(named, measure="count"))
