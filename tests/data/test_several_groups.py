"""Several group columns give a series for each combination, which side tables can name."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epitide
from epitide.data import Data, read, read_history, read_populations, read_with
from epitide.errors import InputError
from epitide.scoring.known_outbreaks import read_outbreaks
from tests.helpers import QUICK

BY = ["disease", "district"]
GROUPS = ("flu / North", "flu / South", "measles / North", "measles / South")


@pytest.fixture(scope="module")
def cases():
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "date": random.choice(pd.date_range("2021-03-01", periods=14), 200),
            "disease": random.choice(["flu", "measles"], 200),
            "district": random.choice(["North", "South"], 200),
        }
    )


def test_each_combination_is_counted(cases):
    table = read(cases, line_list=True, group=BY).table.query("value > 0")
    expected = cases.groupby([*BY, "date"]).size()
    assert list(table["value"]) == list(expected)
    assert list(table["group"]) == [f"{one} / {other}" for one, other, _ in expected.index]


def test_a_lone_column_is_held_as_it_always_was(cases):
    assert read(cases, line_list=True, group=["Disease"]).options.group == "disease"
    with pytest.raises(InputError, match=r"no column 'age' \(--group\)"):
        read(cases, line_list=True, group=["disease", "age"])


def test_new_rows_join_their_combination_or_start_one(cases):
    first = Data.from_saved(read(cases, line_list=True, group=BY).to_saved())
    rows = pd.DataFrame({"date": "2021-03-15", "disease": ["FLU.", "mumps"], "district": "North"})
    merged, changes = first.merged(read_with(rows, first.options.for_update()))
    assert changes.new_groups == ("mumps / North",)
    assert merged.series("flu / North").counts[-1] == 1
    assert list(merged.series("mumps / North").counts[:, 0]) == [0] * 14 + [1]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sets(st.tuples(*[st.sampled_from(["a", "b", "a / b", "b / a", "/", ""])] * 2), min_size=1)
)
def test_different_combinations_never_share_a_name(pairs):
    rows = pd.DataFrame(sorted(pairs), columns=BY).assign(date="2021-03-01")
    assert len(read(rows, line_list=True, group=BY).groups) == len(pairs)


def test_labels_at_the_top_of_nested_blocks_are_filled_down(read_text):
    text = (
        "disease,district,date,cases\nflu,North,2021-03-01,1\n,,2021-03-02,2\n"
        ",South,2021-03-01,3\n,,2021-03-02,4\nmeasles,North,2021-03-01,5\n,,2021-03-02,6\n"
    )
    table = read_text(text, group=BY).table
    assert list(table["group"]) == list(np.repeat(GROUPS[:3], 2))


def test_a_side_table_needs_only_the_columns_that_it_varies_by(cases, tmp_path):
    sizes = pd.DataFrame({"district": ["north", "South"], "population": [100, 200]})
    expected = dict(zip(GROUPS, [100, 200] * 2, strict=True))
    assert read_populations(sizes, BY, groups=GROUPS) == expected
    whole = pd.DataFrame({"group": GROUPS, "population": [100, 200] * 2})
    assert read_populations(whole, BY, groups=GROUPS) == expected
    past = pd.DataFrame({"disease": "flu", "date": ["2020-01-01", "2020-01-08"], "value": [3, 4]})
    history = read_history(past, BY, groups=GROUPS)
    assert history.groupby("group")["value"].sum().to_dict() == dict.fromkeys(GROUPS[:2], 7)
    known = pd.DataFrame(
        [["measles", "South", "2021-03-02", "2021-03-05"]], columns=[*BY, "first", "last"]
    )
    assert list(read_outbreaks(known, GROUPS, BY)["group"]) == ["measles / South"]
    (tmp_path / "off.csv").write_text("district,date\nNorth,2021-03-08\n,2021-03-09\n")
    data = read(cases, line_list=True, group=BY, holidays=tmp_path / "off.csv")
    assert [len(data.holidays(g, "2021-03-01", "2021-03-31")) for g in GROUPS] == [2, 1, 2, 1]


def test_a_run_keeps_its_combinations_and_warns_of_a_side_tables_encoding(cases, tmp_path):
    cases = cases.assign(district="Łódź")
    (tmp_path / "sizes.csv").write_bytes("district,population\nŁódź,90000\n".encode("cp1250"))
    data = read(cases, line_list=True, group=BY, until="2021-03-12")
    run = epitide.fit(data, population=tmp_path / "sizes.csv", horizon=1, **QUICK)
    run.save(tmp_path / "run")
    run = epitide.load(tmp_path / "run").update(cases)
    assert not run.failures and run.data.table["value"].sum() == len(cases)
    assert set(run.estimates["group"]) == {"flu / Łódź", "measles / Łódź"}
    assert any("sizes.csv" in warning and "cp1250" in warning for warning in run.warnings)
