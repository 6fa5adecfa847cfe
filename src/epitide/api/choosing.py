"""Which group or model a call is about."""

from collections.abc import Iterable

from epitide.errors import InputError, suggestion


def chosen(what: str, asked: str | None, present: Iterable[str]) -> str:
    """The one asked for, or else the only one."""
    names = list(dict.fromkeys(present))
    if asked is None and len(names) > 1:
        raise InputError(f"This run has several {what}s, so give {what}=. {suggestion('', names)}")
    if asked is not None and asked not in names:
        raise InputError(f"This run has no fitted {what} '{asked}'. {suggestion(asked, names)}")
    return names[0] if asked is None else asked
