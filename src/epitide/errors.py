"""The errors that epitide raises on purpose. Each message names the cause and the remedy."""

import difflib
from collections.abc import Iterable


class EpitideError(Exception):
    """Something went wrong that the message explains. The command exits with status 1."""


class InputError(EpitideError, ValueError):
    """A file, model or option is at fault. The command exits with status 2."""


class InconsistentState(InputError):
    """A saved run passes its checksums, yet is not what epitide would have written."""

    def __str__(self) -> str:
        return self.of("The saved run")

    def of(self, run: str) -> str:
        return (
            f"{run} is damaged or from a newer epitide: {self.args[0]}. Restore it from a backup, "
            "upgrade epitide, or fit again."
        )


class FitError(EpitideError):
    """The model cannot explain the data, so there is no estimate."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known word, or else listing them."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if close:
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    names = list(by_lower_case.values())
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def missing_extra(purpose: str, extra: str) -> InputError:
    """The error for a feature whose optional dependency is not installed."""
    return InputError(
        f"{purpose} needs the '{extra}' extra. In your copy of epitide, run: "
        f'pip install ".[{extra}]"'
    )
