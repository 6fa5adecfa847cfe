"""Figures that can be read, but may not be what they are taken for."""

import numpy as np
import pandas as pd
import pytest

from epitide.data import read, read_with
from epitide.errors import InputError

ONSETS = pd.Timestamp("2021-03-01") + pd.to_timedelta(np.arange(180) // 3, "D")
CASES = pd.DataFrame({"case_id": range(180), "onset": ONSETS, "age": 40 + np.arange(180) % 2})


def test_a_case_that_is_listed_twice_is_queried(warnings_of):
    twice = pd.concat([CASES, CASES[-5:]])
    assert "5 rows that repeat an earlier one" in " ".join(read(twice, line_list=True).notes)
    assert not warnings_of(read(CASES, line_list=True))
    assert not warnings_of(read(twice.drop(columns="case_id"), line_list=True))
    assert not warnings_of(read(CASES.assign(case_id=""), line_list=True))


def test_onsets_are_queried_if_their_report_dates_go_unused(warnings_of):
    cases = CASES.assign(reported=ONSETS + pd.Timedelta(days=4))
    by_onset = {"line_list": True, "date": "onset"}
    first = read(cases[:150], **by_onset)
    assert "--report-date 'reported'" in " ".join(first.notes)
    updated, _ = first.merged(read_with(cases, first.options.for_update()))
    assert warnings_of(updated) == {"may-be-incomplete"}
    for remedy in (
        {"report_date": "reported"},
        {"incomplete": 0},
        {"date": "reported"},
        {"until": "2021-03-20"},
    ):
        assert not warnings_of(read(cases, **by_onset | remedy))


@pytest.mark.parametrize("name", ["age", "Age (years)", "case_id"])
def test_the_ages_or_identifiers_of_cases_are_not_added_up_as_counts(name):
    with pytest.raises(InputError, match=r"no column of counts.*--line-list"):
        read(pd.DataFrame({"onset": ONSETS, name: CASES["age"]}), duplicates="sum")
