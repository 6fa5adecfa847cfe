"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from epitide.data.dates import is_date
from epitide.data.messages import quoted
from epitide.data.reading.encodings import legacy_encoding
from epitide.data.reading.numbers import is_number
from epitide.data.reading.table import plain
from epitide.errors import InputError
from epitide.notes import Code, Note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In order of preference: a comma or a space may also be part of a number or a date.
_SEPARATORS = "\t;|, "
_SAMPLE_ROWS = 200


class MergedNumber(NamedTuple):
    """A number that spans several cells of a workbook."""

    line: int
    first_column: int
    last_column: int
    is_tall: bool


class Rows(NamedTuple):
    cells: list[list[str]]
    lines: list[int]
    """Where each row starts in the file, from 1."""
    separator: str | None = None
    merged_numbers: Sequence[MergedNumber] = ()


def decode(
    content: bytes, encoding: str | None, name: str, notes: list[Note], likely: str | None = None
) -> tuple[str, str]:
    """The text, and the codec that gave it."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    codec = marked or encoding or _unmarked_encoding(content, name, notes, likely)
    try:
        text = content.decode(codec)
    except LookupError:
        raise InputError(f"--encoding {codec} is not known. Try utf-8 or cp1252.") from None
    except UnicodeError:
        raise InputError(
            f"{name} is not {codec} text. Save it as UTF-8, or name its encoding with --encoding."
        ) from None
    if "\0" in text:
        raise InputError(f"{name} is damaged or is not a table. Give CSV, Excel or Parquet.")
    return text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a"), codec


def _unmarked_encoding(content: bytes, name: str, notes: list[Note], likely: str | None) -> str:
    start = content[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError as error:
        lenient = content.decode(errors="replace")
        if len(re.findall(r"[\xa0-\xff]", lenient)) > lenient.count("\ufffd"):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: a character is not UTF-8, though the rest of the file is. "
                "Type it again, or name the encoding with --encoding."
            ) from None
        return _legacy_codec(content, likely, notes)
    return "utf-8"


def _legacy_codec(content: bytes, likely: str | None, notes: list[Note]) -> str:
    if likely and not likely.lower().startswith("utf"):
        with suppress(UnicodeError, LookupError):
            content.decode(likely)
            notes.append(Note(Code.ENCODING, f"The text was read as {likely}, like the data."))
            return likely
    codec, is_sure, example = legacy_encoding(content)
    said = f"The text is not UTF-8 and was read as {codec}, which gives {quoted(example)}."
    advice = "If names look wrong, give --encoding, or save the file as UTF-8."
    notes.append(Note(Code.ENCODING if is_sure else Code.DOUBTFUL_ENCODING, said, advice=advice))
    return codec


def split_rows(text: str, name: str, known_column: str | None = None) -> Rows:
    if re.match(
        r"\s*(?:<(?:!doctype|html|table|\?xml)|\{\s*\"|\[\s*[\[{]|%pdf)", text[:100].lower()
    ):
        raise InputError(
            f"{name} is a web page, JSON or a document, not a table. If it was downloaded, the "
            "download may have failed. Give CSV, Excel or Parquet; if a spreadsheet opens it, "
            "save it again as one of those."
        )
    declared = re.match(r'"?sep=([^\r\n"])"?[\r\n]', text)
    separator = declared[1] if declared else _separator(text[:200_000], known_column)
    try:
        return _parse(text, separator, name, strict=True)
    except csv.Error:
        return _parse(text, separator, name, strict=False)


def has_column(cells: Sequence[str], name: str | None) -> bool:
    return name is not None and plain(name) in map(plain, cells)


def _parse(text: str, separator: str, name: str, strict: bool) -> Rows:
    source = io.StringIO(text, newline=None)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=strict)
    rows, line = Rows([], [], separator), 1
    try:
        for cells in reader:
            # Lenient parsing would let a stray quote swallow the rows after it.
            if not strict and reader.line_num > line:
                raise csv.Error
            rows.cells.append(cells)
            rows.lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        if strict and "expected after" in str(error):
            raise
        raise InputError(
            f"{name}, line {line}: a quotation mark is not closed, or a cell is far too long. "
            "The file may have been cut short. Correct that line."
        ) from None
    return rows


def _separator(sample: str, known_column: str | None) -> str:
    """The separator that splits the most lines alike, into cells that make sense."""
    lines = [line for line in sample.splitlines()[:_SAMPLE_ROWS] if line.strip()]
    # A title's punctuation says nothing of the table below it.
    headers = (i for i, x in enumerate(lines) if has_column(re.split("[\t;|,]", x), known_column))
    lines = lines[next(headers, 0) :]
    if sum(is_date(line) for line in lines) > len(lines) / 2 and not _is_headed_as_cells(lines):
        return "\t"  # A single column, such as a line list of dates like "5 May, 2021".
    scores = {separator: _score(lines, separator) for separator in _SEPARATORS}
    if any(scores[separator] > len(lines) / 2 for separator in _SEPARATORS[:-1]):
        del scores[" "]
    best = max(scores.values())
    return next(separator for separator, score in scores.items() if score >= 0.7 * best)


def _is_headed_as_cells(lines: list[str]) -> bool:
    """Whether the header shows that "2021,May,5" or "May 2021,5" is a time and a count."""
    header, *rows = (re.split("[,;]", line) for line in lines)
    ends_in_years = all(re.fullmatch(r'\s*\d{4}"?\s*', row[-1]) for row in rows)
    return not is_date(lines[0]) and (len(header) == 3 or (len(header) == 2 and not ends_in_years))


def _score(lines: list[str], separator: str) -> float:
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return 0
    widths: Counter[int] = Counter()
    for row in rows:
        if len(row) > 1:
            cells = [cell.strip() for cell in row[:20]]
            widths[len(row)] += 1 + any(is_date(cell) or is_number(cell) for cell in cells)
    return max(widths.values(), default=0)
