"""Groups of options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import Field, fields
from typing import Annotated, Any

import typer

from epitide.options.data import DataOptions
from epitide.options.declaring import Declaration, declarations, flag, held_type
from epitide.options.fitting import ComputingOptions, FitOptions, ModelOptions

Command = Callable[..., None]


def option(panel: str, kind: Any, name: str, metavar: str | None, text: str) -> Any:
    """The annotation of an option that is None unless given."""
    text += " Repeats." if kind == list[str] else ""
    details = typer.Option(
        name, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )
    return Annotated[kind | None, details]


def with_options(parameter: str, options: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Give a command these options in place of a parameter, which receives the ones given."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**values: Any) -> None:
            given = {name: values.pop(name) for name in options}
            command(
                **values, **{parameter: {n: v for n, v in given.items() if v not in (None, [])}}
            )

        only = inspect.Parameter.KEYWORD_ONLY
        own = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [
            *(each.replace(kind=only) for each in own if each.name != parameter),
            *(inspect.Parameter(n, only, default=None, annotation=a) for n, a in options.items()),
        ]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        return wrapper

    return decorate


def options_of(*groups: type, only: Collection[str] | None = None) -> dict[str, Any]:
    """The annotation of each option that these dataclasses declare."""
    return {
        each.name: _annotation(each, declarations(group)[each.name])
        for group in groups
        for each in fields(group)
        if only is None or each.name in only
    }


def _annotation(each: Field[Any], declared: Declaration) -> Any:
    """All but numbers and switches go on as text, to be checked as they are in Python."""
    held, name = held_type(each), flag(each.name)
    kind: Any = next((kind for kind in (bool, int, float) if held in (kind, kind | None)), str)
    if kind is bool and each.default is not False:
        name += f"/--no-{name.removeprefix('--')}"
    kind = list[str] if declared.repeats else kind
    return option(declared.panel, kind, name, declared.metavar, declared.help)


DataFile = Annotated[
    str,
    typer.Argument(
        metavar="DATA", help="A CSV, TSV, Excel or Parquet file, or - for standard input."
    ),
]
Out = Annotated[str, typer.Option("--out", metavar="RUN", help="The folder to write.")]
OutFile = Annotated[
    str | None,
    typer.Option(
        "--out", metavar="FILE", help="Write here instead of printing: CSV, or FILE.parquet."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is in that folder.")]
RunFolder = Annotated[str, typer.Argument(metavar="RUN", help="A folder that fit wrote.")]

with_data_options = with_options("reading", options_of(DataOptions))
with_fit_options = with_options("fitting", options_of(ModelOptions, FitOptions, ComputingOptions))
with_computing_options = with_options("computing", options_of(ComputingOptions))
