"""How far a sheet's cells reach, found before it is loaded.

Loading lays out the whole rectangle, so one stray cell in a far corner would take gigabytes.
"""

import io
import re
import struct
import zipfile
from functools import cache

import numpy as np

from epitide.arrays import Integers
from epitide.data.messages import listing
from epitide.data.reading.sizes import check_cells
from epitide.errors import InputError
from epitide.notes import Code, Note

_SMALL_SHEET, _LARGEST_SPARSE_SHEET, _SPARSE = 200_000, 3_000_000, 20
_MOST_STRAYS, _FAR_ROWS, _FAR_COLUMNS = 20, 1000, 100
_CHUNK = 1 << 22

_OPENING = rb"<(?:\w+:)?c\s(?:[^<>]*?\s)?r=[\"']%s[\"'][^<>]*(?<!/)>(?!\s*</)"
_FILLED_CELL = re.compile(_OPENING % rb"([A-Za-z]{1,4})(\d{1,10})")
_FILLED_ROW = re.compile(
    rb"<(?:\w+:)?row\s(?:[^<>]*?\s)?r=[\"'](\d{1,10})[\"'][^<>]*(?<!/)>(?!\s*</)"
)
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)((?:\s[^<>]*)?)/?>")
_ODS_REPEATS = re.compile(rb"number-(?:rows|columns)-repeated=[\"'](\d{1,12})")
_XLSB_DIMENSIONS = b"\x94\x01\x10"


def check_extent(rows: int, columns: int, filled: int | None, name: str) -> None:
    """Refuse a sheet that is too large, or large and nearly empty."""
    cells = rows * columns
    if filled is not None and cells > max(_LARGEST_SPARSE_SHEET, _SPARSE * filled):
        raise InputError(
            f"{name} has a sheet that reaches row {rows:,} and column {columns:,} but is nearly "
            "empty, which is over the limit. Delete the stray cells far from the table, or copy "
            "the table to a new workbook."
        )
    check_cells(cells, name)


def made_safe(archive: zipfile.ZipFile, name: str, notes: list[Note]) -> bytes | None:
    """The workbook without its stray cells, if it has any. Raises if a sheet is still too large."""
    trimmed = {}
    for member in archive.namelist():
        if member == "content.xml":
            _check_open_document(archive.read(member), name)
        elif member.endswith(".bin") and "sheets/" in member:
            _check_binary(archive.read(member), name)
        elif member.lower().endswith(".xml"):
            xml = archive.read(member)
            if b"sheetData" in xml and (strays := _stray_cells(xml, name)):
                cell = _OPENING % (b"(?:%s)" % "|".join(strays).encode()) + rb".*?</(?:\w+:)?c>"
                trimmed[member] = re.sub(cell, b"", xml, flags=re.DOTALL | re.IGNORECASE)
                if _stray_cells(trimmed[member], name):
                    raise ValueError("its cells are not closed")
                said = (
                    f"Left out cells that lie far from the rest of their sheet: {listing(strays)}."
                )
                notes.append(Note(Code.STRAY_CELLS, said))
    if not trimmed:
        return None
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for member in archive.namelist():
            copy.writestr(member, trimmed.get(member) or archive.read(member))
    return packed.getvalue()


def _stray_cells(xml: bytes, name: str) -> list[str]:
    rows, columns = _positions(xml)
    if not len(rows):
        # Cells need not say where they are, but then their rows must.
        height = max((int(found[1]) for found in _FILLED_ROW.finditer(xml)), default=0)
        check_extent(height, 10, len(xml) // 10, name)
        return []
    stray = np.zeros(len(rows), dtype=bool)
    if int(rows.max()) * int(columns.max()) > max(_SMALL_SHEET, 2 * len(rows)):
        stray = _beyond_gap(rows, _FAR_ROWS) | _beyond_gap(columns, _FAR_COLUMNS)
    kept = ~stray
    check_extent(int(rows[kept].max(initial=0)), int(columns[kept].max(initial=0)), len(rows), name)
    return [f"{_letters(c)}{r}" for r, c in zip(rows[stray], columns[stray], strict=True)]


def _positions(xml: bytes) -> tuple[Integers, Integers]:
    """The row and column, from 1, of each cell that holds anything."""
    parts, start = [np.empty((0, 2), dtype=np.int64)], 0
    while start < len(xml):
        end = xml.find(b"row>", start + _CHUNK) + 1 or len(xml)
        found = [(int(row), _number(at)) for at, row in _FILLED_CELL.findall(xml, start, end)]
        parts.append(np.array(found, dtype=np.int64).reshape(-1, 2))
        start = end
    rows, columns = np.concatenate(parts).T
    return rows, columns


def _beyond_gap(positions: Integers, gap: int) -> np.ndarray:
    """The last few positions, if a wide gap parts them from the rest."""
    last = np.sort(positions)[-_MOST_STRAYS - 1 :]
    far = np.flatnonzero(np.diff(last) > gap)
    return positions > (last[far[0]] if len(far) else last[-1])


@cache
def _number(letters: bytes) -> int:
    return sum((code - 64) * 26**i for i, code in enumerate(reversed(letters.upper())))


def _letters(number: int) -> str:
    return _letters((number - 1) // 26) + chr(65 + (number - 1) % 26) if number else ""


def _check_open_document(xml: bytes, name: str) -> None:
    row = column = height = width = filled = rows_repeated = 0
    for tag in _ODS_TAG.finditer(xml):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(tag[2])) else 1
        if tag[1] == b"table":
            check_extent(height, width, filled, name)
            row = height = width = filled = 0
        elif tag[1] == b"table-row":
            row, column, rows_repeated = row + repeats, 0, repeats
        else:
            column += repeats
            if b"value-type" in tag[2]:
                height, width = row, max(width, column)
                filled += repeats * rows_repeated
    check_extent(height, width, filled, name)


def _check_binary(sheet: bytes, name: str) -> None:
    at = sheet.find(_XLSB_DIMENSIONS, 0, 1000)
    if at >= 0:
        _, last_row, _, last_column = struct.unpack_from("<4I", sheet, at + len(_XLSB_DIMENSIONS))
        check_extent(last_row + 1, last_column + 1, len(sheet), name)
