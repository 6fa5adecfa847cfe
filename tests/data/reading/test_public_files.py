"""Published files, checked against plain pandas."""

import pandas as pd
import pytest

from epitide.data import read


@pytest.mark.parametrize(
    ("name", "column", "options", "last"),
    [
        ("ireland/covid.csv", "ConfirmedCovidCases", {}, "2023-11-14"),
        ("ireland/influenza.xlsx", "Number of influenza cases", {}, "2024-06-30"),
        (
            "awkward/ages_austria_semicolon.csv",
            "AnzahlFaelle",
            {"group": "Bundesland"},
            "2022-01-11",
        ),
        ("awkward/boarding_school_1978.csv", "in_bed", {}, "1978-02-04"),
        ("nowcast/triangle.csv", "count", {"report_date": "report_date"}, "2022-08-08"),
        ("outbreaks/rki_labelled_outbreaks.csv", "count", {"group": "series"}, "2005-01-09"),
    ],
)
def test_counts_add_up(shared, name, column, options, last):
    path = shared / name
    if path.suffix == ".xlsx":
        plain = pd.read_excel(path, engine="calamine")
    else:
        plain = pd.read_csv(path, sep=";" if "semicolon" in name else ",")
    table = read(path, count=column, **options).table
    assert table["value"].sum() == plain[column].sum()
    assert table["date"].max() == pd.Timestamp(last)


def test_wide_running_totals(shared):
    path = shared / "awkward/jhu_confirmed_global_wide.csv"
    data = read(path, where=["Country/Region=France", "Province/State="], cumulative=True)
    plain = pd.read_csv(path).query("`Country/Region` == 'France' and `Province/State`.isna()")
    rises = plain.iloc[0, 4:].astype(float).diff().fillna(0)
    assert list(data.table["value"]) == list(rises[rises >= 0])
    assert data.adjustments["before"].min() == -349_116


def test_iso_weeks_with_absent_zeros(shared):
    where = {"Region_Id": "04", "Altersgruppe": "00+"}
    data = read(shared / "awkward/rki_influenza_isoweek.tsv", where=where, gaps="zero")
    assert list(data.table["date"]) == list(pd.date_range("2020-01-05", "2026-06-21", freq="7D"))


def test_a_line_list_with_two_dates(shared):
    path = shared / "awkward/ebola_sierraleone_linelist.csv"
    data = read(path, line_list=True, report_date="date_of_sample")
    sampled = pd.read_csv(path)["date_of_sample"]
    assert data.table["value"].sum() == len(sampled)
    assert data.as_of("2014-10-01").table["value"].sum() == (sampled <= "2014-10-01").sum()


def test_vintages(shared):
    path = shared / "flusight/admissions.csv"
    table = read(path, group="location", vintage="as_of").as_of("2024-01-10").table
    plain = pd.read_csv(path, dtype={"location": str}).query("as_of <= '2024-01-10'")
    latest = plain.sort_values("as_of").drop_duplicates(["location", "date"], keep="last").dropna()
    assert list(table["value"]) == list(latest.sort_values(["location", "date"])["value"])
    assert table["group"].iloc[0] == "01"
