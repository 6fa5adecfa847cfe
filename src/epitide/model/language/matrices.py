"""Contact and travel matrices: inline, as a formula of the row and column, or from a CSV file."""

import csv
import json
import math
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from epitide.data.names import identity
from epitide.model.language.dimensions import Dimension
from epitide.model.language.errors import ModelError, Place
from epitide.model.language.schema import check_name, formula_from

Matrix = list[list[str]]
"""A formula for each row and column."""

COPIES = "matrix_files"
"""The table in which a model's text keeps what its CSV files held, so that it needs no file."""
_LARGEST_FILE = 1_000_000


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
        f"{json.dumps(name)} = {_read(folder, file, dimension, ('matrices', name))}\n"
        for name, given in (table.items() if isinstance(table, dict) else ())
        if (file := _file_of(given)) and COPIES not in document
    ]
    return f"\n[{COPIES}]\n{''.join(lines)}" if lines else ""


def _file_of(given: Any) -> str | None:
    is_file = isinstance(given, dict) and list(given) == ["file"] and isinstance(given["file"], str)
    return given["file"] if is_file else None


def _read(folder: Path, file: str, dimension: Dimension, place: Place) -> list[list[float]]:
    path, size = folder / file, len(dimension.labels)
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_FILE:
            raise OSError
        lines = path.read_text("utf-8-sig").splitlines()
        separator = next((mark for mark in "\t;" if mark in lines[0]), ",")
        reader = csv.reader((line.rstrip(separator) for line in lines), delimiter=separator)
        rows = list(islice((row for row in reader if any(map(str.strip, row))), size + 2))
    except (OSError, ValueError, IndexError, csv.Error):
        raise ModelError(
            place, f"cannot read {file}. Put it beside the model's file, as UTF-8 CSV under 1 MB."
        ) from None
    if len(rows) == size + 1:
        rows = _by_labels(rows, file, dimension, place)
    if [len(row) for row in rows] != [size] * size:
        raise ModelError(
            place, f"{file} needs {size} rows of {size} numbers, one for each {dimension.name}."
        )
    if separator == ";":
        rows = [[cell.replace(",", ".") for cell in row] for row in rows]
    return [
        [_number(cell, f"{file}, in the row for {label},", place) for cell in row]
        for label, row in zip(dimension.labels, rows, strict=True)
    ]


def _by_labels(
    rows: list[list[str]], file: str, dimension: Dimension, place: Place
) -> list[list[str]]:
    """In the dimension's order. Rows that have no labels are in the order of the columns."""
    header, *body = rows
    size, wanted = len(body), [identity(label) for label in dimension.labels]
    if {len(row) for row in body} not in ({size}, {size + 1}):
        return []
    columns = [identity(cell) for cell in header[-size:]]
    labels = [identity(row[0]) for row in body] if len(body[0]) > size else columns
    for label, same in zip(dimension.labels, wanted, strict=True):
        if same not in columns or same not in labels:
            raise ModelError(
                place, f"{file} has no row and column for '{label}'. Label them as the strata are."
            )
    return [[body[labels.index(a)][-size:][columns.index(b)] for b in wanted] for a in wanted]


def _number(cell: str, where: str, place: Place) -> float:
    try:
        if math.isfinite(value := float(cell)):
            return value
    except ValueError:
        pass
    raise ModelError(place, f"{where} has a cell that is not a number. Write decimals as 0.5.")
