"""Open a file, standard input or data frame as a `Table`."""

import datetime as dt
import gzip
import io
import os
import sys
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from epitide.data import limits
from epitide.data.dates import is_date
from epitide.data.messages import listing, quoted
from epitide.data.reading.header import table_from_rows
from epitide.data.reading.table import Table, unique_names
from epitide.data.reading.text import Rows, decode, split_rows
from epitide.errors import InputError, missing_extra, suggestion
from epitide.notes import Code, Note

Source = str | os.PathLike[str] | pd.DataFrame

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(source: Source, *, sheet: str | None = None, encoding: str | None = None) -> Table:
    """The table in a file of any supported kind, which is told by its content, not its name."""
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or "count")
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, "The data frame")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Data must be a path or a pandas frame, not {type(source).__name__}.")
    name = "Standard input" if str(source) == "-" else str(source)
    content = _content(source, name)
    if content.startswith(_WORKBOOKS):
        return _from_workbook(content, sheet, name)
    if content.startswith(b"PAR1"):
        return _from_frame(_parquet(content, name), name)
    notes: list[Note] = []
    table = table_from_rows(split_rows(decode(content, encoding, name, notes), name), name)
    table.notes[:0] = notes
    return table


def _content(source: str | os.PathLike[str], name: str) -> bytes:
    try:
        if str(source) == "-":
            content = _limited(sys.stdin.buffer, name)
        else:
            path = Path(source).expanduser()
            _check_bytes(path.stat().st_size, name)
            with path.open("rb") as file:
                content = _limited(file, name)
        if content.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(content)) as unpacked:
                return _limited(unpacked, name)
        return content
    except InputError:
        raise
    except FileNotFoundError:
        hint = "Download it first." if "://" in name else "Check the path."
        raise InputError(f"There is no file {name}. {hint}") from None
    except (OSError, EOFError, zlib.error, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{name} cannot be read: {reason}. Give a whole, readable file.") from None


def _limited(file: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    content = bytearray()
    while chunk := file.read(1 << 24):
        content += chunk
        _check_bytes(len(content), name)
    return bytes(content)


def _check_bytes(size: int, name: str) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {limits.MAX_FILE_BYTES // 10**6} MB. "
            "Export only the rows and columns that are needed."
        )


def _check_cells(cells: int, name: str) -> None:
    if cells > limits.MAX_SHEET_CELLS:
        raise InputError(
            f"{name} has more than the limit of {limits.MAX_SHEET_CELLS:,} cells. "
            "Export only the rows and columns that are needed."
        )


def _parquet(content: bytes, name: str) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError:
        raise missing_extra("Reading Parquet", "parquet") from None
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        _check_cells(file.metadata.num_rows * file.metadata.num_columns, name)
        columns = file.read(use_threads=False)
        columns.validate(full=True)  # Bad text would otherwise fail only when it is used.
        return columns.to_pandas()
    except InputError:
        raise
    except Exception as error:  # A damaged file can fail in any layer of the library.
        raise InputError(f"{name} is a damaged Parquet file ({error}). Export it again.") from None


def _from_workbook(content: bytes, sheet: str | None, name: str) -> Table:
    sheets = _sheets(content, sheet, name)
    tables = [title for title, rows in sheets.items() if any(map(any, rows))]
    dated = [title for title in tables if _has_dates(sheets[title])]
    titles = dated or tables or list(sheets)[:1]
    if len(titles) != 1:
        raise InputError(f"{name} has the sheets {listing(titles)}. Choose one with --sheet NAME.")
    rows = sheets[titles[0]]
    table = table_from_rows(Rows(rows, list(range(1, len(rows) + 1))), name)
    table.row_word = "row"
    if sheet or len(sheets) > 1:
        table.sheet = titles[0]
        table.notes.insert(0, Note(Code.SHEET, f"Read the sheet {quoted(titles[0])}."))
    return table


def _has_dates(rows: list[list[str]]) -> bool:
    """More than the one or two that a cover sheet has."""
    return sum(is_date(cell) for row in rows[:50] for cell in row[:50]) > 2


def _sheets(content: bytes, sheet: str | None, name: str) -> dict[str, list[list[str]]]:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                _check_bytes(sum(member.file_size for member in archive.infolist()), name)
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
            _check_cells((page.total_height + 1) * (page.total_width + 1), name)
            rows = page.to_python(skip_empty_area=False)
            sheets[title] = [[_text(cell) for cell in row] for row in rows]
        return sheets
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library's Rust code is not an Exception.
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). If it is an archive, unpack it; "
            "if it is damaged or has a password, save it again without one."
        ) from None


def _from_frame(frame: pd.DataFrame, name: str) -> Table:
    labels = [_label(column) for column in frame.columns]
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    for level, title in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        dated = len(values) > 0 and is_date(_text(values[0]))
        if (title is not None or dated) and title not in labels:
            labels.append(_label(title or "date"))
            columns.append(values.to_series())
    if frame.empty:
        raise InputError(f"{name} has no rows of data.")
    cells = {n: _texts(column) for n, column in zip(unique_names(labels), columns, strict=True)}
    return Table(name, cells, np.arange(1, len(frame) + 1), row_word="row")


def _label(column: Any) -> str:
    return " ".join(map(_text, column)) if isinstance(column, tuple) else _text(column)


def _texts(column: pd.Series) -> list[str]:
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # Cells such as lists have no hash.
        return [str(value) for value in column]
    return list(np.array([*map(_text, values), ""], dtype=object)[codes])


def _text(value: Any) -> str:
    """A typed cell as text that is read back as the same value."""
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        text = repr(float(value)).removesuffix(".0")
        # A fourth decimal keeps 1.234 from looking like a thousand and more.
        return f"{text}0" if text[-4:-3] == "." else text
    if isinstance(value, pd.Period):
        value = value.end_time
    if isinstance(value, dt.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}" if value is not pd.NaT else ""
    return "" if value is None else str(value)
