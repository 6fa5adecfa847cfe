"""`epitide backtest`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from epitide.cli.fit import INTERRUPTED, point_to_report, read_aloud
from epitide.cli.option_groups import DataFile, Overwrite, with_data_options, with_fit_options
from epitide.cli.output import tell
from epitide.notes import Code


@with_fit_options
@with_data_options
def backtest(
    data: DataFile,
    origins: Annotated[
        str,
        typer.Option(
            metavar="FILE|FROM:TO[:DAYS]",
            help="The days to forecast from: a table with the column origin, or a range (weekly).",
        ),
    ],
    out: Annotated[str, typer.Option(metavar="DIR", help="The folder to write.")],
    reading: dict[str, Any],
    fitting: dict[str, Any],
    overwrite: Overwrite = False,
) -> None:
    """Replay history: forecast at each origin from what was known then, and score the forecasts.

    Example: epitide backtest cases.csv --origins 2021-01-04:2021-06-28 --out backtest
    """
    from epitide import store
    from epitide.api import backtest as replaying

    store.check_target(out, overwrite)
    counts = read_aloud(data, reading, fitting)
    try:
        result = replaying.backtest(counts, origins, progress=True, **fitting)
        status = 1 if result.failures else 0
    except replaying.BacktestInterrupted as interruption:
        result, status = interruption.backtest, INTERRUPTED
        if Path(out, "forecasts.csv").exists():  # Part of a backtest never replaces a whole one.
            out = f"{Path(out).resolve()}-interrupted"
    tell(*(note.text for note in result._remarks if note.code is Code.HEADER))
    result.save(out, overwrite=overwrite)
    print(result.summary())
    point_to_report(out, result.seed)
    if result.failures:
        tell(f"Not fitted at every origin: {', '.join(result.failures)}.")
    raise typer.Exit(status)
