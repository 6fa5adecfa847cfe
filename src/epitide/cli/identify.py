"""`epitide identify`."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from epitide.cli.option_groups import option, options_of, with_options
from epitide.cli.output import emit, tell
from epitide.csv_text import to_csv
from epitide.options.fitting import ModelOptions

_ANALYSIS = {
    "initial_state": option(
        "Model", str, "--initial-state", "known|unknown", "By default known, as the file gives it."
    ),
    "stream": option("Model", list[str], "--stream", "NAME", "Observe only this stream."),
    **options_of(ModelOptions, only=["set"]),
    "population": option("Model", float, "--population", "N", "The size of the population."),
    "time_limit": option(
        "Computing",
        float,
        "--time-limit",
        "SECONDS",
        "For the global answer, after which the local one is given: 30.",
    ),
    "seed": option("Computing", int, "--seed", "N", "Chooses the random point and prime: 0."),
}


class Format(StrEnum):
    text = "text"
    csv = "csv"


@with_options("options", _ANALYSIS)
def identify(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A built-in name or a model file.")],
    options: dict[str, Any],
    format: Annotated[Format, typer.Option(help="csv prints only the verdicts.")] = Format.text,
) -> None:
    """Say which parameters of a compartment model ideal data could determine.

    Example: epitide identify seair --initial-state unknown
    """
    from epitide.api.identify import identify

    answer = identify(model, **options)
    if format is Format.csv:
        tell(*answer.notes)
    emit(to_csv(answer.table) if format is Format.csv else f"{answer}\n")
