"""Format 1 saved a note as bare text, so its kind and its advice can be told only by its words."""

import re
from collections.abc import Iterable

from epitide.notes import Code

_OPTION = re.compile(r"(?<![^\s(])--([a-z][a-z-]+)")
_OPTION_OR_COMMAND = re.compile(rf"{_OPTION.pattern}|\bepitide [a-z]")
_ASIDE = re.compile(r" \((?:[^()]* )?--[a-z][^()]*\)")
_SENTENCE_END, _CLAUSE_END = re.compile(r"(?<=\.) (?=[^a-z])"), re.compile(r"[;:] ")


def coded_notes(code: Code, texts: Iterable[str]) -> list[dict[str, str]]:
    return [_note(code, text) for text in texts]


def reading_note(text: str) -> dict[str, str]:
    """The data's notes were one list. A model can answer the warning of prevalence."""
    plain = text.removeprefix("Warning: ")
    if plain == text:
        return _note(Code.UNCODED_INFO, text)
    code = Code.LOOKS_LIKE_PREVALENCE if "(prevalence)" in text else Code.UNCODED_WARNING
    return _note(code, plain[:1].upper() + plain[1:])


def _note(code: Code, text: str) -> dict[str, str]:
    if not _OPTION_OR_COMMAND.search(text):
        return {"code": code.value, "text": text}
    finding = _finding(text)
    advice = text.removeprefix(f"{finding} ")
    return {"code": code.value, "text": finding, "whole" if advice == text else "advice": advice}


def _finding(text: str) -> str:
    """Each sentence up to the clause that names an option or a command. The opening stays."""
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
