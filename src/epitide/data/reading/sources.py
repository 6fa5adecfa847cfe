"""Open a file, standard input or data frame as a `Table`."""

import gzip
import io
import os
import sys
import zlib
from typing import IO, Any

import numpy as np
import pandas as pd

from epitide.data.dates import is_date
from epitide.data.reading import parquet, workbooks
from epitide.data.reading.header import table_from_rows
from epitide.data.reading.sizes import check_bytes
from epitide.data.reading.table import Column, Table, unique_names
from epitide.data.reading.text import decode, split_rows
from epitide.data.reading.typed_cells import cell_text
from epitide.errors import InputError
from epitide.notes import Note
from epitide.paths import user_path

Source = str | os.PathLike[str] | pd.DataFrame


def read_table(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    likely_encoding: str | None = None,
    known_column: str | None = None,
) -> Table:
    """The table in a file of any supported kind, which is told by its content, not its name.

    `likely_encoding` is tried only if the text is not Unicode. `known_column` is one that the
    table must have, which tells its header from any titles above it.
    """
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or "count")
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, "The data frame")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Data must be a path or a pandas frame, not {type(source).__name__}.")
    name = "Standard input" if str(source) == "-" else str(source)
    content = _content(source, name)
    if content.startswith(b"version https://git-lfs."):
        raise InputError(
            f"{name} is a Git LFS pointer, and not the data that it stands for. Run "
            "'git lfs pull' in the repository that it is from."
        )
    if content.startswith(workbooks.SIGNATURES):
        return workbooks.from_workbook(content, sheet, name, known_column)
    if content.startswith(parquet.SIGNATURE):
        return _from_frame(parquet.parquet_frame(content, name), name)
    notes: list[Note] = []
    text, codec = decode(content, encoding, name, notes, likely_encoding)
    table = table_from_rows(split_rows(text, name, known_column), name, known_column)
    table.codec = codec
    table.notes[:0] = notes
    return table


def _content(source: str | os.PathLike[str], name: str) -> bytes:
    try:
        if str(source) == "-":
            content = _limited(sys.stdin.buffer, name)
        else:
            path = user_path(source)
            check_bytes(path.stat().st_size, name)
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
        check_bytes(len(content), name)
    return bytes(content)


def _from_frame(frame: pd.DataFrame, name: str) -> Table:
    labels = [_label(column) for column in frame.columns]
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    for level, title in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        dated = len(values) > 0 and is_date(cell_text(values[0]))
        if (title is not None or dated) and title not in labels:
            labels.append(_label(title or "date"))
            columns.append(values.to_series())
    if frame.empty:
        raise InputError(f"{name} has no rows of data.")
    cells = {n: _texts(column) for n, column in zip(unique_names(labels), columns, strict=True)}
    return Table(name, cells, np.arange(1, len(frame) + 1), row_word="row")


def _label(column: Any) -> str:
    return " ".join(map(cell_text, column)) if isinstance(column, tuple) else cell_text(column)


def _texts(column: pd.Series) -> list[str] | Column:
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # Cells such as lists have no hash.
        return [str(value) for value in column]
    distinct = Column.of([*map(cell_text, values), *([""] if (codes < 0).any() else [])])
    return Column(distinct.texts, distinct.codes[codes])
