"""Pieces of the sentences in notes and errors."""

import math
from collections.abc import Iterable


def quoted(text: str) -> str:
    """A cell or name, kept short and free of anything that a terminal would act on."""
    shown = "".join(char if char.isprintable() else " " for char in text[:60])
    return f"'{shown}{'...' if len(text) > 60 else ''}'"


def listing(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(quoted(name) for name in names[:most]) + more


def figure(value: float) -> str:
    return "unknown" if math.isnan(value) else f"{value:,.12g}"
