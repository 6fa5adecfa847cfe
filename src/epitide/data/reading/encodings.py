"""Tell which legacy encoding a text that is not UTF-8 is in."""

import re
import unicodedata
from itertools import islice
from typing import NamedTuple

_ALPHABETS = {
    "cp1252": (
        "äöüßé",  # German
        "àâæçéèêëîïôœùûüÿ",  # French
        "áéíóúñüªº",  # Spanish
        "áàâãçéêíóôõúªº",  # Portuguese
        "àèéìíòóùúïüç",  # Italian and Catalan
        "åäöæøéü",  # Scandinavian
        "áðéíóúýþæö",  # Icelandic
    ),
    "cp1250": (
        "ąćęłńóśźż",  # Polish
        "áčďéěíňóřšťúůýžäĺľôŕ",  # Czech and Slovak
        "áéíóöőúüű",  # Hungarian
        "čćđšž",  # Croatian and Slovene
        "ăâîşţ",  # Romanian
    ),
    "cp1254": ("çğıöşüâî\u0307",),  # Turkish
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),  # Lithuanian, Latvian
}
_PUNCTUATION = set("\xa0–—‘’“”„…•°±µ€§©®†‡×«»")  # noqa: RUF001
_OTHER_SCRIPTS = [
    "cp1251",
    "koi8_r",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
]
# Each standard keeps the characters in everyday use together.
_EVERYDAY = {
    "cp932": rb"(?:[\x81-\x83\x88-\x98][\x40-\xfc])+",
    "cp949": rb"(?:[\xb0-\xc8][\xa1-\xfe])+",
    "gb18030": rb"(?:[\xa1\xa3\xb0-\xd7][\xa1-\xfe])+",
}
_PLAIN_SYLLABLE = re.compile(
    r"HANGUL SYLLABLE [GNDRMBSJCKTPH]?(?:Y?(?:A|EO|O|U|E)|AE|WA|WEO|OE|EU|YI|I)(?:[GNLMB]|NG)?"
)
_COMMON_RUSSIAN = set("оеаинтсрвлк")


class Guess(NamedTuple):
    codec: str
    is_sure: bool
    example: str
    """A word as it reads in that encoding."""


def legacy_encoding(content: bytes) -> Guess:
    lines = dict.fromkeys(line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, 2000))
    readings = {codec: _decoded(sample, codec) for codec in _ALPHABETS}
    fitting = [codec for codec, text in readings.items() if text and _fits(text, codec)]
    # Latin accents stand among plain letters, and other scripts come in runs.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    in_runs = sum(len(run) > 2 for run in runs) > len(runs) / 5
    likely = fitting if fitting and not in_runs else [*_other_scripts(sample, in_runs), *fitting]
    codec = next(c for c in (*likely, "cp1252", "cp1250", "latin-1") if _decoded(content, c))
    agreed = {readings[each] for each in fitting} == {readings["cp1252"]}
    word = re.search(r"[^\s,;|\"]*[^\x00-\x7f][^\s,;|\"]*", sample.decode(codec, "replace"))
    return Guess(codec, codec == "cp1252" and agreed and not in_runs, word[0] if word else "")


def _decoded(content: bytes, codec: str) -> str:
    try:
        return content.decode(codec)
    except UnicodeDecodeError:
        return ""


def _fits(text: str, codec: str) -> bool:
    """Whether its letters are all of one language, and none is a capital within a word."""
    letters = {char for char in text.lower() if not char.isascii()} - _PUNCTUATION
    odd_case = any(found[0][1].isupper() for found in re.finditer(r"[a-z][^\x00-\x7f]", text))
    return not odd_case and any(letters <= set(alphabet) for alphabet in _ALPHABETS[codec])


def _other_scripts(sample: bytes, in_runs: bool) -> list[str]:
    found = [codec for codec in ("cp1251", "koi8_r") if _is_cyrillic(_decoded(sample, codec))]
    for codec, everyday in _EVERYDAY.items():
        wide = {char for char in _decoded(sample, codec) if not char.isascii()}
        usual = sum(bool(re.fullmatch(everyday, char.encode(codec, "replace"))) for char in wide)
        if codec == "cp949" and not (usual == len(wide) and _is_korean(wide)):
            continue
        if len(wide) > 1 and usual >= 0.85 * len(wide):
            found.append(codec)
    if found or not in_runs:
        return found
    from charset_normalizer import from_bytes

    best = from_bytes(sample[:50_000], cp_isolation=_OTHER_SCRIPTS).best()
    return [best.encoding] if best else []


def _is_korean(syllables: set[str]) -> bool:
    """Chinese shares these codes, but read as Korean it has many sounds that Korean seldom has."""
    rare = sum(not _PLAIN_SYLLABLE.fullmatch(unicodedata.name(char)) for char in syllables)
    return rare <= 0.15 * len(syllables)


def _is_cyrillic(text: str) -> bool:
    """Read in the wrong Cyrillic code page, capitals and small letters change places."""
    words = re.findall(r"[^\x00-\x7f\xa0]{3,}", text)
    letters = "".join(words).lower()
    proper = sum(word.isalpha() and word[1:].islower() for word in words)
    common = sum(char in _COMMON_RUSSIAN for char in letters)
    return proper > 0.7 * len(words) and common > 0.55 * len(letters)
