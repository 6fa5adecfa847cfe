"""Files that differ only in how they were saved give the same counts."""

import gzip
import io
import sys

import pandas as pd
import pytest

from epitide.data import limits, read
from epitide.errors import InputError

DATES = pd.date_range("2021-01-11", periods=4)
COUNTS = [980, 1234, 0, 12001]
CLEAN = "date,cases\n2021-01-11,980\n2021-01-12,1234\n2021-01-13,0\n2021-01-14,12001\n"
BODY = CLEAN.removeprefix("date,cases\n")
FRAME = pd.DataFrame({"date": DATES, "cases": COUNTS})


def assert_clean(data):
    assert list(data.table["date"]) == list(DATES)
    assert list(data.table["value"]) == COUNTS
    assert (data.groups, data.streams, data.step_days) == (("all",), ("cases",), 1)


def with_numbers(separator, *numbers):
    rows = [f"{date:%Y-%m-%d}{separator}{n}" for date, n in zip(DATES, numbers, strict=True)]
    return "\n".join([f"date{separator}cases", *rows])


SHAPES = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.replace("cases", "Fälle").encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "old line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "markdown": "|date|cases|\n|--|--|\n"
    + "".join(f"|{r.replace(',', '|')}|\n" for r in BODY.split()),
    "capitals": CLEAN.upper(),
    "no header": BODY,
    "title": "Cases, by day\nExported,2021-02-01\n\n" + CLEAN,
    "units": "date,cases\nyyyy-mm-dd,people\n" + BODY,
    "footnotes": CLEAN + "\nTotal,14215\nSource: the ministry, 2021\n* provisional, see 1, 2\n",
    "repeated header": CLEAN.replace("2021-01-13", "date,cases\n,\n2021-01-13"),
    "unsorted": "date,cases\n" + "\n".join(reversed(BODY.split())),
    "row numbers": FRAME.to_csv(),
    "thousands commas": with_numbers(",", 980, '"1,234"', 0, '"12,001"'),
    "thousands points": with_numbers(";", 980, "1.234", 0, "12.001"),
    "thousands spaces": with_numbers(";", 980, "1 234", 0, "12\u202f001"),
    "decimal commas": with_numbers(";", "980,0", "1.234,0", "0,0", "12.001,0"),
    "exponents and marks": with_numbers(",", "9.8e2", "1234*", "-0", "12001²"),
    "column per date": "place,1/11/21,1/12/21,1/13/21,1/14/21\nCork,980,1234,0,12001",
    "column per serial": "place,44207,44208,44209,44210\nCork,980,1234,0,12001",
    "serial dates": "date,cases\n44207,980\n44208,1234\n44209.5,0\n44210,12001",
    "date in parts": "year,month,day,cases\n" + BODY.replace("-", ","),
    "own output": "group,stream,date,value\n" + BODY.replace("2021", "all,cases,2021"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_clean_series(read_text, shape):
    assert_clean(read_text(SHAPES[shape]))


@pytest.mark.parametrize(
    "pattern",
    [
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y %H:%M",
        "%Y%m%d",
        "%Y/%m/%d 23:30:00+05",
        "%Y-%m-%dT23:30:00.000Z",
        "%d-%b-%y",
        "%B %dth, %Y",
        "%A, %d %B %Y",
        "%d. Jänner %Y",
        "%d de enero de %Y",
        "%m/%d/%Y 1:05 PM",
        "%Y年%m月%d日",
        "%G-W%V-%u",
    ],
)
def test_date_spellings(read_text, pattern):
    assert_clean(read_text(FRAME.assign(date=DATES.strftime(pattern)).to_csv(index=False)))


def test_frames_workbooks_parquet_and_standard_input(tmp_path, monkeypatch):
    assert_clean(read(FRAME))
    assert_clean(read(FRAME.set_index("date")))
    assert_clean(read(pd.Series(COUNTS, DATES.tz_localize("Asia/Tokyo"))))
    FRAME.to_excel(tmp_path / "a.xlsx", startrow=3, startcol=1, index=False)
    assert_clean(read(tmp_path / "a.xlsx"))
    FRAME.to_parquet(tmp_path / "a.parquet")
    assert_clean(read(tmp_path / "a.parquet"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert_clean(read("-"))


def test_a_cover_sheet_is_passed_over_but_two_tables_need_a_choice(tmp_path):
    def workbook(**sheets):
        with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
            for name, frame in sheets.items():
                frame.to_excel(book, sheet_name=name, index=False)
        return tmp_path / "a.xlsx"

    assert_clean(read(workbook(About=pd.DataFrame({"Notes": ["None"]}), Daily=FRAME)))
    path = workbook(Old=FRAME.assign(cases=1), New=FRAME)
    with pytest.raises(InputError, match="--sheet"):
        read(path)
    assert_clean(read(path, sheet="new"))


@pytest.mark.parametrize(
    ("text", "options", "last_days"),
    [
        ("week,n\n2020-W52,1\n2020-W53,2\n2021-W01,3", {}, ["2020-12-27", "2021-01-10"]),
        ("year_week,n\n2020-53,1\n2021-01,2", {}, ["2021-01-03", "2021-01-10"]),
        ("epiweek,n\n201453,1\n201501,2", {}, ["2015-01-03", "2015-01-10"]),
        ("MMWR Year,MMWR Week,n\n2025,53,1\n2026,1,2", {}, ["2026-01-03", "2026-01-10"]),
        ("week,n\n2020-W53,1", {"weeks": "mmwr"}, ["2021-01-02", "2021-01-02"]),
        ("place,2020-W53,2021-W01\nCork,1,2", {}, ["2021-01-03", "2021-01-10"]),
    ],
)
def test_weeks_are_dated_by_their_last_day(read_text, text, options, last_days):
    data = read_text(text, **options)
    assert [f"{date:%F}" for date in data.table["date"].iloc[[0, -1]]] == last_days
    assert data.step_days == 7


@pytest.mark.parametrize(
    ("text", "named", "remedy", "counts"),
    [
        ("date,n\n01/02/2021,1\n02/02/2021,2", "--day-first", {"day_first": True}, [1, 2]),
        ("date,cases,deaths\n2021-01-01,5,1", "--count", {"count": "DEATHS"}, [1]),
        ("date,n\n2021-01-01,1\n2021-01-01,2", "--duplicates", {"duplicates": "sum"}, [3]),
        ("date,n\n2021-01-01,1\n2021-01-01,2", "lines 2 and 3", {"duplicates": "last"}, [2]),
        ("date,sex,n\n2021-01-01,f,1\n2021-01-01,m,2", "'sex'", {"where": "sex=M"}, [2]),
        ("week,n\n2014-W53,4", "2014 has no ISO week 53", {"weeks": "mmwr"}, [4]),
        ("date;n\n2021-01-01;1.234", "--decimal", {"decimal": "comma"}, [1234]),
        ("date,n\n2021-01-01,x\n2021-01-02,7\n2021-01-03,8", "line 2", {"missing": "x"}, [7, 8]),
        ("a,b,n\n2021-01-01,2021-01-03,4", "--date", {"date": "a"}, [4]),
        ("date\n2021-01-01\n2021-01-01", "--line-list", {"line_list": True}, [2]),
        (with_numbers(",", 1.5, 2.2, 0.4, 3), "--measure", {"fractions": "round"}, [2, 2, 0, 3]),
    ],
)
def test_an_ambiguity_names_what_settles_it(read_text, text, named, remedy, counts):
    with pytest.raises(InputError, match=named):
        read_text(text)
    assert list(read_text(text, **remedy).table["value"]) == counts


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "empty"),
        ("date,cases\n", {}, "no rows"),
        ("<!DOCTYPE html><p>Not found", {}, "web page"),
        (b"PK\x03\x04 cut short", {}, "workbook"),
        (b"PAR1 cut short", {}, "Parquet"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:20], {}, "cannot be read"),
        (CLEAN.replace("980", '"980'), {}, "line 2: a quotation mark"),
        (CLEAN.replace("1234", "1,234"), {}, "line 3: 3 cells"),
        (CLEAN.replace("01-12", "02-30"), {}, "line 3.*no such day"),
        (CLEAN.replace("2021-01-11", "2021-01-1x"), {}, "line 2.*not a date"),
        (CLEAN.replace("2021-01-14", "2021-01-1x"), {}, "line 5.*not a date"),
        (CLEAN.replace("2021-01-12", ""), {}, "line 3.*date is missing"),
        (CLEAN.replace("2021-01-12", "2121-01-12"), {}, "limit is 15,000"),
        (CLEAN.replace("2021-01-12", "0221-01-12"), {}, "year is outside"),
        (CLEAN + "2022-01-15,4", {}, "line 6.*mistyped"),
        (CLEAN.replace("980", "1e300"), {}, "over the limit"),
        ("date,n\n2021-01-01,1\n2021-04-01,1\n2021-07-01,1", {}, "90 days apart"),
        ("é,ü\n".encode() + b"\xe9\n" + CLEAN.encode(), {}, "line 2.*UTF-8"),
        (CLEAN, {"count": "case"}, "Did you mean 'cases'"),
        (CLEAN, {"until": "2020-01-01"}, "no counts within --until"),
        (CLEAN, {"until": "01/02/2021"}, "YYYY-MM-DD"),
        (CLEAN, {"gaps": "none"}, "--gaps"),
        (CLEAN, {"gap": "zero"}, "Did you mean 'gaps'"),
        (CLEAN, {"line_list": True, "cumulative": True}, "contradict"),
        (CLEAN, {"period": "week"}, "not whole weeks"),
        (CLEAN, {"encoding": "klingon"}, "--encoding"),
    ],
)
def test_a_refusal_names_the_cause(read_text, content, options, cause):
    with pytest.raises(InputError, match=cause):
        read_text(content, **options)


def test_the_size_limit_holds_after_unpacking(read_text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    for content in (CLEAN * 100, gzip.compress(CLEAN.encode() * 100)):
        with pytest.raises(InputError, match="larger than the limit"):
            read_text(content)


def test_codes_stay_text_and_spellings_of_a_name_are_one_group(read_text):
    places = ["01", "1", "NA", "Köln", "KÖLN", "Ko\u0308ln"]
    text = "place,date\n" + "".join(f"{place},2021-01-01\n" for place in places)
    table = read_text(text, group="place", line_list=True).table
    assert dict(table[["group", "value"]].to_numpy()) == {"01": 1, "1": 1, "NA": 1, "Köln": 3}


def test_a_column_for_each_place():
    frame = pd.DataFrame(
        {"date": pd.date_range("2021-01-01", periods=5), "Cork": [1, 5, 2, 0, 4], "Long Isle": 2}
    )
    frame["Country"] = frame["Cork"] + 2
    assert list(read(frame, sum_columns=True).table["value"]) == [3, 7, 4, 2, 6]
    assert read(frame, group_columns=True).groups == ("Cork", "Long Isle")
    assert read(frame, count={"b": "Long Isle", "a": "Cork"}).streams == ("b", "a")


def test_provinces_are_summed_unless_their_total_is_among_them(read_text):
    text = "part,land,2021-01-01,2021-01-02,2021-01-03\nx,A,1,2,3\ny,A,10,0,10\n"
    assert list(read_text(text, group="land").table["value"]) == [11, 2, 13]
    with pytest.raises(InputError, match="'part'"):
        read_text(text + ",A,11,2,13", group="land")


def test_range_is_inclusive_and_from_may_be_spelt_as_in_the_command():
    data = read(FRAME, **{"from": "2021-01-12"}, until=DATES[2])
    assert list(data.table["value"]) == [1234, 0]


def test_a_name_may_start_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~copy.csv").write_text("date,cases\n2021-01-01,3\n2021-01-02,4\n")
    assert read("~copy.csv").table["value"].tolist() == [3, 4]
