"""Particle filters on a model file: the kernel runs its tapes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats, Keys
from epitide.kernel import runner
from epitide.keys import Key
from epitide.model.compiler.program import Program, Routine
from epitide.model.compiler.scope import allowed_range
from epitide.model.language.errors import ModelError
from epitide.model.readings import Reading
from epitide.model.shapes import require_draws, require_filters, require_guide
from epitide.model.simulator import Draws, Filters, Simulator

_NO_PARAMETERS = np.empty((1, 0))


@dataclass(frozen=True)
class FileSimulator(Simulator):
    program: Program

    @property
    def wanders(self) -> bool:
        return bool(self.model.declaration.walks or self.model.declaration.regimes)

    @property
    def rows(self) -> int:
        return self.program.step.tape.rows

    @property
    def readings(self) -> tuple[Reading, ...]:
        return self.program.readings or super().readings

    @property
    def row_names(self) -> Sequence[str]:
        return self.program.step.names

    @property
    def reported_rows(self) -> list[int]:
        return self.program.variables_of_draws.read

    @property
    def guide_shape(self) -> tuple[int, int]:
        shifts = len(self.model.declaration.walks)
        return shifts, self.program.guide_terms.tape.rows - shifts

    @property
    def own_variable_names(self) -> Sequence[str]:
        return self.program.variables_of_draws.names

    def start(self, thetas: Floats, count: int, keys: Keys) -> Filters:
        nothing = np.empty((len(thetas), 0, runner.padded(count)))
        return Filters(self._apply(self.program.start, nothing, thetas, keys, -1), count)

    def advance(
        self,
        filters: Filters,
        thetas: Floats,
        keys: Keys,
        steps: range,
        guide: Floats | None = None,
    ) -> tuple[Filters, Floats]:
        routine, inputs = self.program.step, self.timeline.inputs[steps.start : steps.stop]
        require_filters(self, filters, thetas)
        if guide is not None:
            require_guide(self, guide, len(steps))
            routine, inputs = self.program.guided_step, np.hstack([inputs, guide])
        with self._explained(routine, thetas):
            states, increments, _ = runner.advance(
                routine.tape,
                filters.states,
                filters.count,
                thetas,
                keys,
                inputs,
                steps.start,
                self.resampling,
            )
        return Filters(states, filters.count), increments

    def step_with_ancestors(
        self, filters: Filters, theta: Floats, key: Key, step: int, guide: Floats
    ) -> tuple[Filters, NDArray[np.uint32], Floats]:
        """One guided step of one filter. Also returns the terms that the guide multiplies."""
        require_filters(self, filters, theta)
        require_guide(self, guide[None], 1)
        routine, keys = self.program.guided_step, key.many(1)
        inputs = np.concatenate([self.timeline.inputs[step], guide])[None]
        with self._explained(routine, theta):
            states, _, ancestors = runner.advance(
                routine.tape,
                filters.states,
                filters.count,
                theta,
                keys,
                inputs,
                step,
                self.resampling,
            )
        terms = self._apply(self.program.guide_terms, states, theta, keys, step)
        return Filters(states, filters.count), ancestors, terms[0, :, : filters.count]

    def advance_draws(
        self, draws: Draws, key: Key, step: int
    ) -> tuple[Draws, float, NDArray[np.uint32]]:
        require_draws(self, draws)
        routine, inputs = self.program.step_of_draws, self.timeline.inputs[step : step + 1]
        with self._explained(routine, draws):
            states, increments, ancestors = runner.advance(
                routine.tape,
                draws.rows[None],
                draws.count,
                _NO_PARAMETERS,
                key.many(1),
                inputs,
                step,
                self.resampling,
            )
        return Draws(states[0], draws.count), float(increments[0, 0]), ancestors

    def variables(self, draws: Draws, key: Key, step: int) -> dict[str, Floats]:
        require_draws(self, draws)
        routine, inputs = self.program.variables_of_draws, self.timeline.inputs[step]
        with self._explained(routine, draws):
            rows = runner.apply(
                routine.tape, draws.rows[None], _NO_PARAMETERS, key.many(1), inputs, step
            )
        return dict(zip(self.variable_names, rows[0, :, : draws.count], strict=True))

    def reports_ahead(self, draws: Draws, known: int, horizon: int, key: Key) -> dict[str, Floats]:
        """All the steps in one call of the kernel."""
        require_draws(self, draws)
        routine, (rows, width) = self.program.recording_step(horizon), draws.rows.shape
        opening = np.zeros((1, routine.tape.rows, width))
        opening[0, :rows] = draws.rows
        inputs = self.timeline.future(known, horizon).inputs
        with self._explained(routine, draws):
            states, _, _ = runner.advance(
                routine.tape,
                opening,
                draws.count,
                _NO_PARAMETERS,
                key.many(1),
                inputs,
                known,
                self.resampling,
            )
        reports = states[0, rows:, : draws.count].reshape(-1, horizon, draws.count)
        return dict(zip(self.stream_names, reports, strict=True))

    def _apply(
        self, routine: Routine, states: Floats, thetas: Floats, keys: Keys, step: int
    ) -> Floats:
        with self._explained(routine, thetas):
            return runner.apply(
                routine.tape, states, thetas, keys, self.timeline.inputs[max(step, 0)], step
            )

    @contextmanager
    def _explained(self, routine: Routine, source: Floats | Draws) -> Iterator[None]:
        """Turn a failed check into an error that names the formula, date and parameters."""
        try:
            yield
        except runner.CheckFailed as failure:
            if isinstance(source, Draws):
                theta = source.rows[self.rows :, failure.particle]
            else:
                theta = source[failure.filter]
            model, check = self.model, routine.checks[failure.check]
            values = {**model.parameters, **dict(zip(self.priors, theta, strict=True))}
            listed = ", ".join(f"{name} = {value:.4g}" for name, value in values.items())
            message = (
                f"this came to {failure.value:g} on {self.timeline.date(failure.step)}, but "
                f"{allowed_range(check.limit)}. Parameters: {listed or 'none'}. "
                "Bound the formula with max() or min(), or narrow the priors."
            )
            raise ModelError(check.place, message).in_file(model.origin, model.text) from None
