"""Writes a table to a file, whole or not at all: as Parquet if its name says so, else as CSV."""

import io
import os
from pathlib import Path

import pandas as pd

from epitide.csv_text import to_csv
from epitide.errors import InputError, missing_extra

_OTHER_FORMATS = """xlsx xlsm xlsb xls ods numbers tsv tab json jsonl ndjson xml yaml yml html htm
pdf docx md feather arrow orc avro pq rds rda rdata dta sav sas7bdat mat h5 hdf5 nc npy npz pkl
pickle db sqlite gz bz2 xz zst zip 7z tar png svg"""


def misnaming_warnings(path: str | os.PathLike[str] | None) -> list[str]:
    """For a name that promises another format. It is not refused, as scripts may rely on it."""
    ending = Path(path or "").suffix
    if ending[1:].lower() not in _OTHER_FORMATS.split():
        return []
    return [
        f"{path} was written as plain CSV, so a program that expects {ending} may not open it. "
        "Give --out a name that ends in .csv, which spreadsheets open, or in .parquet."
    ]


def is_parquet(path: str | os.PathLike[str] | None) -> bool:
    return path is not None and Path(path).suffix.lower() == ".parquet"


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    content = _parquet(table) if is_parquet(path) else to_csv(table).encode()
    draft = Path(f"{path}.partial")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        if os.path.isfile(draft):  # noqa: PTH113 (Path raises for a name that is too long.)
            draft.unlink()
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Choose another path with --out."
        ) from None


def _parquet(table: pd.DataFrame) -> bytes:
    """With the types that hubs expect, whichever version of pandas made the table."""
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise missing_extra("Writing Parquet", "parquet") from None
    columns = {}
    for name, column in table.items():
        values = pyarrow.array(column, from_pandas=True)
        if pd.api.types.is_datetime64_any_dtype(column):
            values = values.cast(pyarrow.date32())
        elif not pd.api.types.is_numeric_dtype(column):
            values = values.cast(pyarrow.string())
        elif name == "horizon":
            values = values.cast(pyarrow.int32())
        columns[str(name)] = values
    content = io.BytesIO()
    parquet.write_table(pyarrow.table(columns), content)
    return content.getvalue()
