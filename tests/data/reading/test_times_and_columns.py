"""Times that are not plain dates, and columns that must not be guessed."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epitide.data import read, read_with
from epitide.data.dates import given_date, spelling
from epitide.data.reading.month_labels import month_end
from epitide.data.reading.numbers import censored
from epitide.errors import InputError

quick = settings(max_examples=60, derandomize=True, deadline=None)
dates = st.dates(dt.date(1970, 1, 1), dt.date(2060, 12, 31))


def table_text(header, labels):
    return "\n".join(
        [f"{header},cases", *(f"{x},{n}" for x, n in zip(labels, [5, 9, 4, 7], strict=True))]
    )


@quick
@given(dates)
def test_a_range_is_dated_by_its_last_day(last):
    first = last - dt.timedelta(6)
    for text in (
        f"{first} to {last}",
        f"{first}/{last}",
        f"{first:%d/%m/%Y} – {last:%d/%m/%Y}",
        f"{first:%d.%m.}-{last:%d.%m.%Y}",
        f"{first:%b %d} - {last:%b %d, %Y}",
        f"{first:%b %d}-{last:%b %d, %Y}",
        f"{first.day}-{last:%d %B %Y}",
    ):
        assert given_date(text, "--from", day_first=True) == last


@quick
@given(dates)
def test_months_survive_their_spelling(date):
    for pattern in ("%Y-%m", "%Y/%m", "%m/%Y", "%YM%m", "%b %Y", "%B-%Y", "%Y %b", "%Y年%m月"):
        assert month_end(date.strftime(pattern)) == (date + pd.offsets.MonthEnd(0)).date()


@quick
@given(st.integers(0, 999), st.integers(0, 999))
def test_limits_survive_their_spelling(low, high):
    assert censored(f"< {high}") == censored(f"<LOD ({high})") == ("", str(high), False)
    assert censored(f"≤{high}") == censored(f"<={high}") == ("", str(high), True)
    assert censored(f"{low}–{high}") == censored(f"{low} to {high}") == (str(low), str(high), True)


@quick
@given(st.text("0123-/.<= tomw(),", max_size=24))
def test_no_text_breaks_the_parsers(text):
    spelling(text, True), month_end(text, True), censored(text)


@pytest.mark.parametrize(
    ("header", "labels", "first", "last"),
    [
        (
            "season,week",
            ["2023/24,51", "2023/24,52", "2023/24,1", "2023/24,2"],
            "2023-12-24",
            "2024-01-14",
        ),
        (
            "year,week",
            ["2023-2024,2", "2023-2024,1", "2023-2024,52", "2023-2024,51"],
            "2023-12-24",
            "2024-01-14",
        ),
        (
            "season,week",
            ["2022/23,38", "2022/23,39", "2023/24,40", "2023/24,41"],
            "2023-09-24",
            "2023-10-15",
        ),
        ("week", [f"2023-W0{n} (Jan)" for n in range(1, 5)], "2023-01-08", "2023-01-29"),
        ("period", ["202351", "202352", "202401", "202402"], "2023-12-24", "2024-01-14"),
        ("month", ["202311", "202312", "202401", "202402"], "2023-11-30", "2024-02-29"),
        ("date", ["Nov-23", "Dec-23", "Jan-24", "Feb-24"], "2023-11-30", "2024-02-29"),
        (
            "year,month",
            ["2023,Nov", "2023,Dec", "2024,Jan", "2024,Feb"],
            "2023-11-30",
            "2024-02-29",
        ),
        ("day", [1, 2, 3, 4], "2000-01-01", "2000-01-04"),
        ("t", [0, 1, 2, 3], "1999-12-31", "2000-01-03"),
        ("week", [1, 2, 3, 4], "2000-01-01", "2000-01-22"),
    ],
)
def test_times_become_dates(read_text, warnings_of, header, labels, first, last):
    data = read_text(table_text(header, labels))
    assert [f"{date:%F}" for date in data.table["date"].iloc[[0, -1]]] == [first, last]
    assert (data.table["value"].sum(), warnings_of(data)) == (25, set())


def test_numbered_steps_are_said_to_be_nominal_and_can_be_updated():
    data = read(pd.DataFrame({"week": [1, 2, 3], "cases": [5, 9, 4]}))
    assert any("nominal date 2000-01-01" in note for note in data.notes)
    newer = read_with(pd.DataFrame({"week": [4], "cases": [7]}), data.options.for_update())
    assert data.merged(newer)[0].series("all").counts[:, 0].tolist() == [5, 9, 4, 7]


@pytest.mark.parametrize(
    ("names", "last"),
    [("202011,202012,202013", "2020-03-29"), ("2020-11,2020-12,2021-01", "2021-01-31")],
)
def test_weeks_and_months_as_columns(read_text, names, last):
    table = read_text(f"place,{names}\na,5,9,4\nb,1,0,2", group="place").table
    assert (len(table), f"{table['date'].max():%F}") == (6, last)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table_text("year,week", ["2023,51", "2023,52", "2023,1", "2023,2"]), "line 4.*wrap"),
        (table_text("week", ["2024-W02", "2024-W01", "2024-W52", "2024-W51"]), "line 4.*wrap"),
        (table_text("date", ["2023-12-30", "2023-12-31", "2023-01-01", "2023-01-02"]), "wrap"),
        (table_text("week", [51, 52, 1, 2]), "wrap"),
        ("place,202351,202352,202301,202302\na,5,9,4,7", "header.*wrap"),
        ("place,202001,202002,202003\na,5,9,4", "weeks or months"),
        (table_text("date,day", ["x,1", "y,2", "z,3", "w,4"]), "no column of dates"),
        (table_text("date", ["Jan-21", "Jan-22", "Jan-23", "Jan-24"]), "no column of dates"),
    ],
)
def test_doubtful_times_are_refused(read_text, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(text)


def test_whole_years_of_several_places_do_not_wrap_but_a_sorted_winter_is_queried(warnings_of):
    year = pd.DataFrame({"year": 2023, "week": range(1, 53), "cases": [5, 9, 4, 7] * 13})
    places = pd.concat([year.assign(place=name) for name in "ab"])
    assert not warnings_of(read(places, group="place"))
    assert warnings_of(read(year.drop(index=range(10, 44)))) == {"doubtful-years"}


def test_a_table_with_a_maximum_and_flags_beside_its_weeks(read_text, warnings_of):
    text = (
        'MMWR Year,Week,Current week,"Current week, flag",Previous 52 week max\n'
        "2024,1,3,,9\n2024,2,,-,9\n2024,3,,U,9\n2024,4,2,,9"
    )
    data = read_text(text, count="Current week")
    assert (list(data.table["value"]), warnings_of(data)) == ([3, 0, 2], set())
    assert data.table["date"].dt.day_of_week.eq(5).all()


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        ({"onset": [16, 13, 6, 10, 21], "deaths": [2, 3, 1, 2, 0]}, None),
        ({"ili": [1.5, 2.25, 1.75, 2.5, 3.5], "providers": [20, 23, 21, 20, 24]}, None),
        ({"confirmed": ["<5", "<5", "<5", 7, "<5"], "deaths": [2, 3, 1, 2, 0]}, None),
        ({"day": [1, 2, 3, 4, 5], "deaths": [2, 3, 1, 2, 0]}, "deaths"),
        ({"n": [2, 3, 1, 2, 0], "rate": [20, 30, 10, 20, 0], "fips": 6001}, "n"),
        ({"month": "2021-03", "age": "0-4", "n": [2, 3, 1, 2, 0]}, "n"),
    ],
)
def test_a_count_column_is_chosen_only_when_it_is_plain(columns, chosen):
    frame = pd.DataFrame({"date": pd.date_range("2021-03-01", periods=5), **columns})
    if chosen:
        assert read(frame).options.count == (("cases", chosen),)
    else:
        with pytest.raises(InputError, match="several columns"):
            read(frame)


@pytest.mark.parametrize("seed", range(4))
def test_smoothing_is_found_from_the_figures_or_the_name(daily, warnings_of, seed):
    random = np.random.default_rng(seed)
    counts = pd.Series(random.negative_binomial(10, 10 / (10 + 200 * 1.01 ** np.arange(96))))
    assert not warnings_of(read(daily(counts)))
    for smoothed in (counts.rolling(7).mean().round(), counts.rolling(7).sum()):
        assert warnings_of(read(daily(smoothed))) == {"looks-smoothed"}
    for name, freq, expected in (
        ("cases_7d_avg", "D", {"looks-smoothed"}),
        ("cases in the last 7 days", "7D", set()),
        ("deaths_28_days", "D", set()),
    ):
        frame = daily([31, 25, 36, 28], freq).rename(columns={"cases": name})
        assert warnings_of(read(frame)) == expected


@pytest.mark.parametrize("form", ["%b %Y", "%B %Y", "%Y-%m", "%m/%Y"])
def test_a_month_and_a_small_count_are_not_one_date(read_text, form):
    months = pd.date_range("2022-01-31", periods=6, freq="ME")
    counts = [12, 5, 9, 3, 11, 7]
    rows = (f"{month:{form}},{count}\n" for month, count in zip(months, counts, strict=True))
    table = read_text("month,cases\n" + "".join(rows)).table
    assert (list(table["date"]), list(table["value"])) == (list(months), counts)


@pytest.mark.parametrize(
    ("last", "said"), [("2020-W1O", {"undated-columns"}), ("Total 2020", set())]
)
def test_a_column_under_a_misspelt_date_is_not_dropped_in_silence(
    read_text, warnings_of, last, said
):
    text = f"place,2020-W06,2020-W07,2020-W08,2020-W09,{last}\nA,5,3,6,4,18\n"
    assert warnings_of(read_text(text)) == said
