"""The `epitide` command. Results go to standard output, and everything else to standard error."""

import atexit
import gc
import os
import sys
from contextlib import redirect_stdout
from typing import Annotated

import typer

from epitide import __version__
from epitide.cli import (
    backtest,
    detect,
    draws,
    fit,
    forecast,
    identify,
    models,
    project,
    read,
    score,
    update,
)
from epitide.cli.option_groups import Command
from epitide.cli.output import GuardedOutput
from epitide.errors import EpitideError, InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: dict[str, list[Command]] = {
    "Track an epidemic": [fit.fit, update.update, forecast.forecast, read.read, fit.demo],
    "Explore a fitted run": [project.project, draws.draws],
    "Watch for outbreaks": [detect.detect, detect.score_alarms],
    "Judge forecasts": [backtest.backtest, score.score],
    "Work with models": [models.models, models.simulate, identify.identify],
}
for _panel, _commands in _COMMANDS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"epitide {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Track an epidemic as it happens: Rt, outbreak alarms, nowcasts and forecasts.

    Today: epitide fit cases.csv --out run

    Tomorrow: epitide update run cases.csv
    """


def _run_guarded() -> None:
    if sys.stdout is None:
        raise EpitideError("standard output is closed. Send it to a file or to the null device.")
    with redirect_stdout(GuardedOutput(sys.stdout)) as output:
        try:
            app(prog_name="epitide")
        finally:
            output.flush()


def main() -> None:
    # Searching the imported libraries for garbage, as they load and again at exit, would take a
    # fifth of an update's time.
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)
    # No command uses BLAS's threads, and each would spin for a while as NumPy and SciPy load.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Nor does any use pydantic's plugins, which it would search every installed package for.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A place name must not crash a legacy console.
    try:
        _run_guarded()
    except EpitideError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        sys.exit("Error: out of memory. Lower --effort or the numbers of particles.")
