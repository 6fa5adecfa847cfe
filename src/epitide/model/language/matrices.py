"""Contact and travel matrices: inline, as a formula of the row and column, or from a CSV file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epitide.model.language.dimensions import Dimension
from epitide.model.language.errors import ModelError
from epitide.model.language.matrix_files import read_matrix
from epitide.model.language.schema import check_name, formula_from

Matrix = list[list[str]]
"""A formula for each row and column."""

COPIES = "matrix_files"
"""The table in which a model's text keeps what its CSV files held, so that it needs no file."""


def matrices_from(table: Any, copies: Any, dimension: Dimension) -> dict[str, Matrix]:
    if not (isinstance(table, dict) and isinstance(copies, dict)):
        raise ModelError(("matrices",), "this should be a table of keys and values.")
    found, size = {}, len(dimension.labels)
    for name, given in table.items():
        check_name(name, place := ("matrices", name))
        rows = copies.get(name) if _file_of(given) else given
        rows = [[rows] * size] * size if isinstance(rows, str) else rows
        if (
            not isinstance(rows, list)
            or [isinstance(r, list) and len(r) for r in rows] != [size] * size
        ):
            raise ModelError(
                place,
                f"give {size} rows of {size} numbers, a formula of row and column, or "
                f'{{ file = "{name}.csv" }}.',
            )
        found[name] = [[formula_from(cell, place) for cell in row] for row in rows]
    return found


def copies_of_files(document: Mapping[str, Any], dimension: Dimension, folder: Path) -> str:
    """What to add to a model's text, in which files are named from this folder."""
    table = document.get("matrices")
    lines = [
        f"{json.dumps(name)} = {read_matrix(folder, file, dimension, ('matrices', name))}\n"
        for name, given in (table.items() if isinstance(table, dict) else ())
        if (file := _file_of(given)) and COPIES not in document
    ]
    return f"\n[{COPIES}]\n{''.join(lines)}" if lines else ""


def _file_of(given: Any) -> str | None:
    is_file = isinstance(given, dict) and list(given) == ["file"] and isinstance(given["file"], str)
    return given["file"] if is_file else None
