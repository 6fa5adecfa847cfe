"""`simulate`."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from epitide.data.covariates import Covariates
from epitide.data.dates import given_date
from epitide.data.names import stratum_of, without_stratum
from epitide.data.options import ReadOptions
from epitide.data.reading.covariate_table import read_covariates
from epitide.data.series import Series
from epitide.errors import InputError
from epitide.keys import Key
from epitide.model.binding import bind
from epitide.model.covariates import held_notes
from epitide.model.language.definition import Model
from epitide.model.language.dimensions import Dimension
from epitide.model.language.lint import likely_mistakes
from epitide.model.variables import Role
from epitide.options.declaring import checked
from epitide.options.fitting import Options
from epitide.plan.given_models import as_model, parameter_changes, with_changes

MOST_STEPS = 36_600


def simulate(
    model: Any,
    steps: int,
    *,
    set: Any = None,
    population: float | None = None,
    seed: int | None = None,
    start: Any = "2021-01-01",
    weekly: bool = False,
    level: float = 20,
    truth: bool = False,
    covariates: Any = None,
) -> pd.DataFrame:
    """One simulated epidemic: `date` and a column for each stream.

    Parameters that are not fixed are drawn from their priors, and given in `attrs["parameters"]`.
    `attrs["warnings"]` lists likely mistakes in the model.

    Args:
        model: a built-in name, a path, a loaded model or a Python model.
        steps: the number of days to simulate or, with `weekly`, of weeks.
        set: parameters to fix or give new priors, as in `{"gamma": 0.2}`.
        start: the first date.
        level: the daily count at the start, for a model that starts from the data's level.
        truth: add a column for each other variable, such as Rt and the compartments.
        covariates: a path or data frame, for a model that reads any.
    """
    if not (isinstance(steps, Integral) and 1 <= steps <= MOST_STEPS):
        raise InputError(f"--steps {steps}: give a whole number from 1 to {MOST_STEPS:,}.")
    if not 0 <= level <= 1e12:
        raise InputError(f"--level {level}: give a daily count from 0 to 1e12.")
    seed = checked(Options, {"seed": secrets.randbelow(2**31) if seed is None else seed}).seed
    [chosen] = with_changes([as_model(model)], parameter_changes(set), population)
    step_days, streams = 7 if weekly else 1, chosen.declaration.streams
    first = np.array(
        [[level * (step_days if stream.incidence else 1) for stream in streams.values()]], float
    )
    opening = np.datetime64(given_date(start, "--start"), "D")
    series = Series(opening, step_days, chosen.streams, first, np.zeros(first.shape, bool))
    if covariates is not None:
        series = replace(series, covariates=_read_covariates(covariates, chosen))
    simulator, key = bind(chosen, series), Key(seed).child("simulate")

    positions = key.generator().standard_normal((1, len(simulator.priors)))
    thetas = simulator.thetas(positions)
    draws = simulator.joined(
        simulator.start(thetas, 1, key.child("start").many(1)), thetas, [0], [0]
    )
    paths = simulator.projected(draws, 0, steps, key)
    columns: dict[str, Any] = {"date": series.dates(range(steps)).astype("M8[s]")}
    for name, stream in streams.items():
        figures = paths[name][:, 0]
        is_whole = stream.family.is_whole and (figures == figures.round()).all()
        columns[name] = figures.astype(np.int64) if is_whole else figures
    unseen = (Role.REPORTED, Role.OUTLIER, Role.GROWING, Role.BASELINE)
    others = [each.name for each in simulator.reported if truth and each.role not in unseen]
    table = pd.DataFrame(columns | {name: paths[name][:, 0] for name in others})
    table = _by_stratum(table, chosen.dimension, chosen.streams) if chosen.dimension else table
    table.attrs = {
        "seed": seed,
        "warnings": likely_mistakes(chosen)
        + [n.text for n in held_notes(chosen, series.padded(steps), 0)],
        "parameters": dict(zip(simulator.priors, thetas[0].tolist(), strict=True)),
    }
    return table


def _by_stratum(table: pd.DataFrame, dimension: Dimension, streams: Sequence[str]) -> pd.DataFrame:
    """In long form. What is of the whole population stands in rows that have no stratum."""
    table = table.astype(dict.fromkeys(table.select_dtypes("int64"), "Int64"))
    indexed = [without_stratum(name) for name in streams if stratum_of(name)]
    whole = [name for name in table.columns if not stratum_of(name) and name not in indexed]
    parts = [table[whole].assign(**{dimension.name: ""})] * (len(whole) > 1)
    for label in dimension.labels:
        own = {name: without_stratum(name) for name in table.columns if stratum_of(name) == label}
        parts.append(table[["date", *own]].rename(columns=own).assign(**{dimension.name: label}))
    columns = dict.fromkeys(["date", dimension.name, *map(without_stratum, table.columns)])
    return pd.concat(parts, ignore_index=True)[list(columns)]


def _read_covariates(source: Any, model: Model) -> Covariates:
    if not model.declaration.covariates:
        raise InputError(f"The model {model.name} reads no covariates. Leave out --covariates.")
    stratum = model.dimension.name if model.dimension else None
    return read_covariates(source, ReadOptions(stratum=stratum), (), [])
