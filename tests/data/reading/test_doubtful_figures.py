"""Figures that can be read, but may not be what they are taken for."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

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


@pytest.mark.parametrize("shown_as", ["0%", "0.00%", "0.0%", "General"])
def test_fractions_that_a_workbook_shows_as_percentages(shown_as, tmp_path, warnings_of):
    book, path = Workbook(), tmp_path / "tests.xlsx"
    book.active.append(["date", "Percent positive"])
    for date, share in zip(ONSETS[::21], [0.04, 0.12, 0.09, 0.3], strict=False):
        book.active.append([date, share])
        book.active.cell(book.active.max_row, 2).number_format = shown_as
    book.save(path)
    with pytest.raises(InputError, match=r"--measure proportion if 0\.04 means 4\.0%"):
        read(path)
    data = read(path, measure="percent")
    assert "If it means 30%, give --measure proportion." in " ".join(data.notes)
    assert warnings_of(data) == (set() if shown_as == "General" else {"looks-like-other-measure"})
    assert not warnings_of(read(path, measure="proportion"))


def test_small_percentages_with_their_sign_are_not_queried(daily):
    assert "proportion" not in " ".join(read(daily(["0.2%", "0.1%"]), measure="percent").notes)


def test_a_sum_of_rates_is_queried(daily, warnings_of):
    places = pd.concat([daily([4.5, 3.1, 5.2]), daily([1.5, 2.5, 0.5])])
    assert warnings_of(read(places, measure="rate", duplicates="sum")) == {"rates-added"}
    assert not warnings_of(read(places, measure="rate", duplicates="first"))


def test_a_tally_that_leaves_out_its_zeros_is_queried(daily, warnings_of):
    tally = [1, None, 2, 1, None, None, 3] * 5
    assert warnings_of(read(daily(tally))) == {"may-mean-zero"}
    for gaps in ("zero", "missing"):
        assert not warnings_of(read(daily(tally), gaps=gaps))
    assert not warnings_of(read(daily([0, *tally])))
    assert not warnings_of(read(daily([count and 9 * count for count in tally])))
