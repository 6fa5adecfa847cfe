"""`fit` and `log_likelihood`."""

import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from epitide.api.keywords import DetectCall, FitCall
from epitide.api.run import Run
from epitide.data import Data, read, read_table
from epitide.data.names import without_stratum
from epitide.errors import InputError
from epitide.inference.method import check_memory
from epitide.keys import Key
from epitide.model.binding import bind, paired
from epitide.model.language.definition import Model
from epitide.options.data import DataOptions
from epitide.options.declaring import checked, part, require_known, with_signature_of
from epitide.options.fitting import ModelOptions, Options
from epitide.parallel.computing import Computing
from epitide.plan.given_models import as_model, as_models
from epitide.plan.making import make_plan
from epitide.plan.plan import Plan
from epitide.tracking.realtime import check_late_data


@with_signature_of(FitCall)
def fit(data: Any, **options: Any) -> Run:
    """Estimate Rt, growth, infections and parameters for each date, and forecast.

    Args:
        data: what `read` returns, or a path or data frame for it, with its options as keywords.
        model: a built-in name, a path or a loaded model. A list of them is averaged.
        population: a number, a mapping from group to number, or a table.
        set: parameters to fix or give new priors, as in `{"gamma": "uniform(0.1, 0.3)"}`.
        history: a table of past seasons of this or a related signal, for the forecast.
        seed: the same seed gives the same results. One is chosen and recorded if none is given.
        progress: whether to show progress on standard error; by default, only on a terminal.

    The other keywords are the options of `epitide fit`, such as `method`, `horizon` and `effort`.
    """
    counts, plan = prepare(data, options)
    return Run(counts, plan)._fitted((), computing_for(options), options.get("progress"))


def computing_for(options: Mapping[str, Any]) -> Computing:
    return Computing(**part(options, Computing))


def prepare(data: Any, options: Mapping[str, Any], call: type = FitCall) -> tuple[Data, Plan]:
    """Read the data and settle the plan, so that every mistake shows before anything runs."""
    given = {"from_" if name == "from" else name: value for name, value in options.items()}
    for name in () if call is DetectCall else ("threshold", "totals"):
        if given.pop(name, None) is not None:
            raise InputError(f"--{name} is an option of detect. Use that, or leave it out.")
    require_known(given, call)
    sources = ModelOptions(**part(given, ModelOptions))
    sources = replace(sources, model=as_models(sources.model))
    counts = as_data(data, part(given, DataOptions), sources.model)
    if given.get("seed") is None:
        given["seed"] = secrets.randbelow(2**31)
    plan = make_plan(counts, checked(Options, given), sources)
    check_late_data(plan, counts)
    usable = [group for group in counts.groups if group in plan.populations] or counts.groups
    plan.members(usable[0], counts.series(usable[0]))
    return counts, plan


def as_data(data: Any, reading: Mapping[str, Any] = {}, model: Any = None) -> Data:
    """Columns that are named after all of a model's several streams need no `count`."""
    if isinstance(data, Data) and reading:
        raise InputError(
            f"'{next(iter(reading))}' is an option of read(), and the data are already read."
        )
    every = (name for each in as_models(model) for name in each.streams)
    streams = list(dict.fromkeys(map(without_stratum, every)))
    counts = data if isinstance(data, Data) else _read(data, reading, streams)
    for stream, column in counts.options.count:
        if stream == "cases" != column and {stream, column} <= set(streams):
            raise InputError(
                f"The column {column} would be taken for the model's stream cases, not for its "
                f"stream {column}. Give --count {column}={column}, or rename the column."
            )
    if counts.options.aggregate and counts.options.step_days != 7:
        _require_no_prevalence(as_models(model), counts)
    if not counts.groups:
        raise InputError("The data hold no counts. Check --from, --until and --as-of.")
    if counts.options.fractions == "keep":
        raise InputError(
            "Counts are whole numbers. Say what the figures are with --measure, or round them with "
            "--fractions round."
        )
    return counts


def _require_no_prevalence(models: Sequence[Model], counts: Data) -> None:
    for model in models:
        for own, name in zip(model.streams, paired(model, counts.streams), strict=True):
            is_summed = name in counts.streams and counts.measures[name].adds_up
            if is_summed and model.declaration.streams[own].prevalence is not None:
                raise InputError(
                    f"The model {model.name} observes {without_stratum(own)} as a prevalence, "
                    "which cannot be added up over a week. Leave out --aggregate."
                )


def _read(source: Any, reading: Mapping[str, Any], streams: Sequence[str]) -> Data:
    is_standard_input = isinstance(source, str) and source == "-"  # It can be read only once.
    if len(streams) < 2 or reading.get("count") or reading.get("line_list") or is_standard_input:
        return read(source, **reading)
    try:
        return read(source, **{**reading, "count": streams})
    except InputError:
        table = read_table(source, sheet=reading.get("sheet"), encoding=reading.get("encoding"))
        if not all(map(table.find, streams)):
            return read(source, **reading)
        # The columns are there, so the first error is the one that says what is wrong.
        with suppress(InputError):
            return read(source, **reading)
        raise


def log_likelihood(
    model: Any,
    data: Any,
    parameters: Mapping[str, float] | None = None,
    *,
    particles: int = 10_000,
    seed: int | None = None,
    population: float | None = None,
    resampling: str = "stratified",
) -> float:
    """The log of a bootstrap filter's unbiased likelihood estimate, added up over any groups.

    Every parameter that the model estimates needs a value. The result is minus infinity if no
    particle can explain some count.
    """
    seed = secrets.randbelow(2**31) if seed is None else seed
    options = checked(
        Options, {"seed": seed, "state_particles": particles, "resampling": resampling}
    )
    if parameters is not None and not hasattr(parameters, "keys"):
        raise InputError("Give `parameters` by name, as in {'gamma': 0.2}.")
    fixed = as_model(model).changed({} if parameters is None else dict(parameters), population)
    counts = as_data(data, model=fixed)
    if fixed.priors:
        raise InputError(
            f"log_likelihood needs a value for {', '.join(fixed.priors)}. Add to `parameters`."
        )
    total, theta = 0.0, np.empty((1, 0))
    for group in counts.groups:
        simulator, keys = (
            bind(fixed, counts.series(group), resampling),
            Key(options.seed).child(group).many(1),
        )
        check_memory(simulator, 1, particles)
        filters = simulator.start(theta, int(particles), keys)
        total += simulator.advance(filters, theta, keys, range(len(simulator.timeline)))[1].sum()
    return float(total)
