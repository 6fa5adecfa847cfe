"""`epitide detect` and `epitide score-alarms`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from epitide.cli.fit import read_aloud, write_run
from epitide.cli.option_groups import (
    DataFile,
    Out,
    Overwrite,
    options_of,
    with_data_options,
    with_fit_options,
    with_options,
)
from epitide.cli.output import emit, tell
from epitide.options.data import DataOptions
from epitide.options.fitting import DetectOptions

if TYPE_CHECKING:
    from epitide.api.run import Run


@with_options("detecting", options_of(DetectOptions))
@with_fit_options
@with_data_options
def detect(
    data: DataFile,
    out: Out,
    reading: dict[str, Any],
    fitting: dict[str, Any],
    detecting: dict[str, Any],
    overwrite: Overwrite = False,
) -> None:
    """Watch counts for outbreaks, and write a run folder with the alarms and a report.

    Example: epitide detect weekly.csv --out watch
    """
    from epitide import detect

    def fitted() -> "Run":
        counts = read_aloud(data, reading, fitting)
        return detect(counts, progress=True, **detecting, **fitting)

    write_run(fitted, out, overwrite)


@with_options("limits", options_of(DataOptions, only=("from_", "until")))
def score_alarms(
    run: Annotated[
        str,
        typer.Argument(
            metavar="RUN",
            help="A folder that detect wrote, or a table of date, p_outbreak and perhaps group.",
        ),
    ],
    outbreaks: Annotated[
        str,
        typer.Argument(
            metavar="OUTBREAKS",
            help="The known outbreaks: a table of first, last and perhaps the group.",
        ),
    ],
    limits: dict[str, str],
    kind: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="realtime, filtered or smoothed. By default, what alarms use."
        ),
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Also write the scores, the curves and their plots here."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Score the chances of an outbreak against known outbreaks: MSE, ROC and AMOC.

    Example: epitide score-alarms watch outbreaks.csv --out scores
    """
    from epitide import score_alarms
    from epitide.csv_text import to_csv

    scores = score_alarms(run, outbreaks, kind=kind, **limits)
    tell(*scores.notes)
    if out is not None:
        scores.save(out, overwrite=overwrite)
    emit(to_csv(scores.table))
