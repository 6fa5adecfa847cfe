"""`epitide score`."""

import sys
from typing import Annotated, Any

import typer

from epitide.cli.option_groups import with_data_options
from epitide.cli.output import emit
from epitide.csv_text import to_csv


@with_data_options
def score(
    forecasts: Annotated[
        str,
        typer.Argument(help="A backtest's forecasts.csv, a hubverse file, or a folder of them."),
    ],
    truth: Annotated[str, typer.Argument(help="What happened. The data options apply to it.")],
    reading: dict[str, Any],
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="horizon|group|origin|date",
            help="One row for each combination of these. Repeats. Default: each in turn.",
        ),
    ] = None,
    sum_steps: Annotated[
        int, typer.Option("--sum", metavar="K", help="The forecasts are trailing K-step totals.")
    ] = 1,
) -> None:
    """Score quantile forecasts: WIS, CRPS, errors, coverage and skill against a flat baseline.

    Example: epitide score backtest/forecasts.csv truth.csv --by horizon
    """
    from epitide.scoring import scores

    found = scores.score(forecasts, truth, sum=sum_steps, **reading)
    table = found.by(*",".join(by).split(",")) if by else found.table
    for note in found.notes:
        print(note, file=sys.stderr)
    if sys.stdout.isatty():
        table = table.round(dict.fromkeys(table.select_dtypes("float"), 3))
    emit(to_csv(table))
