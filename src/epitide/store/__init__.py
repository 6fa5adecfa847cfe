"""A run folder: a checksummed state and the tables made from it, which change together or not at
all. Nothing here knows about epidemics."""

from epitide.store.disk import Contents
from epitide.store.folder import (
    check_target,
    load,
    load_entry,
    load_with_format,
    save,
    stash,
    write_files,
    writing,
)
from epitide.store.lazy import StoredArray, fetch

__all__ = [
    "Contents",
    "StoredArray",
    "check_target",
    "fetch",
    "load",
    "load_entry",
    "load_with_format",
    "save",
    "stash",
    "write_files",
    "writing",
]
