"""The tables that alarms are scored from are read or plainly refused."""

from contextlib import suppress

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from epitide import InputError
from epitide.scoring.known_outbreaks import read_chances, read_outbreaks

ODD = st.sampled_from(["", "NA", "-1", "2", "1e999", "x", "2021-13-01", "1800-01-01", "total"])
DATES = st.sampled_from(["2021-01-02", "2021-01-09", "2021-W03"])
GROUPS = st.sampled_from(["Cork", "mayo"])


def tables(**columns):
    row = st.fixed_dictionaries(columns)
    spoilt = st.builds(
        lambda own, name, cell: own | {name: cell}, row, st.sampled_from([*columns]), ODD
    )
    return st.lists(row | spoilt, min_size=1, max_size=3).map(pd.DataFrame)


@settings(max_examples=60)
@given(tables(group=GROUPS, date=DATES, p_outbreak=st.sampled_from(["0", "0.5", "1"])))
def test_any_table_of_chances(table):
    with suppress(InputError):
        assert read_chances(table)["p_outbreak"].between(0, 1).all()


@settings(max_examples=60)
@given(tables(group=GROUPS, first=DATES, last=DATES))
def test_any_table_of_outbreaks(table):
    with suppress(InputError):
        found = read_outbreaks(table, ["Cork", "Mayo"], None)
        assert (found["first"] <= found["last"]).all()
