"""`epitide update`."""

from typing import Annotated, Any

import typer

from epitide.cli.fit import finish, keep_progress
from epitide.cli.option_groups import (
    RunFolder,
    options_of,
    with_computing_options,
    with_options,
)
from epitide.options.data import DataOptions

NEW_ALARM = 3


@with_computing_options
@with_options("tables", options_of(DataOptions, only=("covariates",)))
@with_options("limits", options_of(DataOptions, only=("until", "as_of")))
def update(
    folder: RunFolder,
    computing: dict[str, Any],
    limits: dict[str, str],
    tables: dict[str, Any],
    data: Annotated[
        str | None,
        typer.Argument(
            metavar="[DATA]",
            help="The whole new file or only new rows. Leave it out to finish an interrupted fit.",
        ),
    ] = None,
    exit_on_alarm: Annotated[
        bool,
        typer.Option(
            "--exit-on-alarm",
            help=f"For a run made by detect: exit with status {NEW_ALARM} on a new alarm.",
        ),
    ] = False,
) -> None:
    """Take today's file into a run, with the run's saved options.

    Example: epitide update run cases.csv
    """
    from epitide import InputError, Interrupted, load, store
    from epitide.api.detection import has_new_alarm, is_detection
    from epitide.data import read_update
    from epitide.data.dates import given_date
    from epitide.options.declaring import flag

    with store.writing(folder):
        before = load(folder)
        if exit_on_alarm and not is_detection(before):
            raise InputError(
                f"--exit-on-alarm: the run in {folder} raises no alarms. Make one with "
                "'epitide detect', or leave the option out."
            )
        dates = {name: given_date(text, flag(name)) for name, text in limits.items()}
        newer = None if data is None else read_update(data, before.data.options, **dates)
        try:
            run = before.update(newer, progress=True, **tables, **computing)
        except Interrupted as interruption:
            keep_progress(interruption.run, folder, spare_old_run=True)
        run.save(folder)
        is_alarming = exit_on_alarm and has_new_alarm(before, run)
        del before  # Its files would otherwise stay in the folder for as long as it needs them.
    try:
        print(*run.changes, "", sep="\n")
        finish(run, folder)
    finally:
        # It outranks a failed group or a closed pipe, since no later update will repeat it.
        if is_alarming:
            raise typer.Exit(NEW_ALARM)
