"""`epitide project`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from epitide.cli.option_groups import Overwrite, RunFolder
from epitide.cli.output import tell


def _change(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="One scenario")


def project(
    folder: RunFolder,
    out: Annotated[str, typer.Option(metavar="DIR", help="The folder to write.")],
    horizon: Annotated[
        int | None, typer.Option(metavar="H", help="Steps ahead of the last known date.")
    ] = None,
    scenarios: Annotated[
        str | None, typer.Option(metavar="FILE", help="Several scenarios, in a TOML file.")
    ] = None,
    transmission: Annotated[
        str | None, _change("--transmission", "FACTOR", "Multiply it: 0.7 is 30% less.")
    ] = None,
    values: Annotated[
        list[str] | None, _change("--set", "NAME=VALUE", "Of a parameter or covariate. Repeats.")
    ] = None,
    scale: Annotated[
        list[str] | None, _change("--scale", "NAME=FACTOR", "Multiply one of those. Repeats.")
    ] = None,
    covariates: Annotated[
        str | None, _change("--covariates", "FILE", "Other future values of the covariates.")
    ] = None,
    starting: Annotated[
        str | None, _change("--starting", "DATE", "By default, the day after the last count.")
    ] = None,
    until: Annotated[
        str | None, _change("--until", "DATE", "The change's last day. By default it lasts.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Ask what would follow if transmission, a parameter or a covariate changed, with no refit.

    Example: epitide project run --horizon 56 --transmission 0.7 --out what-if
    """
    from epitide import load, store

    run = load(folder)
    store.check_target(out, overwrite)
    result = run.project(
        horizon,
        scenarios=scenarios,
        transmission=transmission,
        set=values or None,
        scale=scale or None,
        covariates=covariates,
        starting=starting,
        until=until,
    )
    result.save(out, overwrite=overwrite)
    print(result.summary())
    tell(f"\nThe report, with the tables beside it: {Path(out, 'report.html')}")
    raise typer.Exit(1 if run.failures else 0)
