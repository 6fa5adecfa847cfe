"""Notes as lines of a report."""

from collections import defaultdict
from collections.abc import Iterable

from epitide.formatting import listing
from epitide.results.findings import Note


def note_texts(notes: Iterable[Note], kind: str, groups: int) -> list[str]:
    """Each distinct note of a kind once, led by the groups it concerns unless that is all."""
    concerned: dict[str, dict[str | None, None]] = defaultdict(dict)
    for note in notes:
        if note.kind == kind:
            concerned[note.text][note.group] = None
    texts = []
    for text, names in concerned.items():
        named = [name for name in names if name is not None]
        if kind == "failure" and named:
            texts.append(f"{listing(named, most=len(named))}: {text}")
        else:
            everyone = None in names or len(names) >= groups
            texts.append(text if everyone else f"{listing(named)}: {text}")
    return texts
