"""Everything that decides a fit apart from the counts: the models, options and side tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from epitide.data import Data, Series, read_history, read_populations
from epitide.data.names import stratum_of
from epitide.data.periods import DAYS
from epitide.errors import InputError, suggestion
from epitide.keys import Key
from epitide.model.binding import bind
from epitide.model.catalogue import built_in_models
from epitide.model.covariates import first_means, held_notes
from epitide.model.filling import has_season
from epitide.model.language.definition import Model
from epitide.model.loading import load_model, model_from_text
from epitide.model.python.definition import PythonModel, declared, python_model
from epitide.model.python.fingerprint import Fingerprint, check_same, document_of, fingerprint_of
from epitide.model.seasons import Source
from epitide.notes import Code, Note, restored_notes, saved_notes
from epitide.options.declaring import as_plain, from_plain
from epitide.options.fitting import ModelOptions, Options
from epitide.plan.history import History
from epitide.plan.intervals import with_intervals
from epitide.plan.member import Member
from epitide.plan.methods import is_light, method_for
from epitide.plan.several_streams import for_streams
from epitide.plan.state_filter import is_too_noisy, with_filter

DEFAULT_MODEL = "waves"

_LULLS_IF_ARRIVALS_ARE_KNOWN = 0.0005
"""The nowcast then accounts for late reports, and a holiday takes little from a week."""


@dataclass(frozen=True)
class Plan:
    options: Options
    models: dict[str, Model]
    """By the name that the tables give each."""
    populations: dict[str, float] = field(default_factory=dict)
    """By group, where they came from a table."""
    assumptions: tuple[Note, ...] = ()
    history: pd.DataFrame | None = None
    """`group,date,value`: past seasons, for the forecast."""
    fingerprints: dict[str, Fingerprint] = field(default_factory=dict)
    """Of each Python model, to know its object again after saving."""
    report_steps: int = 1
    """The steps between reports, if every stream comes by the fortnight or the month."""

    @property
    def is_light(self) -> bool:
        return all(is_light(model, self.options) for model in self.models.values())

    def lag(self, step_days: int) -> int:
        """By default it always reaches the report that covers a date."""
        given = self.options.lag
        return max(14 if step_days == 1 else 3, self.report_steps) if given is None else given

    def horizon(self, step_days: int) -> int:
        given = self.options.horizon
        return (14 if step_days == 1 else 4) if given is None else given

    def seasons(self, group: str, until: np.datetime64) -> list[Source]:
        """What the history had shown by this date, if any model has a use for it."""
        return self._history.sources(group, until) if self._history else []

    @cached_property
    def _history(self) -> History | None:
        is_used = any(map(has_season, self.models.values()))
        return History(self.history) if is_used and self.history is not None else None

    def members(self, group: str, series: Series) -> list[Member]:
        if self.populations and group not in self.populations:
            hint = suggestion(group, self.populations)
            raise InputError(f"The --population table has no row for the group '{group}'. {hint}")
        members, history = [], self.seasons(group, series.dates()[-1])
        for name, model in self.models.items():
            sized = model.changed(population=self.populations.get(group))
            exact = bind(sized, series, self.options.resampling, history)
            simulator = with_filter(exact, self.options)
            key = Key(self.options.seed).child(group, name)
            members.append(Member(name, simulator, method_for(simulator, self.options), key, group))
        return members

    def check_covariates(self, data: Data) -> None:
        if data._covariates and not any(m.declaration.covariates for m in self.models.values()):
            raise InputError(
                f"The model {next(iter(self.models))} reads no covariates. Leave out --covariates, "
                "or give --model a file that lists them under [covariates]."
            )

    def covariate_notes(
        self, data: Data, groups: Sequence[str], horizon: int | None = None
    ) -> list[Note]:
        """Where these fitted groups, or their forecasts, run past the covariates."""
        models = [model for model in self.models.values() if model.declaration.covariates]
        steps = self.horizon(data.step_days) if horizon is None else horizon
        found: dict[Note, dict[str, None]] = {}
        for model, group in product(models, groups):
            for note in held_notes(model, data.series(group), steps):
                found.setdefault(note, {})[group] = None
        return [
            each
            for note, whose in found.items()
            for each in ([note] if len(whose) == len(groups) else map(note.about, whose))
        ]

    def require_code(self) -> None:
        for model in self._python_models().values():
            model.require_code()

    def with_code(self, objects: Any) -> "Plan":
        """With the Python models' objects, which saving left out. Others in a list are skipped."""
        waiting = self._python_models()
        offered = [python_model(each) for each in _listed(objects) if not _is_file(each)]
        if not waiting:
            raise InputError("This run holds its models' files, so open it without model=.")
        if len(offered) != len(waiting):
            raise InputError(
                f"model= needs the run's {len(waiting)} Python model(s), in order: "
                f"{', '.join(waiting)}."
            )
        models = dict(self.models)
        for (name, saved), given in zip(waiting.items(), offered, strict=True):
            check_same(self._sized_for_trial(saved), given, self.fingerprints[name])
            models[name] = replace(saved, code=given.code)
        return replace(self, models=models)

    def _python_models(self) -> dict[str, PythonModel]:
        return {name: m for name, m in self.models.items() if isinstance(m, PythonModel)}

    def _sized_for_trial(self, model: PythonModel) -> PythonModel:
        size = max(self.populations.values(), default=model.given_population)
        return replace(model, given_population=size)

    def _with_python_models_tried(self, data: Data) -> "Plan":
        if not self._python_models():
            return self
        series, fingerprints = data.series(data.groups[0]), {}
        date = series.dates(range(1))[0].item()
        for name, model in self._python_models().items():
            model.require_draws()
            sized, covariates = self._sized_for_trial(model), first_means(model, series)
            fingerprints[name] = fingerprint_of(sized, date, data.step_days, covariates)
        return replace(self, fingerprints=fingerprints)

    def _with_filter_chosen(self, data: Data) -> "Plan":
        """By a trial on the group with the most cases. Updates keep to the choice."""
        if not any(model.dimension for model in self.models.values()):
            return self
        if self.options.sum > 1:
            raise InputError("--sum does not apply to a model with strata. Use --aggregate week.")
        if self.options.state_filter:
            return self
        groups = [group for group in data.groups if group in self.populations] or data.groups
        group = max(groups, key=lambda group: np.nansum(data.series(group).counts))
        simulators = [member.simulator for member in self.members(group, data.series(group))]
        is_noisy = is_too_noisy(simulators, self.options)
        options = replace(self.options, state_filter="gaussian" if is_noisy else "particle")
        return replace(self, options=options)

    def to_saved(self) -> dict[str, Any]:
        """Models are kept as their text, so a run depends on no file and no later built-in."""
        models = [
            {
                "name": name,
                "text": m.text,
                "python": document_of(m) if isinstance(m, PythonModel) else None,
                "origin": m.origin,
                "changes": dict(m.changes),
                "population": m.given_population,
            }
            for name, m in self.models.items()
        ]
        return {
            "options": as_plain(self.options),
            "models": models,
            "populations": self.populations,
            "assumptions": saved_notes(self.assumptions),
            "history": None if self.history is None else _columns(self.history),
            "fingerprints": self.fingerprints,
            "report_steps": self.report_steps,
        }

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> "Plan":
        models = {m["name"]: _restored(m) for m in saved["models"]}
        options = from_plain(Options, saved["options"])
        history = None if saved["history"] is None else pd.DataFrame(saved["history"])
        assumptions = restored_notes(saved["assumptions"])
        populations = {str(group): float(size) for group, size in saved["populations"].items()}
        fingerprints = dict(saved.get("fingerprints") or {})
        steps = min(max(1, int(saved.get("report_steps", 1))), DAYS["month"])
        return cls(options, models, populations, assumptions, history, fingerprints, steps)


def _restored(saved: Mapping[str, Any]) -> Model:
    python = saved.get("python")
    model = declared(python) if python else model_from_text(saved["text"], saved["origin"])
    return model.changed(saved["changes"], saved["population"])


def _columns(history: pd.DataFrame) -> dict[str, Any]:
    kinds = {"group": "U", "date": "M8[s]", "value": "f8"}
    return {name: history[name].to_numpy().astype(kind) for name, kind in kinds.items()}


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
    return plan._with_python_models_tried(data)._with_filter_chosen(data)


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


def as_model(source: Any) -> Model:
    if not _is_file(source):
        return python_model(source)
    return source if isinstance(source, Model) else load_model(source)


def as_models(sources: Any) -> list[Model]:
    """From nothing, one or a list."""
    return [as_model(source) for source in _listed(sources)]


def _is_file(source: Any) -> bool:
    return isinstance(source, Model | str | PathLike)


def _listed(model: Any) -> Sequence[Any]:
    return model if isinstance(model, list | tuple) else [] if model is None else [model]


def parameter_changes(given: Mapping[str, Any] | Iterable[str] | str | None) -> dict[str, Any]:
    """From a mapping, or from texts of the form NAME=VALUE."""
    if given is None or isinstance(given, Mapping):
        return dict(given or {})
    changes = {}
    for text in [given] if isinstance(given, str) else given:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(
                f'--set {text}: write NAME=VALUE, as in gamma=0.2 or "gamma=uniform(0.1, 0.3)".'
            )
        changes[name.strip()] = value.strip()
    return changes


def with_changes(
    models: Sequence[Model], changes: Mapping[str, Any], population: float | None
) -> list[Model]:
    """A change applies to each model that has the parameter."""
    known = dict.fromkeys(name for model in models for name in model.parameters)
    for name in changes:
        if not any(model.parameters_called(name) for model in models):
            raise InputError(f"--set {name}: there is no such parameter. {suggestion(name, known)}")
    return [
        model.changed(
            {name: changes[name] for name in changes if model.parameters_called(name)}, population
        )
        for model in models
    ]


def _populations(
    given: Any, data: Data, notes: list[Note]
) -> tuple[float | None, dict[str, float]]:
    """One size for every group, or else a size for each."""
    if given is None:
        return None, {}
    if isinstance(given, Mapping):
        return None, {str(group): float(size) for group, size in given.items()}
    if isinstance(given, Real | str):
        try:
            return float(str(given).replace(",", "")), {}
        except ValueError:
            pass
    return None, read_populations(given, **_like(data), notes=notes)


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
