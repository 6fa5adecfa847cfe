"""Particle filters on a Python model: the kernel resamples, and the model does the rest.

Many filters share one call of a method, and so one generator. How they are batched depends only
on their number and size, never on threads.
"""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import cast

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats, Keys
from epitide.data.series import Series
from epitide.kernel import runner
from epitide.kernel.assembler import assemble
from epitide.kernel.graph import Graph
from epitide.kernel.tape import LOG_WEIGHT, Tape
from epitide.keys import Key
from epitide.model.python.calls import Calls, Period, State, trial_of
from epitide.model.python.definition import PythonModel
from epitide.model.python.observing import Observer, observers
from epitide.model.readings import Reading
from epitide.model.simulator import Draws, Filters, Simulator
from epitide.model.timeline import Timeline

_BATCH = 32_768
"""Particles in a call: enough to hide Python's overhead, and few enough to stay in cache."""


@dataclass(frozen=True)
class PythonSimulator(Simulator):
    model: PythonModel
    shapes: dict[str, tuple[int, ...]]
    """Of one particle's value of each state variable. They fill the rows after the weights."""
    output_names: tuple[str, ...]
    stream_readings: tuple[Reading, ...]
    observers: dict[str, tuple[Observer, Observer]]
    """For each stream that declares its distribution."""

    @property
    def readings(self) -> tuple[Reading, ...]:
        return self.stream_readings

    @property
    def wanders(self) -> bool:
        return bool(getattr(self.model.code, "wanders", True))

    @property
    def rows(self) -> int:
        return 1 + sum(map(math.prod, self.shapes.values()))

    @property
    def own_variable_names(self) -> tuple[str, ...]:
        scalars = (name for name, shape in self.shapes.items() if not shape)
        names = [*self.output_names, *self.model.streams, *scalars]
        return tuple(dict.fromkeys(names + ["p_growing"] * ("Rt" in names)))

    def start(self, thetas: Floats, count: int, keys: Keys) -> Filters:
        states = _blank(len(thetas), self.rows, count)
        for part in _batches(len(thetas), count):
            each, covariates = thetas[part].repeat(count, axis=0), self.timeline.covariate_means(0)
            calls = Calls(self.model, each, covariates, "at the start")
            state = calls.initial(_generator(keys[part.start], "start"))
            if shapes_of(state) != self.shapes:
                raise self.model.mistake("initial must always return the same names and shapes.")
            self._pack(state, states[part, :, :count])
        return Filters(states, count)

    def advance(
        self,
        filters: Filters,
        thetas: Floats,
        keys: Keys,
        steps: range,
        guide: Floats | None = None,
    ) -> tuple[Filters, Floats]:
        count, states = filters.count, filters.states.copy()
        increments = np.empty((len(thetas), len(steps)))
        for part in _batches(len(thetas), count):
            each = thetas[part].repeat(count, axis=0)
            for column, step in enumerate(steps):
                self._resample(states[part], count, keys[part], step)
                increments[part, column] = self._step(
                    states[part, :, :count], each, keys[part.start], step
                )
        return Filters(states, count), increments

    def advance_draws(
        self, draws: Draws, key: Key, step: int
    ) -> tuple[Draws, float, NDArray[np.uint32]]:
        states, count, keys = draws.rows[None].copy(), draws.count, key.many(1)
        [ancestors] = self._resample(states, count, keys, step)
        thetas = states[0, self.rows :, :count].T
        [increment] = self._step(states[:, : self.rows, :count], thetas, keys[0], step)
        return Draws(states[0], count), float(increment), ancestors

    def variables(self, draws: Draws, key: Key, step: int) -> dict[str, Floats]:
        self.model.require_draws()
        rows = draws.rows[:, : draws.count]
        calls = self._calls(rows[self.rows :].T, rows[LOG_WEIGHT], step)
        state, rng = self._unpacked(rows[None]), key.child(step).generator()
        outputs = calls.outputs(state)
        if outputs.keys() != set(self.output_names):
            raise self.model.mistake("outputs must always return the same names.")
        found = state | outputs
        found |= {name: calls.draw_count(state, name, rng) for name in self.model.coded_streams}
        for name, (_, figures) in self.observers.items():
            found[name], found[f"expected_{name}"] = figures(
                calls.mean(state, name), rows[self.rows :].T, self.timeline, step, key.child(name)
            )
        if "Rt" in found:
            found.setdefault("p_growing", (found["Rt"] > 1).astype(float))
        values = (found[name] for name in self.own_variable_names)
        return dict(zip(self.variable_names, values, strict=True))

    def _resample(self, states: Floats, count: int, keys: Keys, step: int) -> NDArray[np.uint32]:
        """In place, in the filters that need it. Returns each particle's ancestor."""
        places = np.empty((len(states), 2, states.shape[2]))
        places[:, 0], places[:, 1] = states[:, LOG_WEIGHT], np.arange(states.shape[2])
        no_parameters, no_inputs = np.empty((len(states), 0)), np.empty((1, 0))
        chosen, _, _ = runner.advance(
            _standing_still(), places, count, no_parameters, keys, no_inputs, step, self.resampling
        )
        ancestors = chosen[:, 1, :count].astype(np.uint32)
        moved = np.flatnonzero((ancestors != np.arange(count)).any(axis=1))
        states[moved, :, :count] = np.take_along_axis(states[moved], ancestors[moved, None], axis=2)
        states[:, LOG_WEIGHT] = chosen[:, 0]
        return ancestors

    def _step(self, states: Floats, thetas: Floats, key: np.uint64, step: int) -> Floats:
        """Move and weigh unpadded filters in place. Returns their log-likelihood increments."""
        before = states[:, LOG_WEIGHT].copy()
        calls = self._calls(thetas, before.ravel(), step)
        state = calls.step(self._unpacked(states), self._period(step), _generator(key, step))
        after = before.copy()
        for stream, count in zip(self.model.streams, self._counts[step], strict=True):
            if stream in self.observers:
                density, means = self.observers[stream][0], calls.mean(state, stream)
                after += density(means, thetas, self.timeline, step, Key(0)).reshape(after.shape)
            elif not np.isnan(count):
                after += calls.log_density(state, stream, float(count)).reshape(after.shape)
        after[before == -np.inf] = -np.inf
        self._pack(state, states)
        peaks = after.max(axis=1)
        alive = peaks > -np.inf
        after[alive] -= peaks[alive, None]
        states[:, LOG_WEIGHT] = after
        ratios = np.exp(after[alive]).sum(axis=1) / np.exp(before[alive]).sum(axis=1)
        peaks[alive] += np.log(ratios)
        return peaks

    @cached_property
    def _counts(self) -> Floats:
        """The model's density is that of a whole count, so one still arriving is left out."""
        counts = self.timeline.plain_counts
        counts.flags.writeable = False
        return counts

    def _period(self, step: int) -> Period:
        earlier = dict(zip(self.model.streams, self._counts[:step].T, strict=True))
        date = cast(dt.date, self.timeline.date(step).item())
        return Period(step, date, self.timeline.step_days, earlier)

    def _calls(self, thetas: Floats, log_weights: Floats, step: int) -> Calls:
        covariates, when = self.timeline.covariate_means(step), f"on {self.timeline.date(step)}"
        return Calls(self.model, thetas, covariates, when, log_weights > -np.inf)

    def _places(self) -> Iterator[tuple[str, slice]]:
        row = 1
        for name, shape in self.shapes.items():
            yield name, slice(row, row := row + math.prod(shape))

    def _unpacked(self, states: Floats) -> State:
        size = len(states) * states.shape[2]
        return {
            name: states[:, rows].transpose(0, 2, 1).reshape(size, *self.shapes[name])
            for name, rows in self._places()
        }

    def _pack(self, state: State, states: Floats) -> None:
        for name, rows in self._places():
            target = states[:, rows].transpose(0, 2, 1)
            target[:] = state[name].reshape(target.shape)


def python_simulator(
    model: PythonModel,
    series: Series,
    timeline: Timeline,
    names: tuple[str, ...],
    resampling: str,
    readings: tuple[Reading, ...],
) -> PythonSimulator:
    date, days = cast(dt.date, timeline.date(0).item()), timeline.step_days
    trial = trial_of(model, date, days, timeline.covariate_means(0))
    if series.carried.any():
        raise model.mistake(
            "its log_density describes one period's count, but with --gaps carried a count covers "
            "several. Add the counts up to regular periods, or write the model as a file."
        )
    shapes = shapes_of(trial.state)
    declared = {name: observers(model, name, days, readings) for name in model.declared_streams}
    outputs = tuple(trial.outputs)
    return PythonSimulator(model, timeline, names, resampling, shapes, outputs, readings, declared)


def shapes_of(state: State) -> dict[str, tuple[int, ...]]:
    return {name: state[name].shape[1:] for name in sorted(state)}


@cache
def _standing_still() -> Tape:
    """A step that adds no weight and keeps one row: filtering with it only resamples."""
    graph = Graph()
    return assemble(graph, [0, graph.load(1)])


def _blank(filters: int, rows: int, count: int) -> Floats:
    states = np.zeros((filters, rows, runner.padded(count)))
    states[:, LOG_WEIGHT, count:] = -np.inf
    return states


def _batches(filters: int, count: int) -> list[slice]:
    size = max(_BATCH // count, 1)
    return [slice(start, start + size) for start in range(0, filters, size)]


def _generator(key: np.uint64, purpose: str | int) -> np.random.Generator:
    return Key(int(key)).child(purpose).generator()
