"""Calls a Python model's methods, and checks all that they return."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats
from epitide.errors import suggestion
from epitide.keys import Key
from epitide.model.python.definition import PythonModel

State = dict[str, Floats]
"""Each variable, with the particles along its first axis."""

_TRIAL_PARTICLES = 23
"""A length that no other axis is likely to have, so that a transposed array shows."""


@dataclass(frozen=True)
class Period:
    """The reporting period that a step covers."""

    index: int
    date: datetime.date
    """Its last day."""
    days: int
    earlier: Mapping[str, Floats]
    """Each stream's counts before this period; NaN where unknown."""


class _Parameters(dict[str, Floats]):
    def __init__(self, model: PythonModel, values: Mapping[str, Floats]) -> None:
        super().__init__(values)
        self._model = model

    def __missing__(self, name: str) -> Floats:
        if name == "N":
            raise self._model.mistake("it needs the size of the population. Give population=.")
        hint = suggestion(str(name), self)
        raise self._model.mistake(f"it reads '{name}', which is not in its `parameters`. {hint}")


class Calls:
    """The model's methods for some particles, each with its own row of `thetas`."""

    def __init__(
        self,
        model: PythonModel,
        thetas: Floats,
        covariates: Mapping[str, float],
        when: str,
        alive: NDArray[np.bool_] | None = None,
    ) -> None:
        """Particles that are not `alive` weigh nothing, so their values are not judged."""
        self.model, self.size, self.when, self.alive = model, len(thetas), when, alive
        values = model.parameters | dict(zip(model.priors, thetas.T, strict=True))
        values |= covariates
        values |= {} if model.population is None else {"N": model.population}
        self.parameters = {
            name: np.broadcast_to(np.asarray(value), self.size) for name, value in values.items()
        }

    def initial(self, rng: np.random.Generator) -> State:
        return self._named("initial", self._call("initial", self.size, rng))

    def step(self, state: State, period: Period, rng: np.random.Generator) -> State:
        stepped = self._named("step", self._call("step", _copy(state), period, rng))
        for name in sorted(state.keys() ^ stepped.keys()):
            has, lacks = ("initial", "step") if name in state else ("step", "initial")
            raise self.model.mistake(f"{has} returns '{name}' but {lacks} does not. Add it there.")
        for name, values in stepped.items():
            if values.shape != state[name].shape:
                raise self.model.mistake(
                    f"step changed the shape of '{name}' from {state[name].shape} to "
                    f"{values.shape} {self.when}. Keep the shape that initial gives it."
                )
        return stepped

    def log_density(self, state: State, stream: str, count: float) -> Floats:
        what = f"log_density of {count:g} {stream}"
        values = self._row(what, self._call("log_density", _copy(state), stream, count))
        self._refuse(what, values, values == np.inf, "Only minus infinity is allowed.")
        return values

    def draw_count(self, state: State, stream: str, rng: np.random.Generator) -> Floats:
        what = f"draw_count of {stream}"
        values = self._row(what, self._call("draw_count", _copy(state), stream, rng))
        self._refuse(what, values, np.isinf(values) | (values < 0), "Return a count of 0 or more.")
        return values

    def mean(self, state: State, stream: str) -> Floats:
        """Of a stream that declares its distribution."""
        name = f"expected_{stream}"
        if name not in state:
            raise self.model.mistake(
                f"the stream {stream} declares a distribution, so the state needs its mean, "
                f"'{name}'. Return that from initial and step."
            )
        what = f"step, for '{name}',"
        values = self._row(what, state[name])
        self._refuse(what, values, np.isinf(values) | (values < 0), "Return a mean of 0 or more.")
        return values if self.alive is None else np.where(self.alive, values, 0)

    def outputs(self, state: State) -> State:
        if not self.model.has("outputs"):
            return {}
        found = self._named("outputs", self._call("outputs", _copy(state)))
        return {name: self._row(f"outputs, for '{name}',", found[name]) for name in found}

    def _call(self, method: str, first: Any, *others: Any) -> Any:
        parameters = _Parameters(self.model, self.parameters)
        try:
            with np.errstate(all="ignore"):
                return getattr(self.model.code, method)(first, parameters, *others)
        except Exception as error:
            error.add_note(f"In {method} of the Python model {self.model.name}, {self.when}.")
            raise

    def _named(self, method: str, returned: Any) -> State:
        if not isinstance(returned, Mapping) or not all(isinstance(key, str) for key in returned):
            raise self.model.mistake(
                f"{method} returned {type(returned).__name__}. Return a dict from names to arrays."
            )
        return {name: self._array(f"{method}, for '{name}',", returned[name]) for name in returned}

    def _row(self, what: str, returned: Any) -> Floats:
        values = self._array(what, returned)
        if values.ndim > 1:
            raise self.model.mistake(
                f"{what} returned the shape {values.shape} {self.when}. "
                f"Return one number for each particle: the shape ({self.size},)."
            )
        return values

    def _array(self, what: str, returned: Any) -> Floats:
        try:
            values = np.asarray(returned).astype(float, casting="same_kind", copy=False)
        except (TypeError, ValueError):
            raise self.model.mistake(
                f"{what} returned {type(returned).__name__} {self.when}. "
                "Return an array of real numbers."
            ) from None
        # A lone log density is nearly always a sum taken by mistake.
        if values.ndim == 0 and not what.startswith(("log_density", "draw_count")):
            values = np.full(self.size, values)
        if values.shape[:1] != (self.size,):
            raise self.model.mistake(
                f"{what} returned the shape {values.shape} {self.when}. "
                f"The first axis must run over the {self.size} particles."
            )
        self._refuse(
            what,
            values,
            np.isnan(values),
            "Look for 0 / 0, log or sqrt of a negative, or overflow.",
        )
        return values

    def _refuse(self, what: str, values: Floats, wrong: NDArray[np.bool_], remedy: str) -> None:
        if not wrong.any():
            return
        places = np.argwhere(wrong)
        if self.alive is not None:
            places = places[self.alive[places[:, 0]]]
        if len(places):
            listed = ", ".join(f"{n} = {v[places[0, 0]]:.4g}" for n, v in self.parameters.items())
            raise self.model.mistake(
                f"{what} returned {values[tuple(places[0])]:g} {self.when}. "
                f"Parameters: {listed or 'none'}. {remedy}"
            )


def _copy(state: State) -> State:
    """So that a method may work in place."""
    return {name: values.copy() for name, values in state.items()}


@dataclass(frozen=True)
class Trial:
    """A few particles taken through the first period: it shows what the model holds."""

    state: State
    counts: State
    outputs: State
    log_densities: State

    def numbers(self) -> Floats:
        parts = (self.state, self.counts, self.outputs, self.log_densities)
        return np.concatenate([[], *(part[name].ravel() for part in parts for name in part)])


def trial_of(
    model: PythonModel, date: datetime.date, step_days: int, covariates: Mapping[str, float]
) -> Trial:
    model.require_code()
    trial, again = (_tried(model, date, step_days, covariates) for _ in range(2))
    if not np.array_equal(trial.numbers(), again.numbers()):
        raise model.mistake(
            "it gave different results from the same seed. Draw only from the `rng` that its "
            "methods are given, and keep in the state whatever changes from step to step."
        )
    for name in (*trial.state, *trial.outputs):
        if name in model.streams:
            raise model.mistake(
                f"'{name}' is a stream, so no state or output may have that name. "
                f"Call a stream's mean 'expected_{name}'."
            )
    return trial


def _tried(
    model: PythonModel, date: datetime.date, step_days: int, covariates: Mapping[str, float]
) -> Trial:
    medians = [prior.from_normal(np.zeros(1))[0] for prior in model.priors.values()]
    calls = Calls(model, np.tile(medians, (_TRIAL_PARTICLES, 1)), covariates, f"on {date}")
    rng = Key(0).generator()
    period = Period(0, date, step_days, dict.fromkeys(model.streams, np.empty(0)))
    state = calls.step(calls.initial(rng), period, rng)
    for stream in model.declared_streams:
        calls.mean(state, stream)
    streams = model.coded_streams if model.has("draw_count") else ()
    counts = {stream: calls.draw_count(state, stream, rng) for stream in streams}
    densities = {name: calls.log_density(state, name, counts[name][0]) for name in streams}
    return Trial(state, counts, calls.outputs(state), densities)
