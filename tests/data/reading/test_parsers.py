"""Properties of the parsers, the side tables and the CSV that is printed."""

import contextlib
import datetime as dt
import io
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from epitide.csv_text import neutralise, restore, to_csv
from epitide.data import read, read_history, read_origins, read_populations
from epitide.data.dates import given_date
from epitide.data.reading.numbers import to_number
from epitide.errors import InputError

TWO_PLACES = pd.DataFrame({"date": "2021-01-13", "place": ["a", "b"], "cases": 5})

quick = settings(
    max_examples=100,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@quick
@given(st.dates(dt.date(1900, 1, 1), dt.date(2099, 12, 31)))
def test_dates_survive_their_spelling(date):
    for pattern in ("%F", "%Y%m%d", "%d/%m/%Y", "%d %b %Y", "%A %B %d, %Y", "%G-W%V-%u"):
        assert given_date(date.strftime(pattern), "--from", day_first=True) == date
    assert given_date(date.strftime("%G-W%V"), "--from") == date + dt.timedelta(6 - date.weekday())


@quick
@given(st.integers(-(10**11), 10**11), st.sampled_from(",. '\u00a0"))
def test_numbers_survive_their_spelling(number, mark):
    text = f"{number:,}".replace(",", mark)
    assert to_number(text, "comma" if mark == "." else "point") == number


@quick
@given(
    st.lists(st.tuples(st.integers(0, 70), st.sampled_from([*',;"\n\t-.W9é\0 ', ""])), max_size=4)
)
def test_a_damaged_file_is_read_or_refused_clearly(read_text, edits):
    text = list("date,place,cases\n2021-01-13,a,5\n2021-01-14,a,7\n2021-01-15,a,2\n2021-01-16,a,9")
    for position, character in edits:
        text[position] = character
    with contextlib.suppress(InputError):
        assert (read_text("".join(text)).table["value"] >= 0).all()


SIDE_TABLES = {
    "populations": lambda path: read_populations(path, "place", groups=["a", "b"]),
    "history": lambda path: read_history(path, "place", groups=["a", "b"]),
    "origins": read_origins,
    "holidays": lambda path: read(TWO_PLACES, group="place", holidays=path).series("a"),
    "covariates": lambda path: read(TWO_PLACES, group="place", covariates=path).series("a"),
}


@pytest.mark.parametrize("kind", SIDE_TABLES)
@settings(quick, max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 999), st.text(',;"\n\t-.W09é ', max_size=2)), max_size=5))
def test_a_damaged_side_table_is_read_or_refused_clearly(read_text, kind, edits):
    text = list(
        "date,place,population,value,origin\n"
        "2021-01-13,a,500,1.5,2021-01-13\n2021-01-14,b,700,2,2021-01-20\n"
    )
    for position, characters in edits:
        text[position % len(text)] = characters
    with contextlib.suppress(InputError):
        read_text("".join(text), SIDE_TABLES[kind])


@quick
@given(
    st.binary(max_size=60), st.sampled_from([b"", b"date,n\n", b"\xff\xfe", b"\x1f\x8b", b"PK\3\4"])
)
def test_any_bytes_are_read_or_refused_clearly(read_text, content, start):
    with contextlib.suppress(InputError):
        read_text(start + content)


@quick
@given(
    st.text("0129-:/W ", max_size=12), st.sampled_from(["", "2021-01-04:", "2021-01-04:2021-W09:"])
)
def test_any_range_of_origins_is_read_or_refused_clearly(text, start):
    with contextlib.suppress(InputError):
        assert read_origins(f"{start or '1:'}{text}")


@quick
@given(st.text("'=+-@ \ta1"))
def test_formulas_are_neutralised_reversibly(text):
    assert restore(neutralise(text)) == text
    assert not neutralise(text).lstrip(" ").startswith(tuple("=+-@\t"))


def test_printed_tables_keep_text_as_text_and_read_back(read_text):
    groups = ["'=x", "-", "=1+1", "@a", 'a,"b"']
    frame = pd.DataFrame(
        {"group": groups, "stream": "deaths", "date": pd.Timestamp("2021-01-01"), "value": 3.0}
    )
    assert "'=1+1,deaths,2021-01-01,-3.0" in to_csv(frame.assign(value=-3.0))
    data = read_text(to_csv(frame))
    assert (data.groups, data.streams) == (tuple(groups), ("deaths",))


def test_a_carriage_return_cannot_start_a_new_row():
    printed = to_csv(pd.DataFrame({"group": ["a\r=1+1"], "value": [1]}))
    assert len(pd.read_csv(io.StringIO(printed))) == 1


def test_populations(read_text):
    text = "Place;Population\n01;5.157.699\nNA;740.133\nSource: census"
    assert read_text(text, read_populations, group_column="place") == {"01": 5157699, "NA": 740133}
    with pytest.raises(InputError, match="line 2"):
        read_text("place,population\na,0", read_populations, group_column="place")
    with pytest.raises(InputError, match="no column 'county'"):
        read_text(text, read_populations, group_column="county")


def test_a_population_that_is_text_is_not_taken_for_the_header(read_text):
    with pytest.raises(InputError, match="line 2: the population must be a number"):
        read_text("place,population\na,n/a\nb,5\nc,6", read_populations, group_column="place")


@pytest.mark.parametrize("unit", ["-", "persons"])
def test_a_row_of_units_among_populations_is_skipped(read_text, unit):
    text = f"place,population\n,{unit}\na,5\nb,6"
    assert read_text(text, read_populations, group_column="place") == {"a": 5, "b": 6}


def test_populations_with_no_place_are_explained(read_text):
    with pytest.raises(InputError, match="line 3: this row and an earlier one name no group"):
        read_text("place,population\n,5\n,6", read_populations, group_column="place")


def test_a_side_tables_error_offers_no_option_that_is_only_for_the_counts(read_text):
    with pytest.raises(InputError, match=r"'about 5' is not a number\. Correct it, or leave the"):
        read_text("date,value\n2021-01-02,4\n2021-01-09,about 5", read_history, group_column=None)


def test_a_web_page_that_is_only_a_table_is_explained(read_text):
    with pytest.raises(InputError, match=r"is a web page.*save it again"):
        read_text(pd.DataFrame({"date": ["2021-01-02"], "cases": [1]}).to_html())


def test_spellings_of_a_group_are_one_in_side_tables(read_text):
    text = "group,date,value\nMayo,2021-01-02,1\nMAYO,2021-01-09,2\nMayo,2021-01-16,3"
    assert set(read_text(text, read_history, group_column=None)["group"]) == {"Mayo"}
    with pytest.raises(InputError, match="two populations"):
        read_text("group,population\nMayo,5\nmayo.,6", read_populations, group_column=None)


def test_parquet_with_damaged_text_is_refused(read_text):
    pytest.importorskip("pyarrow")
    content = pd.DataFrame({"date": ["2021-01-02"], "cases": [1]}).to_parquet(compression=None)
    with pytest.raises(InputError, match="damaged Parquet"):
        read_text(content.replace(b"2021-01-02", b"2021-01-0\xa6"))


def test_parquet_names_its_extra(read_text, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r'pip install ".*\[parquet\]"'):
        read_text(b"PAR1")


def test_history_keeps_real_values(read_text):
    text = "date,value\n2010-10-16,1.942\n2010-10-09,2.135\n2010-10-23,"
    history = read_text(text, read_history, group_column="place")
    assert history[["group", "value"]].to_numpy().tolist() == [["all", 2.135], ["all", 1.942]]


def test_origins(read_text):
    assert [day.day for day in read_origins("2021-01-01:2021-01-15")] == [1, 8, 15]
    assert [day.day for day in read_origins("2021-01-01:2021-01-06:2")] == [1, 3, 5]
    assert [day.day for day in read_text("origin\n2021-01-08\n2021-01-01", read_origins)] == [1, 8]
    for spec in ("2021-01-02:2021-01-01", "2021-01-01:2021-01-09:0", "2021-01-01:soon", "none.csv"):
        with pytest.raises(InputError):
            read_origins(spec)


@pytest.mark.parametrize(
    "titles",
    [
        ["Forecast dates"],
        ["Origins for the winter, by week"],
        ["Origins; winter", "Source: us"],
        ["Origins, made by us, weekly", "2021-03-01"],
    ],
)
@pytest.mark.parametrize(
    ("header", "row"),
    [("origin", "2021-01-0{}"), ('"Origin"', "{} Jan, 2021"), ("n,origin", "1,2021-01-0{}")],
)
def test_origins_below_titles(read_text, titles, header, row):
    notes, text = [], "\n".join([*titles, "", header, row.format(1), row.format(8)])
    assert list(map(str, read_text(text, read_origins, notes=notes))) == [
        "2021-01-01",
        "2021-01-08",
    ]
    [note] = notes
    assert f"cases.csv: Skipped {len(titles)} row" in note.text


def test_origins_below_titles_in_a_workbook(tmp_path):
    cells = pd.Series(["Forecast dates", "origin", "2021-01-01", "2021-01-08"])
    cells.to_excel(tmp_path / "origins.xlsx", header=False, index=False)
    assert [day.day for day in read_origins(tmp_path / "origins.xlsx")] == [1, 8]


def test_the_command_prints_counts_and_notes_apart_without_loading_numba():
    script = (
        "import sys, typer; from epitide.cli.read import read\n"
        "try: typer.run(read)\n"
        "finally: assert 'numba' not in sys.modules"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "-", "--cumulative", "--from", "2021-01-02"],
        input="date,n\n2021-01-01,4\n2021-01-02,9\n2021-01-03,8\n",
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout == "group,stream,date,value\nall,cases,2021-01-02,5\n"
    assert "all,cases,2021-01-03,-1" in done.stderr


def test_one_date_is_one_origin():
    assert list(map(str, read_origins("2024-12-04"))) == ["2024-12-04"]
