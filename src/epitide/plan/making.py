"""Settles a new fit's plan from its data and options."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from epitide.data import Data, read_history, read_populations
from epitide.data.names import stratum_of
from epitide.data.periods import DAYS
from epitide.errors import InputError
from epitide.model.catalogue import built_in_models
from epitide.model.covariates import first_means
from epitide.model.filling import has_season
from epitide.model.language.definition import Model
from epitide.model.python.fingerprint import fingerprint_of
from epitide.notes import Code, Note
from epitide.options.fitting import ModelOptions, Options
from epitide.plan.given_models import as_model, as_models, parameter_changes, with_changes
from epitide.plan.intervals import with_intervals
from epitide.plan.plan import Plan
from epitide.plan.several_streams import for_streams
from epitide.plan.state_filter import is_too_noisy

DEFAULT_MODEL = "waves"

_LULLS_IF_ARRIVALS_ARE_KNOWN = 0.0005
"""The nowcast then accounts for late reports, and a holiday takes little from a week."""


def make_plan(data: Data, options: Options, sources: ModelOptions) -> Plan:
    named, history = as_models(sources.model), sources.history
    models, joined = _for_the_data(named or [as_model(DEFAULT_MODEL)], data)
    guesses: list[Note] = []
    size, populations = _populations(sources.population, data, guesses)
    asked = parameter_changes(sources.set)
    if not named and data.arrival != "none" and data.step_days > 1:
        asked = {"lulls": _LULLS_IF_ARRIVALS_ARE_KNOWN} | asked
    if not named and options.method == "filter":
        asked = _medians_of_minor_parameters(models[0]) | asked
    models, assumptions = with_intervals(with_changes(models, asked, size), options, asked)
    if joined:
        assumptions = [
            note
            for note in assumptions
            if note.code is not Code.REPORT_DELAY or options.report_delay
        ]
        assumptions += joined
    if options.forecaster is None:
        alone = named and history is None
        options = replace(options, forecaster="model" if alone else "ensemble")
    if history is not None and options.forecaster == "model" and not any(map(has_season, models)):
        raise InputError(
            f"The model {models[0].name} has no season to learn from --history. Leave that out, or "
            "leave out --forecaster, so that the ensemble uses it."
        )
    _check_averaging(options, len(models))
    seasons = None if history is None else read_history(history, **_like(data), notes=guesses)
    plan = Plan(options, _named(models), populations, (*assumptions, *guesses), seasons)
    plan.check_covariates(data)
    plan = replace(plan, report_steps=_report_steps(data))
    return _with_filter_chosen(_with_python_models_tried(plan, data), data)


def _with_python_models_tried(plan: Plan, data: Data) -> Plan:
    if not plan.python_models():
        return plan
    series, fingerprints = data.series(data.groups[0]), {}
    date = series.dates(range(1))[0].item()
    for name, model in plan.python_models().items():
        model.require_draws()
        sized, covariates = plan.sized_for_trial(model), first_means(model, series)
        fingerprints[name] = fingerprint_of(sized, date, data.step_days, covariates)
    return replace(plan, fingerprints=fingerprints)


def _with_filter_chosen(plan: Plan, data: Data) -> Plan:
    """By a trial on the group with the most cases. Updates keep to the choice."""
    if not any(model.dimension for model in plan.models.values()):
        return plan
    if plan.options.sum > 1:
        raise InputError("--sum does not apply to a model with strata. Use --aggregate week.")
    if plan.options.state_filter:
        return plan
    groups = [group for group in data.groups if group in plan.populations] or data.groups
    group = max(groups, key=lambda group: np.nansum(data.series(group).counts))
    simulators = [member.simulator for member in plan.members(group, data.series(group))]
    is_noisy = is_too_noisy(simulators, plan.options)
    options = replace(plan.options, state_filter="gaussian" if is_noisy else "particle")
    return replace(plan, options=options)


def _report_steps(data: Data) -> int:
    days = min(DAYS[data.options.period_of(stream) or "day"] for stream in data.streams)
    return days // data.step_days if days > 7 else 1


def _for_the_data(models: Sequence[Model], data: Data) -> tuple[list[Model], list[Note]]:
    """The default model takes on as many streams as the data have."""
    default = built_in_models()[DEFAULT_MODEL]
    # Strata are not streams of one curve: binding refuses them, and names the remedy.
    is_joint = len(data.streams) > 1 and not any(map(stratum_of, data.streams))
    if not is_joint or all(model.text != default for model in models):
        return list(models), []
    joined, note = for_streams(as_model(DEFAULT_MODEL), data.streams)
    return [
        joined.changed(dict(m.changes), m.given_population) if m.text == default else m
        for m in models
    ], [note]


def _medians_of_minor_parameters(default: Model) -> dict[str, Any]:
    """So that fixing `nu` and `phi` is enough for a plain filter of the default model."""
    minor = {name: prior for name, prior in default.priors.items() if name not in ("nu", "phi")}
    return {name: float(prior.from_normal(np.zeros(()))) for name, prior in minor.items()}


def _populations(
    given: Any, data: Data, notes: list[Note]
) -> tuple[float | None, dict[str, float]]:
    """One size for every group, or else a size for each."""
    if given is None:
        return None, {}
    if isinstance(given, Mapping):
        return None, {str(group): _size_of(group, size) for group, size in given.items()}
    if isinstance(given, Real | str):
        try:
            return float(str(given).replace(",", "")), {}
        except ValueError:
            pass
    return None, read_populations(given, **_like(data), notes=notes)


def _size_of(group: Any, size: Any) -> float:
    try:
        return float(size)
    except (TypeError, ValueError):
        raise InputError(
            f"population= has {size!r} for the group {group!r}. Give a number of people."
        ) from None


def _like(data: Data) -> dict[str, Any]:
    """What a side table is read by."""
    options = data.options
    return {
        "group_column": options.group,
        "groups": data.groups,
        "encoding": options.likely_encoding,
    }


def _named(models: Sequence[Model]) -> dict[str, Model]:
    named: dict[str, Model] = {}
    for model in models:
        name, copy = model.name, 1
        while name in named:
            copy += 1
            name = f"{model.name}-{copy}"
        named[name] = model
    return named


def _check_averaging(options: Options, models: int) -> None:
    weights = options.model_weights
    if models == 1 and (weights is not None or options.evidence_window is not None):
        option = "--evidence-window" if weights is None else "--model-weights"
        raise InputError(f"{option} is for averaging. Leave it out, or give --model twice or more.")
    if weights is not None and (len(weights) != models or min(weights) <= 0):
        raise InputError(f"--model-weights: give {models} numbers above 0, one for each --model.")
