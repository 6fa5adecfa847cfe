"""Find the header and the body among titles, blank rows and comments."""

import re
from collections import Counter
from collections.abc import Callable
from statistics import median_low

import numpy as np

from epitide.data.dates import attempts_date, date_positions, is_date, spelling
from epitide.data.messages import quoted
from epitide.data.reading import vocabulary
from epitide.data.reading.month_labels import label_positions, month_end
from epitide.data.reading.numbers import is_figure, is_number
from epitide.data.reading.table import Table, unique_names
from epitide.data.reading.text import Rows, has_column
from epitide.errors import InputError
from epitide.formatting import plural
from epitide.notes import Code, Note

_SAMPLE_ROWS = 200
_DECORATION = re.compile(r"```.*|sep=.?|[-=:+| ]{3,}")
_HEADER_WORDS = vocabulary.DATE | vocabulary.WEEK | vocabulary.YEAR | {"population"}


def table_from_rows(rows: Rows, name: str, known_column: str | None = None) -> Table:
    kept = [i for i, cells in enumerate(rows.cells) if _has_content(cells)]
    if not kept:
        raise InputError(f"{name} is empty. Give a table with a header and rows.")
    sample = [[cell.strip() for cell in rows.cells[i]] for i in kept[:_SAMPLE_ROWS]]
    at = _header_position(sample)
    naming = [i for i, row in enumerate(sample) if has_column(row, known_column)]
    if naming and at not in naming:
        at = naming[0]
    notes = []
    if at < 0:
        header = [""] * max(map(len, sample))
        notes.append(
            Note(Code.HEADER, "There is no header, so the columns are called 'column 1' and so on.")
        )
    else:
        header = rows.cells[kept[at]]
        if at:
            notes.append(Note(Code.HEADER, f"Skipped {plural(at, 'row')} above the header."))
    # Files joined end to end repeat their header.
    body = [i for i in kept[at + 1 :] if rows.cells[i] != header]
    if not body:
        raise InputError(f"{name} has a header but no rows of data.")
    columns = zip(*(_fitted(rows, i, len(header), name) for i in body), strict=True)
    cells = {
        title: column
        for title, given, column in zip(unique_names(header), header, columns, strict=True)
        if given.strip() or any(cell.strip() for cell in column)
    }
    lines = np.array([rows.lines[i] for i in body])
    names = unique_names(header)
    # A cell that is only widened over empty columns still has one meaning.
    merged = {
        names[first]: line
        for line, first, last, is_tall in sorted(rows.merged_numbers, reverse=True)
        if line >= lines[0] and first < len(names)
        if is_tall
        or any("".join(cells.get(other, ())).strip() for other in names[first + 1 : last + 1])
    }
    return Table(name, cells, lines, notes, separator=rows.separator, merged_numbers=merged)


def _has_content(cells: list[str]) -> bool:
    text = "".join(cells).strip()
    return bool(text) and not _DECORATION.fullmatch(text)


def _fitted(rows: Rows, i: int, width: int, name: str) -> list[str]:
    cells = rows.cells[i]
    if len(cells) == width:
        return cells
    is_data = any(spelling(cell.strip()) or is_number(cell.strip()) for cell in cells[:width])
    if is_data and any(cell.strip() for cell in cells[width:]) and not _is_prose(cells[0]):
        raise InputError(
            f"{name}, line {rows.lines[i]}: {len(cells)} cells, but the header has {width}. "
            f"Put quotes round any number or name that contains {quoted(rows.separator or ',')}."
        )
    return (cells + [""] * width)[:width]


def _is_prose(cell: str) -> bool:
    return bool(re.match(r"\s*(?:[#*†]|[^\W\d]+:)", cell))


def _header_position(rows: list[list[str]]) -> int:
    """The row that names the columns, or -1."""
    wide = _row_of_dates(rows)
    if wide is not None:
        return wide
    column, first = _first_of_fullest_column(rows, is_date)
    if column is None or _is_stray(rows, column, first):
        by_number = _first_of_fullest_column(rows, _is_number_or_month)
        if by_number[0] is not None:
            column, first = by_number
    if column is None:
        return max(range(len(rows)), key=lambda i: _filled(rows[i]))
    width = median_low(_filled(row) for row in rows[first:])
    above = [
        i
        for i, row in enumerate(rows[:first])
        if (_filled(row) >= min(width, 2) or not row[0]) and not attempts_date(_cell(row, column))
    ]

    def merit(i: int) -> tuple[bool, bool, bool, bool, int, int]:
        row = rows[i]
        return (
            len(row) >= width and _filled(row) >= width / 2,
            not _is_prose(row[0]),
            not any(is_date(cell) or is_number(cell) for cell in row),
            any(vocabulary.mentions(cell, _HEADER_WORDS) and len(cell) < 30 for cell in row),
            _filled(row),
            i,
        )

    return max(above, key=merit, default=-1)


def _is_number_or_month(cell: str) -> bool:
    return is_number(cell) or month_end(cell) is not None


def _is_stray(rows: list[list[str]], column: int, first: int) -> bool:
    """Whether the dates in this column are only a remark's, in a table that has none."""
    return _count(rows, column, is_date) < len(rows[first:]) / 4


def _row_of_dates(rows: list[list[str]]) -> int | None:
    """The header of a table with a column for each date: dates with numbers below them."""
    for i, row in enumerate(rows[:-1][:30]):
        dated = (date_positions(row) or label_positions(row))[:20]
        below = [_cell(other, j) for other in rows[i + 1 : i + 6] for j in dated]
        if not dated or any(map(is_date, below)) or not any(map(is_figure, below)):
            continue
        texts = [cell for cell in below[: len(dated)] if cell and not is_number(cell)]
        alone = not any(is_date(cell) for other in rows[i + 1 : i + 6] for cell in other)
        if len(dated) > 2 or (alone and not texts and not any(map(is_number, row))):
            return i
    return None


def _first_of_fullest_column(
    rows: list[list[str]], matches: Callable[[str], bool]
) -> tuple[int | None, int]:
    """The column with the most matching cells, and the row where its run of them starts."""
    tally = Counter(j for row in rows for j, cell in enumerate(row[:60]) if matches(cell))
    if not tally:
        return None, 0
    column = max(tally, key=lambda j: (tally[j], -j))
    hits = [i for i, row in enumerate(rows) if matches(_cell(row, column))]
    # "Exported,2024-01-31" has a date too, but a header follows it.
    for i in hits[:10]:
        later = rows[i + 1 : i + 6]
        is_setting = _filled(rows[i]) == 2 and column == 1 and not is_number(rows[i][0])
        if not (is_setting and any(_is_all_words(row) for row in later) and i != hits[-1]):
            return column, i
    return column, hits[0]


def _is_all_words(row: list[str]) -> bool:
    return _filled(row) > 1 and not any(is_date(cell) or is_number(cell) for cell in row)


def _count(rows: list[list[str]], column: int, matches: Callable[[str], bool]) -> int:
    return sum(matches(_cell(row, column)) for row in rows)


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))
