"""Sums over sites, of which some have not reported."""

import numpy as np
import pandas as pd
import pytest

from epitide import InputError, read
from epitide.data import Data, read_update

DATES = pd.date_range("2024-01-01", periods=90)


def sites(late=(), mean=60, seed=1):
    """Six sites. The first few lack as many last days as `late` says."""
    rows = pd.MultiIndex.from_product([DATES, range(6)], names=["date", "site"]).to_frame(False)
    rows["cases"] = np.random.default_rng(seed).poisson(mean, len(rows))
    for site, days in enumerate(late):
        rows = rows[(rows["site"] != site) | (rows["date"] < DATES[-days])]
    return rows


def summed(rows, **options):
    return read(rows, count="cases", duplicates="sum", **options)


def test_the_series_ends_where_every_site_has_reported(warnings_of):
    data = summed(sites(late=(9, 4, 1)))
    whole = sites().groupby("date")["cases"].sum()
    assert data.table["value"].tolist() == whole[:-9].tolist()
    assert len(data.series("all")) == len(DATES) - 9
    assert warnings_of(data) == {"ends-early", "partial-sums"}


@pytest.mark.parametrize(("late", "gaps"), [(70, None), (3, "zero")])
def test_a_site_that_left_long_ago_or_had_no_cases_is_not_awaited(late, gaps):
    assert len(summed(sites(late=[late]), gaps=gaps).table) == len(DATES)


def test_files_that_leave_out_their_zeros_are_seldom_cut_short():
    files = [sites(mean=mean, seed=seed).query("cases > 0") for seed in range(8) for mean in (1, 2)]
    assert sum(len(summed(rows).adjustments) > 0 for rows in files) <= 1


def test_new_rows_and_late_sites_give_what_the_whole_file_does():
    rows = sites(late=[2])
    data = Data.from_saved(summed(rows[rows["date"] < DATES[-2]]).to_saved())
    data, _ = data.merged(read_update(rows[rows["date"] >= DATES[-2]], data.options))
    pd.testing.assert_frame_equal(data.table, summed(rows).table)
    data, _ = data.merged(read_update(sites().tail(12), data.options))
    pd.testing.assert_frame_equal(data.table, summed(sites()).table)


def test_one_sites_revision_does_not_replace_the_sum():
    data = summed(sites())
    with pytest.raises(InputError, match="sum of 6 rows, but the new file has only 1"):
        data.merged(read_update(sites().query("site == 0").tail(3), data.options))


def test_a_vintage_with_only_the_changed_rows_is_queried(warnings_of):
    first = sites().assign(published=DATES[-1])
    later = first.assign(published=DATES[-1] + pd.Timedelta(days=1))
    for revised, expected in [(later, set()), (later.head(1), {"partial-sums"})]:
        data = summed(pd.concat([first, revised]), date="date", vintage="published")
        assert warnings_of(data) == expected


def test_a_sites_running_total_does_not_come_back_as_one_days_count():
    rows = sites()
    rows["cases"] = rows.groupby("site")["cases"].cumsum()
    gappy = rows[(rows["site"] > 0) | ~rows["date"].isin(DATES[40:43])]
    counts, whole = (summed(each, cumulative=True).table["value"] for each in (gappy, rows))
    assert counts.sum() == whole.sum()
    assert counts.max() == whole[40:44].sum()


def test_a_province_that_a_wide_update_lacks_is_awaited():
    wide = sites().pivot(index="site", columns="date", values="cases").rename(columns=str)
    wide = wide.rename(index=lambda site: f"province {site}").assign(country="X").reset_index()
    labels, dates = ["site", "country"], list(wide.columns[1:-1])
    data = read(wide[labels + dates[:-3]], group="country")
    later, _ = data.merged(read_update(wide[labels + dates[-3:]][1:], data.options))
    pd.testing.assert_frame_equal(later.table, data.table)


@pytest.mark.parametrize("steps", [0, 3])
def test_a_user_can_say_how_many_sums_are_incomplete(steps):
    data = summed(sites(late=[3]), incomplete=steps)
    assert len(data.table) == len(DATES)
    assert data.incomplete_steps("all") == steps


def test_a_site_that_closes_at_weekends_is_not_awaited():
    rows = sites().head(14 * 6)
    weekends = DATES[[5, 6, 12, 13]]
    assert len(summed(rows[(rows["site"] > 0) | ~rows["date"].isin(weekends)]).table) == 14


def with_unknown_site(rows, days):
    return pd.concat([rows, pd.DataFrame({"date": DATES[days], "site": 9, "cases": 2})])


def test_an_occasional_extra_row_leaves_the_running_totals_between_known():
    rows = sites()
    rows["cases"] = rows.groupby("site")["cases"].cumsum()
    plain = summed(rows, cumulative=True)
    assert len(summed(with_unknown_site(rows, [20, 60]), cumulative=True).table) == len(plain.table)


def test_a_revision_may_withdraw_an_occasional_extra_row():
    data = summed(with_unknown_site(sites(), [88]))
    data, _ = data.merged(read_update(sites().tail(18), data.options))
    pd.testing.assert_frame_equal(data.table, summed(sites()).table)


def test_new_rows_that_happen_to_have_no_zero_are_still_awaited():
    rows = sites(late=[2], mean=3)
    is_new = rows["date"] >= DATES[-2]
    rows.loc[is_new, "cases"] = 1
    data = Data.from_saved(summed(rows[~is_new]).to_saved())
    data, _ = data.merged(read_update(rows[is_new], data.options))
    assert len(data.table) == len(summed(rows).table) == len(DATES) - 2


def test_a_total_goes_on_when_a_tiny_group_stops():
    rows = sites(late=[10])
    rows.loc[rows["site"] == 0, "cases"] = 0
    total = summed(rows, group="site")._with_totals().series("(all)").counts[:, 0]
    assert total.tolist() == rows.groupby("date")["cases"].sum().tolist()
