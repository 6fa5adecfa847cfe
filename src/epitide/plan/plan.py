"""Everything that decides a fit apart from the counts: the models, options and side tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from epitide.data import Data, Series
from epitide.data.periods import DAYS
from epitide.errors import InputError, suggestion
from epitide.keys import Key
from epitide.model.binding import bind
from epitide.model.covariates import held_notes
from epitide.model.filling import has_season
from epitide.model.language.definition import Model
from epitide.model.loading import model_from_text
from epitide.model.python.definition import PythonModel, declared
from epitide.model.python.fingerprint import Fingerprint, check_same, document_of
from epitide.model.seasons import Source
from epitide.notes import Note, restored_notes, saved_notes
from epitide.options.declaring import as_plain, from_plain
from epitide.options.fitting import Options
from epitide.plan.given_models import python_models_among
from epitide.plan.history import History
from epitide.plan.member import Member
from epitide.plan.methods import is_light, method_for
from epitide.plan.state_filter import with_filter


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
            # Groups share one compiled model unless it reads their populations.
            is_sized = isinstance(model, PythonModel) or model.needs_population
            sized = model.changed(population=self.populations.get(group)) if is_sized else model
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
        for model in self.python_models().values():
            model.require_code()

    def with_code(self, objects: Any) -> "Plan":
        """With the Python models' objects, which saving left out. Others in a list are skipped."""
        waiting = self.python_models()
        offered = python_models_among(objects)
        if not waiting:
            raise InputError("This run holds its models' files, so open it without model=.")
        if len(offered) != len(waiting):
            raise InputError(
                f"model= needs the run's {len(waiting)} Python model(s), in order: "
                f"{', '.join(waiting)}."
            )
        models = dict(self.models)
        for (name, saved), given in zip(waiting.items(), offered, strict=True):
            check_same(self.sized_for_trial(saved), given, self.fingerprints[name])
            models[name] = replace(saved, code=given.code)
        return replace(self, models=models)

    def python_models(self) -> dict[str, PythonModel]:
        return {name: m for name, m in self.models.items() if isinstance(m, PythonModel)}

    def sized_for_trial(self, model: PythonModel) -> PythonModel:
        size = max(self.populations.values(), default=model.given_population)
        return replace(model, given_population=size)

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
