"""Numbers with any usual decimal and thousands marks."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

Decimal = Literal["point", "comma"]

_MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "nan",
        "nat",
        "<na>",
        "null",
        "none",
        "missing",
        "unknown",
        "nd",
        "nr",
    }
    | {"-", "--", "–", "—", ".", "..", "...", "…", ":", "?", "*", "k.a."}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two are the Indian style: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{2,3}})*[{thousands} '’]\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d{{1,3}})?", re.ASCII)


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_PLAIN = {
    "point": str.maketrans("", "", ", '’"),
    "comma": str.maketrans(",", ".", ". '’"),
}

_FIGURE = r"([\d.,]+(?:e[+-]?\d+)?)"
_BELOW = re.compile(rf"(<=|=<|≤|<|(?:less|fewer) than|under|below) ?{_FIGURE}")
_RANGE = re.compile(r"([\d.,]+) ?(?:[-–—]|to) ?([\d.,]+)")
_BELOW_LIMIT = re.compile(
    r"(?:(?:<|below) ?(?:the )?(?:l?lo[dq]|m?dl|(?:detection )?limit(?: of \w+)?|detection)"
    rf"|bld|bdl|blq|blod|bloq|not detected|non-?detect|undetected)(?: ?\(?{_FIGURE}\)?)?"
)


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def to_number(text: str, decimal: Decimal) -> float | None:
    """The number in the text, or None. A footnote mark after it is ignored."""
    if len(text) > 40:
        return None
    if not text.isascii():
        # Superscripts go first: they are footnote marks, and would otherwise turn into digits.
        text = unicodedata.normalize("NFKC", text.rstrip("¹²³⁴⁵⁶⁷⁸⁹⁰")).replace("−", "-")
    text = text.rstrip("*†‡ ")
    return float(text.translate(_PLAIN[decimal])) if _PATTERNS[decimal].fullmatch(text) else None


def is_number(text: str) -> bool:
    return to_number(text, "point") is not None or to_number(text, "comma") is not None


class Censored(NamedTuple):
    """A cell that gives only limits. An end is empty if the cell does not state it."""

    low: str
    high: str
    includes_high: bool = True


def censored(text: str) -> Censored | None:
    """The limits in `<5`, `≤4`, `1-4`, `<LOD (0.5)` or `<LOD`."""
    if len(text) > 40 or text.isdigit():
        return None
    text = unicodedata.normalize("NFKC", text).lower().rstrip("*†‡ ")
    if match := _BELOW_LIMIT.fullmatch(text):
        found = Censored("", match[1] or "", includes_high=False)
    elif match := _BELOW.fullmatch(text):
        found = Censored("", match[2], includes_high=match[1] in ("<=", "=<", "≤"))
    elif match := _RANGE.fullmatch(text):
        found = Censored(match[1], match[2])
    else:
        return None
    return found if all(is_number(end) for end in found[:2] if end) else None


def is_figure(text: str) -> bool:
    """A number, a percentage or a suppressed number."""
    return is_number(text.removesuffix("%")) or censored(text.removesuffix("%")) is not None


def numbers_in(text: str) -> list[str]:
    """The numbers that a cell states, alone or as limits, without any percent sign."""
    text = text.removesuffix("%").rstrip()
    limits = censored(text)
    return [end for end in limits[:2] if end] if limits else [text]


def shown_decimal(texts: Iterable[str]) -> Decimal | None:
    """The decimal mark that more of these numbers can only be read with."""
    lead = sum(
        (to_number(text, "comma") is None) - (to_number(text, "point") is None)
        for text in texts
        if "." in text or "," in text
    )
    return "point" if lead > 0 else "comma" if lead < 0 else None


def two_way(texts: Iterable[str]) -> list[str]:
    """Those like 1.234, whose value depends on which mark is the decimal one."""
    marked = (text for text in texts if "." in text or "," in text)
    return [text for text in marked if to_number(text, "point") != to_number(text, "comma")]


def decimal_if_whole(text: str) -> Decimal:
    """The decimal mark under which the mark in this number separates thousands."""
    return "comma" if "." in text else "point"
