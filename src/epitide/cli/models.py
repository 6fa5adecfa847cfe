"""`epitide models` and `epitide simulate`."""

from typing import Annotated, Any

import typer

from epitide.cli.option_groups import option, options_of, with_options
from epitide.cli.output import emit, tell
from epitide.csv_text import to_csv
from epitide.errors import InputError, suggestion
from epitide.options.fitting import FitOptions, ModelOptions

_SIMULATING = {
    **options_of(ModelOptions, only=["set"]),
    "covariates": option(
        "Model", str, "--covariates", "FILE", "Dated columns that the model reads."
    ),
    "population": option("Model", float, "--population", "N", "The size of the population."),
    "level": option(
        "Model",
        float,
        "--level",
        "N",
        "The first daily count, for a model that starts from the data's level: 20.",
    ),
    "start": option("Results", str, "--start", "DATE", "The first date: 2021-01-01."),
    "weekly": option("Results", bool, "--weekly", None, "Report once a week."),
    "truth": option("Results", bool, "--truth", None, "Add Rt and the hidden states as columns."),
    **options_of(FitOptions, only=["seed"]),
}


def models(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A model to print.")] = None,
) -> None:
    """List the built-in models, or print one as a file to edit.

    Example: epitide models seir > my-model.toml
    """
    import tomllib

    from epitide.model.catalogue import built_in_models

    texts = built_in_models()
    if name is None:
        width = max(map(len, texts))
        emit(
            "".join(
                f"{n:{width}}  {tomllib.loads(text)['description']}\n" for n, text in texts.items()
            )
        )
    elif name in texts:
        emit(texts[name])
    else:
        raise InputError(f"There is no built-in model '{name}'. {suggestion(name, texts)}")


@with_options("options", _SIMULATING)
def simulate(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A built-in name or a model file.")],
    options: dict[str, Any],
    steps: Annotated[int, typer.Option(metavar="T", help="How many reports.")] = 100,
) -> None:
    """Print simulated data that fit reads. Parameters not fixed are drawn from their priors.

    Example: epitide simulate seir --steps 100 --population 100000 --set sigma=0.3 > cases.csv
    """
    from epitide import simulate

    table = simulate(model, steps, **options)
    drawn = ", ".join(f"{name} = {value:.4g}" for name, value in table.attrs["parameters"].items())
    tell(f"Seed {table.attrs['seed']}." + (f" Drawn from the priors: {drawn}." if drawn else ""))
    tell(*(f"Warning: {text}" for text in table.attrs["warnings"]))
    emit(to_csv(table))
