"""Opens a file of a hub, which a copy of the hub may hold only a stand-in for."""

import os
from contextlib import suppress
from typing import Any

from epitide.data.reading.sources import Source, read_table
from epitide.data.reading.table import Table
from epitide.errors import InputError
from epitide.paths import user_path

_LFS_POINTER = b"version https://git-lfs."


def read_hub_table(source: Source, **options: Any) -> Table:
    """The keywords are those of `read_table`."""
    if _start_of(source) == _LFS_POINTER:
        raise InputError(
            f"{source} is a Git LFS pointer, and not the data that it stands for. Run "
            "'git lfs pull' in the repository that it is from."
        )
    return read_table(source, **options)


def _start_of(source: Source) -> bytes:
    """A pipe is left unread, and `read_table` explains a file that cannot be opened."""
    with suppress(OSError, ValueError):
        if isinstance(source, str | os.PathLike) and user_path(source).is_file():
            with user_path(source).open("rb") as file:
                return file.read(len(_LFS_POINTER))
    return b""
