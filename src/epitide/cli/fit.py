"""`epitide fit` and `epitide demo`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from epitide.cli.option_groups import (
    DataFile,
    Out,
    Overwrite,
    with_computing_options,
    with_data_options,
    with_fit_options,
)
from epitide.cli.output import tell

if TYPE_CHECKING:
    from epitide.api.run import Run
    from epitide.data import Data

INTERRUPTED = 130


@with_fit_options
@with_data_options
def fit(
    data: DataFile,
    out: Out,
    reading: dict[str, Any],
    fitting: dict[str, Any],
    overwrite: Overwrite = False,
) -> None:
    """Estimate Rt, growth and infections, forecast, and write a run folder with a report.

    Example: epitide fit cases.csv --disease covid-19 --out run
    """
    from epitide import fit

    write_run(
        lambda: fit(read_aloud(data, reading, fitting), progress=True, **fitting), out, overwrite
    )


@with_computing_options
def demo(
    computing: dict[str, Any],
    out: Annotated[
        str | None, typer.Option(metavar="RUN", help="By default demo-run, or demo-run-2, ...")
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="Another seed gives another epidemic.")
    ] = 1,
    overwrite: Overwrite = False,
) -> None:
    """Simulate a two-wave epidemic, fit it, and show the truth beside the estimate."""
    from epitide.api.demo import demo

    folder, number = out or "demo-run", 1
    while out is None and not overwrite and Path(folder).exists():
        number += 1
        folder = f"demo-run-{number}"
    write_run(lambda: demo(seed, progress=True, **computing), folder, overwrite)


def read_aloud(file: str, reading: dict[str, Any], fitting: dict[str, Any]) -> "Data":
    """Read the counts for a fit, saying how they were understood."""
    from epitide.api.fitting import as_data

    counts = as_data(file, reading, fitting.get("model"))
    tell(*counts.notes)
    return counts


def write_run(make: Callable[[], "Run"], folder: str, overwrite: bool) -> None:
    """Hold the folder for the whole fit, and keep the progress if it is interrupted."""
    from epitide import Interrupted, store

    store.check_target(folder, overwrite)
    with store.writing(folder):
        try:
            run = make()
        except Interrupted as interruption:
            keep_progress(interruption.run, folder, overwrite)
        run.save(folder, overwrite=overwrite)
    finish(run, folder)


def keep_progress(run: "Run", folder: str, spare_old_run: bool) -> NoReturn:
    """An unfinished run never replaces a finished one: it goes into a folder beside it."""
    if spare_old_run and Path(folder, "estimates.csv").exists():
        folder = f"{Path(folder).resolve()}-interrupted"
    run.save(folder, overwrite=spare_old_run)
    tell(f"Interrupted. The progress is kept; carry on with: epitide update {folder}")
    raise typer.Exit(INTERRUPTED)


def finish(run: "Run", folder: str) -> None:
    print(run.summary())
    point_to_report(folder, run.seed)
    if run.failures:
        tell(f"Not fitted: {', '.join(run.failures)}.")
        raise typer.Exit(1)


def point_to_report(folder: str, seed: int) -> None:
    tell(f"\nSeed {seed}. The report, with the tables beside it: {Path(folder, 'report.html')}")
