"""`epitide read`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from epitide.cli.option_groups import DataFile, with_data_options
from epitide.cli.output import emit, tell
from epitide.csv_text import to_csv

if TYPE_CHECKING:
    import pandas as pd

_MOST_LISTED = 200


@with_data_options
def read(
    data: DataFile,
    reading: dict[str, Any],
    adjustments: Annotated[
        bool, typer.Option("--adjustments", help="Print every adjustment instead of the counts.")
    ] = False,
) -> None:
    """Print a file as it is understood, as CSV. Notes on how it was read go to standard error."""
    from epitide.data import read as read_data

    understood = read_data(data, **reading)
    tell(*understood.notes)
    changed = understood.adjustments
    if not adjustments and len(changed):
        _list_adjustments(changed)
    emit(_csv(changed if adjustments else understood.table))


def _list_adjustments(changed: "pd.DataFrame") -> None:
    """A long list is cut to those that set a figure aside or altered it."""
    listed = changed
    if len(listed) > _MOST_LISTED:
        altered = (changed["before"].fillna(0) != 0) & (changed["before"] != changed["after"])
        listed = changed[altered].head(_MOST_LISTED)
    if len(listed):
        tell("Adjustments:", _csv(listed).removesuffix("\n"))
    if len(listed) < len(changed):
        tell(f"--adjustments prints all {len(changed):,} adjustments.")


def _csv(frame: "pd.DataFrame") -> str:
    """Whole numbers without a decimal point."""
    numbers = frame.select_dtypes("float")
    whole = [name for name in numbers if not (numbers[name] % 1 > 0).any()]
    return to_csv(frame.astype(dict.fromkeys(whole, "Int64")))
