"""When two spellings are one name."""

import unicodedata

JOINER = " / "
"""Stands between the values of several group columns in a group's name."""


def identity(value: str) -> str:
    """The same for spellings of a name that differ only in case, spacing or a final full stop.

    Short codes are compared exactly.
    """
    tidy = " ".join(unicodedata.normalize("NFKC", value).split())
    return tidy.casefold().removesuffix(".") if len(tidy) > 2 else tidy
