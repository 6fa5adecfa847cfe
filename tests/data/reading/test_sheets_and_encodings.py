"""Merged and stray cells, files that are small only until unpacked, and legacy encodings."""

import io
import zipfile

import pandas as pd
import pytest
from openpyxl import Workbook

from epitide.data import Data, limits, read, read_populations, read_with
from epitide.errors import InputError

ROWS = [
    [place if day == 1 else None, f"2021-03-0{day}", day]
    for place in ("North", "South")
    for day in (1, 2, 3)
]


def workbook(merged=(), **cells):
    book, content = Workbook(), io.BytesIO()
    for row in [["place", "date", "cases"], *ROWS]:
        book.active.append(row)
    for span in merged:
        book.active.merge_cells(span)
    for position, value in cells.items():
        book.active[position] = value
    book.save(content)
    return content.getvalue()


def test_a_merged_label_applies_to_all_its_rows(read_text, warnings_of):
    data = read_text(workbook(["A2:A4", "A5:A7"]), where="place=South")
    assert (list(data.table["value"]), warnings_of(data)) == ([1, 2, 3], set())
    exported = read(pd.DataFrame(ROWS, columns=["place", "date", "cases"]), group="place")
    assert (len(exported.series("South")), warnings_of(exported)) == (3, {"labels-filled-down"})


def test_a_merged_count_is_not_repeated(read_text):
    with pytest.raises(InputError, match=r"row 3.*merged"):
        read_text(workbook(["A2:A4", "A5:A7", "C3:C4"]), group="place")


def test_a_count_may_be_widened_over_an_empty_column(read_text):
    assert len(read_text(workbook(["A2:A4", "A5:A7", "C3:D3"]), group="place").table) == 6
    with pytest.raises(InputError, match=r"row 3.*merged"):
        read_text(workbook(["C3:D3"], D1="deaths", D2=1), group="place", count="cases")


@pytest.mark.parametrize("position", ["XFD1048576", "B900000", "XFD20"])
def test_a_stray_far_cell_is_left_out(read_text, warnings_of, position):
    data = read_text(workbook(["A2:A4", "A5:A7"], **{position: 1}), group="place")
    assert (len(data.table), warnings_of(data)) == (6, {"stray-cells"})


def test_a_vast_and_nearly_empty_sheet_is_refused_unloaded(read_text):
    with pytest.raises(InputError, match="nearly empty"):
        read_text(workbook(**{f"XFD{1_000_000 + row}": 1 for row in range(30)}))
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(
            "content.xml",
            '<table:table><table:table-row table:number-rows-repeated="900000"/><table:table-row>'
            f'<table:table-cell table:number-columns-repeated="90"/>{cell}</table:table-row>',
        )
    with pytest.raises(InputError, match="row 900,001 and column 91"):
        read_text(content.getvalue())


def test_parquet_is_measured_before_it_is_unpacked(read_text, monkeypatch):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 50_000)
    monkeypatch.setattr(limits, "MAX_SHEET_CELLS", 5_000)
    frame = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=200), "cases": 1})
    long_text = frame.assign(remark="x" * 2000)
    assert len(read_text(long_text.to_parquet()).table) == 200
    for content in (
        long_text.to_parquet(use_dictionary=False),
        long_text.to_parquet(use_dictionary=False, column_encoding={"remark": "DELTA_BYTE_ARRAY"}),
        frame.assign(lists=[[0] * 100] * 200).to_parquet(),
    ):
        assert len(content) < limits.MAX_FILE_BYTES
        with pytest.raises(InputError, match="the limit"):
            read_text(content)


@pytest.mark.parametrize(
    ("codec", "names", "is_sure"),
    [
        ("cp1252", ["Köln", "Düsseldorf"], True),
        ("cp1252", ["A Coruña", "Málaga"], True),
        ("cp1250", ["Łódź", "Śląskie"], False),
        ("cp1250", ["Plzeň", "Středočeský"], False),
        ("cp1250", ["Gödöllő", "Pécs"], False),
        ("cp932", ["東京都", "大阪府"], False),
        ("gbk", ["北京", "上海", "浙江"], False),
        ("gbk", ["北京", "广东", "河北", "福建"], False),
        ("cp949", ["대구", "인천", "광주", "경기", "충북", "제주"], False),
        ("cp949", ["서울", "부산"], False),
        ("koi8_r", ["Москва", "Казань"], False),
        ("cp1251", ["Москва", "Казань"], False),
    ],
)
def test_legacy_encodings_are_read_rightly_and_guesses_warned_of(read_text, codec, names, is_sure):
    text = "place,date,population\n" + "".join(f"{name},2021-01-01,5\n" for name in names)
    data = read_text(text.encode(codec), group="place", count="population")
    notes = []
    sizes = read_text(text.encode(codec), read_populations, group_column="place", notes=notes)
    assert set(data.groups) == set(sizes) == set(names)
    assert [data._notes[0].is_doubt, notes[0].is_doubt] == [not is_sure] * 2


def test_a_side_table_may_share_the_encoding_of_the_data_or_be_unicode(read_text):
    for codec in ("cp1250", "utf-8"):
        content = "group,population\nČeská,5".encode(codec)
        sizes = read_text(content, read_populations, group_column=None, encoding="cp1250")
        assert sizes == {"Česká": 5}


def test_later_rows_are_read_in_the_encoding_that_the_first_file_showed(read_text):
    text = "place,date,cases\nPlzeň,2021-01-01,5\nStředočeský,2021-01-01,6\n"
    first = Data.from_saved(read_text(text.encode("cp1250"), group="place").to_saved())
    row = "place,date,cases\nPlzeň,2021-01-02,7\n".encode("cp1250")
    merged, _ = first.merged(read_text(row, read_with, options=first.options.for_update()))
    assert merged.groups == ("Plzeň", "Středočeský") and len(merged.series("Plzeň")) == 2
