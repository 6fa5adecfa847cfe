"""The table in an Excel or OpenDocument workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field

from epitide.data.dates import is_date
from epitide.data.messages import listing, quoted
from epitide.data.reading import sheet_extent
from epitide.data.reading.header import table_from_rows
from epitide.data.reading.numbers import is_number
from epitide.data.reading.sizes import check_bytes
from epitide.data.reading.table import Table
from epitide.data.reading.text import MergedNumber, Rows
from epitide.data.reading.typed_cells import cell_text
from epitide.errors import InputError, suggestion
from epitide.formatting import plural
from epitide.notes import Code, Note

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

# Excel's two built-in formats, one of the user's own, and OpenDocument's type of cell.
_PERCENT_FORMAT = re.compile(
    rb'<(?:\w+:)?xf [^<>]*numFmtId="(?:9|10)"|formatCode="[^"]*[0#] ?%|value-type="percentage"'
)

_Corner = tuple[int, int]


@dataclass
class _Sheet:
    rows: list[list[str]]
    merged: list[tuple[_Corner, _Corner]] = field(default_factory=list)


def from_workbook(
    content: bytes, sheet: str | None, name: str, known_column: str | None = None
) -> Table:
    notes: list[Note] = []
    sheets = _sheets(content, sheet, name, notes)
    tables = [title for title, page in sheets.items() if any(map(any, page.rows))]
    dated = [title for title in tables if _has_dates(sheets[title].rows)]
    titles = dated or tables or list(sheets)[:1]
    if len(titles) != 1:
        raise InputError(f"{name} has the sheets {listing(titles)}. Choose one with --sheet NAME.")
    page = sheets[titles[0]]
    spanning = _fill_merged(page.rows, page.merged, notes)
    lines = list(range(1, len(page.rows) + 1))
    table = table_from_rows(Rows(page.rows, lines, merged_numbers=spanning), name, known_column)
    table.row_word, table.shows_percent = "row", _shows_percent(content)
    table.notes += notes
    if sheet or len(sheets) > 1:
        table.sheet = titles[0]
        table.notes.insert(0, Note(Code.SHEET, f"Read the sheet {quoted(titles[0])}."))
    return table


def _shows_percent(content: bytes) -> bool:
    """The library gives a cell's value without its format."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = {"xl/styles.xml", "content.xml"}.intersection(archive.namelist())
            return any(_PERCENT_FORMAT.search(archive.read(part)) for part in parts)
    except (zipfile.BadZipFile, zlib.error):
        return False


def _fill_merged(
    rows: list[list[str]], merged: Iterable[tuple[_Corner, _Corner]], notes: list[Note]
) -> list[MergedNumber]:
    """Repeat each merged cell down its rows. Gives those with a number."""
    numbers, filled = [], 0
    for (top, left), (bottom, right) in merged:
        text = rows[top][left] if top < len(rows) and left < len(rows[top]) else ""
        if is_number(text):
            numbers.append(MergedNumber(top + 1, left, right, is_tall=bottom > top))
        # Rows with nothing else in them lie under a tall title or footnote.
        below = [row for row in rows[top + 1 : bottom + 1] if text and any(row)]
        for row in below:
            row[left] = text
        filled += bool(below)
    if filled:
        text = f"Repeated {plural(filled, 'merged cell')} in every row that each spans."
        notes.append(Note(Code.MERGED_CELLS, text))
    return numbers


def _has_dates(rows: list[list[str]]) -> bool:
    """More than the one or two that a cover sheet has."""
    return sum(is_date(cell) for row in rows[:50] for cell in row[:50]) > 2


def _sheets(content: bytes, sheet: str | None, name: str, notes: list[Note]) -> dict[str, _Sheet]:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                check_bytes(sum(member.file_size for member in archive.infolist()), name)
                content = sheet_extent.made_safe(archive, name, notes) or content
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = book.sheet_names
        if sheet is not None:
            titles = [title for title in titles if title.strip().lower() == sheet.strip().lower()]
            if not titles:
                hint = suggestion(sheet, book.sheet_names)
                raise InputError(f"{name} has no sheet {quoted(sheet)} (--sheet). {hint}")
        sheets = {}
        for title in titles:
            page = book.get_sheet_by_name(title)
            # No format packs a cell into less than a byte.
            filled = len(content) if not content.startswith(b"PK") else None
            sheet_extent.check_extent(page.total_height + 1, page.total_width + 1, filled, name)
            rows = [list(map(cell_text, row)) for row in page.to_python(skip_empty_area=False)]
            sheets[title] = _Sheet(rows, page.merged_cell_ranges or [])
        return sheets
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library's Rust code is not an Exception.
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). If it is an archive, unpack it; "
            "if it is damaged or has a password, save it again without one."
        ) from None
