"""Reading counts from files as they come, and keeping them up to date."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epitide.data.changes import Changes
    from epitide.data.dataset import Data
    from epitide.data.measures import Measure
    from epitide.data.options import ReadOptions
    from epitide.data.reading.origins import read_origins
    from epitide.data.reading.reader import read, read_update, read_with, with_covariates
    from epitide.data.reading.side_tables import (
        read_frame,
        read_history,
        read_populations,
        typed_frame,
    )
    from epitide.data.reading.sources import read_table
    from epitide.data.series import Series

__all__ = [
    "Changes",
    "Data",
    "Measure",
    "ReadOptions",
    "Series",
    "read",
    "read_frame",
    "read_history",
    "read_origins",
    "read_populations",
    "read_table",
    "read_update",
    "read_with",
    "typed_frame",
    "with_covariates",
]

_MODULES = (
    "measures",
    "series",
    "options",
    "changes",
    "dataset",
    "reading.sources",
    "reading.origins",
    "reading.reader",
    "reading.side_tables",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that models can have `Series` without loading pandas."""
    if name in __all__:
        for module in _MODULES:
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
