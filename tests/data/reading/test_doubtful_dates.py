"""Dates that are valid, but are not the ones that were meant."""

import pandas as pd
import pytest

from epitide.data import read, read_with
from epitide.errors import InputError

COUNTS = [40, 52, 47, 38, 55] * 6


def partly_converted(dates, converted, left="%d/%m/%Y"):
    texts = [date.strftime(converted if date.day <= 12 else left) for date in dates]
    return pd.DataFrame({"date": texts, "cases": 5})


@pytest.mark.parametrize("days", [30, 60, 500])
@pytest.mark.parametrize("left", ["%d/%m/%Y", "%m/%d/%Y"])
def test_dates_that_a_spreadsheet_swapped_are_refused(days, left):
    table = partly_converted(pd.date_range("2024-10-01", periods=days), "%Y-%d-%m", left)
    with pytest.raises(InputError, match=r"row 1, .*'2024-01-10' probably means 2024-10-01"):
        read(table)


@pytest.mark.parametrize("days", [30, 60])
def test_dates_that_are_only_spelt_in_two_ways_are_read(days):
    dates = pd.date_range("2024-10-01", periods=days)
    assert list(read(partly_converted(dates, "%Y-%m-%d")).table["date"]) == list(dates)


def test_a_last_date_with_a_mistyped_month_is_queried(daily, warnings_of):
    table = daily(COUNTS)
    first = read(table[:25])
    table.loc[29, "date"] = pd.Timestamp("2021-04-30")
    assert "leap 32 days, from 2021-03-29 to 2021-04-30" in " ".join(read(table).notes)
    updated, _ = first.merged(read_with(table[25:], first.options.for_update()))
    assert warnings_of(updated) == {"detached-dates"}
    _, changes = updated.merged(read_with(daily(COUNTS), first.options.for_update()))
    assert "fit it afresh" in " ".join(changes.remarks)


def test_a_pause_is_not_queried_once_reports_have_resumed(daily, warnings_of):
    assert not warnings_of(read(daily([*COUNTS, *[None] * 40, 44, 51, 39])))
    assert not warnings_of(read(daily([*COUNTS, *[None] * 40, 44]), gaps="zero"))
