"""Files that an operator gives by mistake, and columns that are not what they seem."""

import numpy as np
import pandas as pd
import pytest

from epitide.data import read, read_with
from epitide.errors import InputError

COUNTS = np.random.default_rng(1).poisson(60, 30)


def warnings_of(notes):
    return " ".join(text for text in notes if text.startswith("Warning:"))


def update(first, second, **options):
    data = read(first, **options)
    return data.merged(read_with(second, data.options.for_update()))[1].describe()


def test_running_totals_cannot_replace_counts(daily):
    with pytest.raises(InputError, match=r"running totals.*--cumulative"):
        update(daily(COUNTS[:25]), daily(COUNTS.cumsum()))


def test_counts_cannot_continue_running_totals(daily):
    totals = daily(COUNTS.cumsum())
    with pytest.raises(InputError, match="as counts would"):
        update(totals[:23], daily(COUNTS)[23:], cumulative=True)
    restarted = totals[23:].assign(cases=COUNTS[23:].cumsum())
    assert "7 new values" in update(totals[:23], restarted, cumulative=True)[0]


def test_totals_that_started_again_may_have_corrections(daily):
    restarted = COUNTS[:15].cumsum()
    restarted[[5, 10]] = restarted[[4, 9]] - 1
    totals = daily(np.append(10_000 + COUNTS.cumsum(), restarted))
    assert "new values" in update(totals[:30], totals[30:], cumulative=True)[0]


def test_the_same_weeks_cannot_come_under_another_weekday(daily):
    weeks = daily(COUNTS, "W-MON")
    with pytest.raises(InputError, match=r"by Mondays.*by Sundays"):
        update(weeks[:25], daily(COUNTS, "W-SUN"))


def test_a_renamed_group_is_not_added_to_the_totals_twice(daily):
    def places(name):
        return pd.concat([daily(COUNTS).assign(place=name), daily(COUNTS[::-1]).assign(place="S")])

    said = update(places("N"), places("North"), group="place")
    assert "'North' looks like 'N'" in warnings_of(said)
    with pytest.raises(InputError, match="totals would be wrong"):
        read(places("N"), group="place")._with_totals().merged(read(places("North"), group="place"))


def test_a_change_to_the_imports_alone_is_described(daily):
    first, second = (daily(COUNTS).assign(abroad=[0] * 28 + [n, n]) for n in (1, 9))
    said = update(first, second, count="cases", imported="abroad")
    assert said == ("Revised imported cases: 2 values, dated 2021-03-29 to 2021-03-30.",)


def test_a_column_that_joins_a_sum_is_named(daily):
    first = daily(COUNTS).assign(north=COUNTS[::-1]).rename(columns={"cases": "south"})
    assert "'west'" in " ".join(update(first, first.assign(west=5), sum_columns=True))
    assert "rates of several columns" in warnings_of(
        read(first, sum_columns=True, measure="rate").notes
    )


def test_a_chosen_column_of_whole_numbers_is_only_queried_for_its_name(daily):
    alerts = daily(COUNTS).rename(columns={"cases": "heart_rate_alerts"})
    assert "sounds like rates" in warnings_of(read(alerts, count="heart_rate_alerts").notes)


def test_a_steady_rise_can_go_on(daily):
    rise = COUNTS.cumsum()
    assert not warnings_of(update(daily(rise[:15]), daily(rise)))


def test_a_great_change_to_most_counts_is_a_warning(daily):
    assert "most counts" in warnings_of(update(daily(COUNTS[:25]), daily(COUNTS * 3)))
    recent = COUNTS * np.repeat([1, 3], [19, 11])
    assert not warnings_of(update(daily(COUNTS[:25]), daily(recent)))


@pytest.mark.parametrize("last", [COUNTS[11], 6])
def test_a_file_cut_short_is_a_warning(daily, last):
    said = update(daily(COUNTS), daily([*COUNTS[:11], last]))
    assert "ends on 2021-03-12, and the earlier data on 2021-03-30" in warnings_of(said)


def test_a_few_revised_rows_are_not_a_file_cut_short(daily):
    assert not warnings_of(update(daily(COUNTS), daily(COUNTS + 1)[20:25]))


def test_a_renamed_column_is_explained(daily):
    with pytest.raises(InputError, match=r"no column 'cases', which the run was fitted with"):
        update(daily(COUNTS), daily(COUNTS).rename(columns={"cases": "positives"}))


def test_a_total_is_not_a_group_and_a_rising_group_is_queried(daily):
    table = daily(COUNTS).rename(columns={"cases": "North"}).assign(South=COUNTS.cumsum())
    table["Total"] = table["North"] + table["South"]
    data = read(table, group_columns=True)
    assert data.groups == ("North", "South")
    assert "Left 'Total' out of the groups" in " ".join(data.notes)
    assert "'South' hardly ever fall" in warnings_of(data.notes)
    assert read_with(table, data.options.for_update()).groups == data.groups
