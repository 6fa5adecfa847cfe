"""Refusals of files that are too large."""

from epitide.data import limits
from epitide.errors import InputError


def check_bytes(size: int, name: str) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {limits.MAX_FILE_BYTES // 10**6} MB once "
            "unpacked. Export only the rows and columns that are needed."
        )


def check_cells(cells: int, name: str) -> None:
    if cells > limits.MAX_SHEET_CELLS:
        raise InputError(
            f"{name} has more than the limit of {limits.MAX_SHEET_CELLS:,} cells. "
            "Export only the rows and columns that are needed."
        )
