"""Keeps advice on the command line out of the part of a report that decision makers read.

A note is saved as one text, by this release or an earlier one, so it is divided when it is shown.
"""

import re
from dataclasses import replace

from epitide.notes import Note

_OPTION = re.compile(r"(?<![^\s(])--([a-z][a-z-]+)")
_ASIDE = re.compile(r" \((?:[^()]* )?--[a-z][^()]*\)")
_SENTENCE_END, _CLAUSE_END = re.compile(r"(?<=\.) (?=[^a-z])"), re.compile(r"[;:] ")


def has_advice(note: Note) -> bool:
    return bool(_OPTION.search(note.text))


def without_advice(note: Note) -> Note:
    """Each sentence up to the clause that names an option. The note's opening always stays."""
    if not has_advice(note):
        return note
    first, *later = _SENTENCE_END.split(_ASIDE.sub("", note.text))
    opening = _before_option(first) or _OPTION.sub(_in_words, first)
    return replace(note, text=" ".join(filter(None, [opening, *map(_before_option, later)])))


def _before_option(sentence: str) -> str:
    option = _OPTION.search(sentence)
    if option is None:
        return sentence
    ends = [end.start() for end in _CLAUSE_END.finditer(sentence, 0, option.start())]
    return f"{sentence[: ends[-1]]}." if ends else ""


def _in_words(option: re.Match[str]) -> str:
    return f"{'the' if option.start() else 'The'} setting “{option[1].replace('-', ' ')}”"
