"""`epitide draws`."""

from typing import Annotated

import typer

from epitide.cli.option_groups import OutFile, RunFolder
from epitide.cli.output import emit_table, tell


def draws(
    folder: RunFolder,
    number: Annotated[int, typer.Option(metavar="N", help="Paths for each group.")] = 100,
    horizon: Annotated[
        int | None, typer.Option(metavar="H", help="Steps ahead of the last known date.")
    ] = None,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="Only this group.")] = None,
    out: OutFile = None,
) -> None:
    """Print whole posterior paths of the past and the future, with their parameters, as CSV.

    Example: epitide draws run --number 200
    """
    from epitide import load

    run = load(folder)
    table = run.draws(number, horizon=horizon, group=group, progress=True)
    emit_table(table, out)
    tell(*(f"Warning: {text}" for text in table.attrs["warnings"]))
    if run.failures and group is None:
        tell(f"Not fitted, so not drawn: {', '.join(run.failures)}.")
        raise typer.Exit(1)
