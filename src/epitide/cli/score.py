"""`epitide score`."""

import sys
from typing import Annotated, Any

import typer

from epitide.cli.option_groups import OutFile, with_data_options
from epitide.cli.output import emit_table, tell


@with_data_options
def score(
    forecasts: Annotated[
        str,
        typer.Argument(
            help="A backtest's forecasts.csv, a hubverse file, or a hub's model-output."
        ),
    ],
    truth: Annotated[
        str,
        typer.Argument(
            help="What happened, such as a hub's target data. The data options apply to it."
        ),
    ],
    reading: dict[str, Any],
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="model|horizon|group|origin|date",
            help="One row for each combination of these. Repeats. Default: each in turn.",
        ),
    ] = None,
    sum_steps: Annotated[
        int, typer.Option("--sum", metavar="K", help="The forecasts are trailing K-step totals.")
    ] = 1,
    scale: Annotated[
        str, typer.Option(metavar="natural|log", help="Score the figures, or their logarithms.")
    ] = "natural",
    log_offset: Annotated[
        float | None, typer.Option(metavar="X", help="Added before taking logarithms. Default: 1.")
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="MODEL", help="The model to scale relative skill by.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="NAME", help="Score only this target or stream.")
    ] = None,
    exclude: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COL=VALUE", help="Forecasts to leave out, such as location=US. Repeats."
        ),
    ] = None,
    out: OutFile = None,
) -> None:
    """Score quantile forecasts: WIS, CRPS, errors, coverage and relative skill.

    Example: epitide score backtest/forecasts.csv truth.csv --by horizon
    """
    from epitide.scoring import scores

    found = scores.score(
        forecasts,
        truth,
        sum=sum_steps,
        scale=scale,
        log_offset=log_offset,
        baseline=baseline,
        target=target,
        exclude=exclude,
        **reading,
    )
    table = found.by(*",".join(by).split(",")) if by else found.table
    tell(*found.notes)
    if out is None and sys.stdout.isatty():
        table = table.round(dict.fromkeys(table.select_dtypes("float"), 3))
    emit_table(table, out)
