"""Open a Parquet file, whose few bytes can stand for very many."""

import io
from typing import Any

import pandas as pd

from epitide.data.reading.sizes import check_bytes, check_cells
from epitide.errors import InputError, missing_extra

SIGNATURE = b"PAR1"

_BATCH_ROWS = 8192


def parquet_frame(content: bytes, name: str) -> pd.DataFrame:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise missing_extra("Reading Parquet", "parquet") from None
    try:
        metadata = parquet.ParquetFile(io.BytesIO(content)).metadata
        coded = _dictionary_columns(metadata, name)
        # Text that is stored once stays so, however many rows repeat it.
        file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=coded)
        batches, text_bytes = [], 0
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            plain = (c for c in batch.columns if not pyarrow.types.is_dictionary(c.type))
            text_bytes += sum(max(0, column.nbytes - 9 * len(column)) for column in plain)
            check_bytes(text_bytes, name)
            batches.append(batch)
        columns = pyarrow.Table.from_batches(batches, file.schema_arrow)
        columns.validate(full=True)  # Bad text would otherwise fail only when it is used.
        return columns.to_pandas()
    except InputError:
        raise
    except Exception as error:  # A damaged file can fail in any layer of the library.
        raise InputError(f"{name} is a damaged Parquet file ({error}). Export it again.") from None


def _dictionary_columns(metadata: Any, name: str) -> list[str]:
    """The columns of text that have a dictionary. Raises if the file is too large once unpacked."""
    check_cells(metadata.num_rows * metadata.num_columns, name)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [group.column(i) for group in groups for i in range(metadata.num_columns)]
    # A cell may be a list of many values.
    check_cells(sum(chunk.num_values for chunk in chunks), name)
    check_bytes(sum(chunk.total_uncompressed_size for chunk in chunks), name)
    texts = (c for c in chunks if c.physical_type == "BYTE_ARRAY" and c.has_dictionary_page)
    return sorted({chunk.path_in_schema for chunk in texts})
