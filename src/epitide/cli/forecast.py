"""`epitide forecast`."""

import warnings
from typing import Annotated, Any

import typer

from epitide.cli.option_groups import OutFile, RunFolder
from epitide.cli.output import emit, tell
from epitide.csv_text import to_csv

_UNNAMED_MODEL = "team-epitide"


def _for_hubs(metavar: str, text: str) -> Any:
    return typer.Option(
        metavar=metavar, help=text, rich_help_panel="With --hub or --format hubverse"
    )


def forecast(
    folder: RunFolder,
    horizon: Annotated[
        int | None, typer.Option(metavar="H", help="Steps ahead of the last known date.")
    ] = None,
    layout: Annotated[
        str,
        typer.Option(
            "--format",
            metavar="estimates|quantiles|hubverse",
            help="The columns of estimates.csv, of a backtest's forecasts.csv, or of a hub.",
        ),
    ] = "estimates",
    out: OutFile = None,
    hub: Annotated[
        str | None, _for_hubs("FOLDER", "Write a submission into this hub, by its own rules.")
    ] = None,
    model_id: Annotated[
        str | None, _for_hubs("TEAM-MODEL", "Your model's name in the hub, which names the file.")
    ] = None,
    total: Annotated[
        str | None, _for_hubs("LOCATION", "The hub's location that is the sum of the groups.")
    ] = None,
    target: Annotated[
        str | None, _for_hubs("NAME", "The hub's name for the stream, or STREAM=NAME,STREAM=NAME.")
    ] = None,
    reference_date: Annotated[
        str | None, _for_hubs("DATE", "The date of horizon 0: the end of the period in progress.")
    ] = None,
    samples: Annotated[int | None, _for_hubs("N", "Joint sample paths: 100. 0 for none.")] = None,
    add_target: Annotated[
        list[str] | None,
        _for_hubs(
            "peak|rate-change", "Also the season's peak, or the categories of change. Repeats."
        ),
    ] = None,
    season: Annotated[
        str | None, _for_hubs("FROM:TO", "The hub's first and last weeks for the peak.")
    ] = None,
) -> None:
    """Print a forecast from a saved run as CSV, or write it into a hub.

    Example: epitide forecast run --horizon 28
    """
    from epitide import load
    from epitide.forecasting.tables import with_whole_counts
    from epitide.results.hub_targets import MissingTargetWarning

    run = load(folder)
    is_unnamed = hub is not None and model_id is None and out is None
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always", MissingTargetWarning)
        table = run.forecast(
            horizon,
            format=layout,
            target=target,
            reference_date=reference_date,
            samples=samples,
            add_target=add_target or None,
            season=season,
            hub=hub,
            model_id=_UNNAMED_MODEL if is_unnamed else model_id,
            total=total,
            out=out,
        )
    if hub is None and out is None:
        emit(to_csv(with_whole_counts(table) if layout == "hubverse" else table))
    doubts = [*(remark.message for remark in remarks), *table.attrs["warnings"]]
    tell(*table.attrs.get("notes", ()), *(f"Warning: {text}" for text in doubts))
    if is_unnamed:
        tell(f"'{_UNNAMED_MODEL}' is a default. Give your own name in the hub with --model-id.")
    if hub is None and layout == "hubverse":
        targets = ", ".join(map(repr, table["target"].unique()))
        tell(f"Target {targets}; reference date {table['reference_date'].iloc[0]:%Y-%m-%d}.")
        if target is None:
            tell("That target is a default. If your hub names another, give --target.")
    if run.failures:
        tell(f"Not fitted, so not forecast: {', '.join(run.failures)}.")
        raise typer.Exit(1)
