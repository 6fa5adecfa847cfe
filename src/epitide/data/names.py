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


def in_stratum(name: str, label: str) -> str:
    """One stratum's part of a stream, covariate or variable, such as `cases[0-4]`."""
    return f"{name}[{label}]"


def without_stratum(name: str) -> str:
    return name.partition("[")[0] if name.endswith("]") else name


def stratum_of(name: str) -> str:
    """Empty for a name that has none."""
    return name[len(without_stratum(name)) + 1 : -1]
