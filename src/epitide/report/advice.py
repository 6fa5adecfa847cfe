"""Keeps advice on the command line out of the part of a report that decision makers read.

A note is saved as one text, by this release or an earlier one, so it is divided when it is shown.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from epitide.notes import Note, Severity
from epitide.report.long_lists import folded_bullets
from epitide.report.notes import failure_texts, note_texts
from epitide.report.page import Section

_OPTION = re.compile(r"(?<![^\s(])--([a-z][a-z-]+)")
_OPTION_OR_COMMAND = re.compile(rf"{_OPTION.pattern}|\bepitide [a-z]")
_ASIDE = re.compile(r" \((?:[^()]* )?--[a-z][^()]*\)")
_SENTENCE_END, _CLAUSE_END = re.compile(r"(?<=\.) (?=[^a-z])"), re.compile(r"[;:] ")


def advice_section(notes: Iterable[Note], groups: int, more: Sequence[str] = ()) -> Section:
    """In full, the notes that `without_advice` shortens."""
    advising = [note for note in notes if _OPTION_OR_COMMAND.search(note.text)]
    texts = [text for severity in Severity for text in note_texts(advising, severity, groups)]
    return Section(
        "Advice for the analyst", folded_bullets([*failure_texts(advising), *texts, *more])
    )


def without_advice(notes: Iterable[Note]) -> tuple[Note, ...]:
    return tuple(replace(note, text=_facts(note.text)) for note in notes)


def _facts(text: str) -> str:
    """Each sentence up to the clause that names an option or a command. The opening stays."""
    if not _OPTION_OR_COMMAND.search(text):
        return text
    first, *later = _SENTENCE_END.split(_ASIDE.sub("", text))
    opening = _before_advice(first) or _OPTION.sub(_in_words, first)
    return " ".join(filter(None, [opening, *map(_before_advice, later)]))


def _before_advice(sentence: str) -> str:
    advice = _OPTION_OR_COMMAND.search(sentence)
    if advice is None:
        return sentence
    ends = [end.start() for end in _CLAUSE_END.finditer(sentence, 0, advice.start())]
    return f"{sentence[: ends[-1]]}." if ends else ""


def _in_words(option: re.Match[str]) -> str:
    return f"{'the' if option.start() else 'The'} setting “{option[1].replace('-', ' ')}”"
