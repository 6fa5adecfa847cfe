"""Reads the TOML files that people write: models and scenarios."""

import errno
import re
import tomllib
from pathlib import Path
from typing import Any

from epitide.errors import InputError

_LARGEST_FILE = 1_000_000


def read_text(path: Path, kind: str) -> str:
    """As any editor saves it. The caller explains an OSError."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except ValueError as error:  # A name that no file can have.
        raise OSError(errno.EINVAL, str(error)) from None
    if len(content) > _LARGEST_FILE:
        raise InputError(f"{path} is over {_LARGEST_FILE:,} bytes: too large to be a {kind} file.")
    is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path}, line {line}: this is not UTF-8 text. Save it as UTF-8."
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, origin: str, remedy: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        lines = text.split("\n")
        found = re.search(r"at line (\d+)", str(error))
        number = min(int(found[1]), len(lines)) if found else len(lines)
        if "\xa0" in lines[number - 1]:
            remedy = "The line has a no-break space, as copied text may. Type its spaces again."
        raise InputError(
            f"{origin}, line {number}: not valid TOML: {error}. {remedy}\n"
            f"    {lines[number - 1].strip()[:200]}"
        ) from None
