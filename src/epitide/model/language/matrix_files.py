"""Reads a matrix from a CSV file, into the order of a model's strata."""

import csv
import math
from pathlib import Path

from epitide.data.names import identity
from epitide.data.reading.text import decode
from epitide.formatting import plural
from epitide.model.language.dimensions import Dimension
from epitide.model.language.errors import ModelError, Place

_LARGEST_FILE = 1_000_000

_Cells = list[list[str]]


def read_matrix(folder: Path, file: str, dimension: Dimension, place: Place) -> list[list[float]]:
    found, size = _cells(_text(folder / file, file, place), file, place), len(dimension.labels)
    while size > 1 and found and _is_title(found[0]):
        found = found[1:]
    rows = _by_labels(found, file, dimension, place) if len(found) == size + 1 else found
    if [len(row) for row in rows] != [size] * size:
        widest = max(map(len, found), default=0)
        raise ModelError(
            place,
            f"{file} needs {size} rows of {size} numbers, one for each {dimension.name}, but it "
            f"has {plural(len(found), 'row')} of up to {plural(widest, 'cell')}. It may also have "
            "a header row, and with that a first column of labels. Remove any totals and notes.",
        )
    return [
        [
            _number(cell, f"{file}, in the row for {row_label} and the column for {label},", place)
            for label, cell in zip(dimension.labels, row, strict=True)
        ]
        for row_label, row in zip(dimension.labels, rows, strict=True)
    ]


def _text(path: Path, file: str, place: Place) -> str:
    try:
        if path.is_file() and path.stat().st_size <= _LARGEST_FILE:
            return decode(path.read_bytes(), None, file, [])[0]
    except (OSError, ValueError):  # An InputError is a ValueError.
        pass
    raise ModelError(
        place, f"cannot read {file}. Put it beside the model's file, as UTF-8 CSV under 1 MB."
    )


def _cells(text: str, file: str, place: Place) -> _Cells:
    """Without empty rows and columns, and with points for decimal commas."""
    lines = [line.rstrip() for line in text.splitlines() if line.strip()]
    separator = next((mark for mark in "\t;," if lines and mark in lines[-1]), " ")
    try:
        parsed = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise ModelError(place, f"{file} has a cell that is far too long. Give CSV.") from None
    used = {at for row in parsed for at, cell in enumerate(row) if cell.strip()}
    rows = [[cell.strip() for at, cell in enumerate(row) if at in used] for row in parsed]
    rows = [row for row in rows if any(row)]
    if separator == ";":
        rows = [[_with_point(cell) for cell in row] for row in rows]
    return rows


def _with_point(cell: str) -> str:
    """A label keeps its commas."""
    return cell.replace(",", ".") if _value(cell.replace(",", ".")) is not None else cell


def _is_title(row: list[str]) -> bool:
    """Excel's line `sep=;` is one too."""
    return not any(row[1:]) and _value(row[0]) is None


def _by_labels(rows: _Cells, file: str, dimension: Dimension, place: Place) -> _Cells:
    """In the dimension's order. Rows that have no labels are in the order of the columns."""
    header, *body = rows
    size, wanted = len(body), [identity(label) for label in dimension.labels]
    if {len(row) for row in body} not in ({size}, {size + 1}):
        return []
    while header and not header[-1]:
        header = header[:-1]
    columns = [identity(cell) for cell in header[-size:]]
    labels = [identity(row[0]) for row in body] if len(body[0]) > size else columns
    # R and pandas number the rows of a table that has no labels for them.
    if labels in ([str(first + at) for at in range(size)] for first in (0, 1)):
        labels = columns if set(labels).isdisjoint(wanted) else labels
    for kind, found in (("column", columns), ("row", labels)):
        for label, same in zip(dimension.labels, wanted, strict=True):
            if same not in found:
                raise ModelError(
                    place,
                    f"{file} has no {kind} labelled '{label}'. Label its rows and columns as the "
                    "strata are, or give only the numbers, in the order of the strata.",
                )
    return [[body[labels.index(a)][-size:][columns.index(b)] for b in wanted] for a in wanted]


def _value(cell: str) -> float | None:
    try:
        return value if math.isfinite(value := float(cell)) else None
    except ValueError:
        return None


def _number(cell: str, where: str, place: Place) -> float:
    if (value := _value(cell)) is None:
        raise ModelError(
            place, f"{where} has a cell that is not a number. Write decimals as 0.5, and none as 0."
        )
    return value
