"""Notes as the lines of a report or a summary."""

from collections import defaultdict
from collections.abc import Iterable

from epitide.formatting import listing
from epitide.notes import Note, Severity


def note_texts(notes: Iterable[Note], severity: Severity, groups: int) -> list[str]:
    """Each distinct note once, led by the groups it concerns unless that is all of them."""
    chosen = (note for note in notes if note.severity is severity and not note.is_failure)
    return [
        text if None in names or len(names) >= groups else f"{listing(_named(names))}: {text}"
        for text, names in _groups_by_text(chosen).items()
    ]


def failure_texts(notes: Iterable[Note]) -> list[str]:
    """Each reason once, led by every group that failed for it."""
    return [
        f"{listing(_named(names), most=len(names))}: {text}"
        for text, names in _groups_by_text(note for note in notes if note.is_failure).items()
    ]


def _groups_by_text(notes: Iterable[Note]) -> dict[str, dict[str | None, None]]:
    concerned: dict[str, dict[str | None, None]] = defaultdict(dict)
    for note in notes:
        concerned[note.text][note.group] = None
    return concerned


def _named(groups: Iterable[str | None]) -> list[str]:
    return [group for group in groups if group is not None]
