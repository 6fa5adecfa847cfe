"""Keeps advice on the command line out of the part of a report that decision makers read."""

from collections.abc import Iterable, Sequence

from epitide.notes import Note, Severity
from epitide.report.long_lists import folded_bullets
from epitide.report.notes import failure_texts, note_texts
from epitide.report.page import Section


def advice_section(notes: Iterable[Note], groups: int, more: Sequence[str] = ()) -> Section:
    """In full, the notes that `without_advice` shortens."""
    advising = [note for note in notes if note.has_advice]
    texts = [text for severity in Severity for text in note_texts(advising, severity, groups)]
    return Section(
        "Advice for the analyst", folded_bullets([*failure_texts(advising), *texts, *more])
    )


def without_advice(notes: Iterable[Note]) -> tuple[Note, ...]:
    return tuple(note.without_advice() for note in notes)
