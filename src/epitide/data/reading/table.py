"""A table of text cells that remembers where each row came from."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Integers
from epitide.csv_text import restore
from epitide.data.dates import folded
from epitide.data.messages import quoted
from epitide.data.names import identity
from epitide.data.reading.numbers import is_missing
from epitide.data.records import Mask
from epitide.errors import InputError, suggestion
from epitide.notes import Note

_SAMPLE = 300


class Column(NamedTuple):
    """Each distinct text once, so that it is parsed once, and which of them each row has."""

    texts: list[str]
    codes: Integers

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Column":
        seen = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        codes = np.fromiter(map(seen.__getitem__, cells), np.int64, len(cells))
        tidy: dict[str, int] = {}
        recode = [tidy.setdefault(_tidy(cell), len(tidy)) for cell in seen]
        return cls(list(tidy), np.array(recode, dtype=np.int64)[codes])

    def cells(self) -> NDArray[np.object_]:
        return np.array(self.texts, dtype=object)[self.codes]

    def spread(self, flags: Iterable[bool]) -> Mask:
        """One flag a text as one flag a row."""
        return np.array(list(flags), dtype=bool)[self.codes]

    def unified(self, known: Iterable[str] = ()) -> list[str]:
        """For each text, the known spelling of the same name, or else its commonest here."""
        exact = dict.fromkeys(known)
        usual = {identity(name): name for name in exact}
        for i in np.argsort(-np.bincount(self.codes), kind="stable"):
            usual.setdefault(identity(self.texts[i]), self.texts[i])
        return [text if text in exact else usual[identity(text)] for text in self.texts]

    def labels(self, known: Iterable[str] = ()) -> NDArray[np.object_]:
        """The cells, with one spelling for each name."""
        return Column(self.unified(known), self.codes).cells()

    def respelt(self, texts: Iterable[str]) -> "Column":
        """With each distinct text replaced by the next of these."""
        new = Column.of(list(texts))
        return Column(new.texts, new.codes[self.codes])

    def rows(self, kept: Mask) -> "Column":
        used, codes = np.unique(self.codes[kept], return_inverse=True)
        return Column([self.texts[i] for i in used], codes)


@dataclass
class Table:
    name: str
    _cells: Mapping[str, Sequence[str] | Column]
    lines: Integers
    notes: list[Note] = field(default_factory=list)
    row_word: str = "line"
    separator: str | None = None
    sheet: str | None = None
    codec: str | None = None
    merged_numbers: Mapping[str, int] = field(default_factory=dict)
    """By column, the first line on which one number spans several cells."""
    shows_percent: bool = False
    """Whether it is from a workbook that displays some fractions as percentages."""

    def __post_init__(self) -> None:
        self._columns = {
            name: cells if isinstance(cells, Column) else Column.of(cells)
            for name, cells in self._cells.items()
        }
        self._cells = self._columns

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Column:
        return self._columns[name]

    @property
    def names(self) -> list[str]:
        return list(self._columns)

    def find(self, wanted: str) -> str | None:
        """The column of this name, whatever its letter case, accents, spaces and underscores."""
        if wanted in self._columns:
            return wanted
        alike = [name for name in self._columns if plain(name) == plain(wanted)]
        return alike[0] if len(alike) == 1 else None

    def require(self, wanted: str, option: str | None = None) -> str:
        name = self.find(wanted)
        if name is None:
            purpose = f" ({option})" if option else ""
            hint = suggestion(wanted, self.names)
            raise InputError(f"{self.name} has no column {quoted(wanted)}{purpose}. {hint}")
        return name

    def rows(self, kept: Mask) -> "Table":
        """These rows only. Notes stay shared with the whole table."""
        if kept.all():
            return self
        cells = {name: column.rows(kept) for name, column in self._columns.items()}
        return replace(self, _cells=cells, lines=self.lines[kept])

    def with_column(self, name: str, cells: Sequence[str] | Column) -> "Table":
        return replace(self, _cells={**self._columns, name: cells})

    def cell(self, name: str, row: int | np.integer) -> str:
        return self[name].texts[self[name].codes[row]]

    def place(self, row: int | np.integer) -> str:
        return f"{self.name}, {self.row_word} {self.lines[row]}"

    def cell_place(self, name: str, text: str) -> str:
        """Where this text first stands in a column, and the text."""
        row = np.argmax(self[name].codes == self[name].texts.index(text))
        return f"{self.place(row)}, column {quoted(name)}: {quoted(text)}"


def sample(table: Table, name: str) -> tuple[list[str], list[int]]:
    """Some of the column's filled texts, and how often each occurs."""
    texts, codes = table[name]
    tally = np.bincount(codes, minlength=len(texts))
    chosen = [
        i for i in range(0, len(texts), len(texts) // _SAMPLE + 1) if not is_missing(texts[i])
    ]
    return [texts[i] for i in chosen], [int(tally[i]) for i in chosen]


def _tidy(cell: str) -> str:
    return restore(unicodedata.normalize("NFC", cell.strip()))


def words(name: str) -> list[str]:
    """The words in a column's name, in lower case: `TotalCovid_cases` has three."""
    return re.findall(r"[^\W_]+|[%+<>]", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def plain(name: str) -> str:
    return "".join(words(name))


def unique_names(header: Iterable[str]) -> list[str]:
    """Tidy names, with a number for a column that has none or repeats one."""
    names: dict[str, None] = {}
    seen: Counter[str] = Counter()
    for number, cell in enumerate(header, 1):
        name = stem = _tidy(" ".join(cell.split())) or f"column {number}"
        while name in names:
            seen[stem] += 1
            name = f"{stem} ({seen[stem] + 1})"
        names[name] = None
    return list(names)
