"""Steps one model's draws through the future of any scenario.

The baseline and every scenario run the same tape on the same keys. So each draw meets the same
random numbers in all of them, and their differences are the scenarios' doing alone.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from epitide.arrays import Floats
from epitide.data import Series
from epitide.data.names import without_stratum
from epitide.errors import InputError, suggestion
from epitide.formatting import listing
from epitide.keys import Key
from epitide.model.compiler.convolutions import share_remembered
from epitide.model.compiler.scope import Lowering
from epitide.model.covariates import revised_values
from epitide.model.language.definition import Model
from epitide.model.language.errors import ModelError
from epitide.model.simulator import Draws, Simulator
from epitide.model.timeline import Timeline
from epitide.plan.member import Member
from epitide.posterior.summaries import Sample
from epitide.projection.adjustable import FACTOR, adjustable, transmission_parameter
from epitide.projection.scenarios import Change, Scenario

_LEAST_REMEMBERED = 0.95


@dataclass(frozen=True)
class Levers:
    model: Model
    """As it was fitted."""
    group: str
    series: Series
    simulator: Simulator
    """Adjustable, and with the future's rows in its timeline."""
    opening: Draws
    first_step: int
    key: Key

    @classmethod
    def on(
        cls,
        member: Member,
        draws: Draws,
        group: str,
        series: Series,
        horizon: int,
        asked: Sequence[Scenario],
    ) -> "Levers":
        """From draws after the last step of the member's timeline."""
        fitted, model = member.simulator, member.simulator.model
        changes = [change for scenario in asked for change in scenario.changes]
        names = [name for change in changes for name, _, _ in _edits(change, model)]
        simulator = adjustable(fitted, (n for n in names if n not in model.declaration.covariates))
        values = {**model.parameters, FACTOR: 1.0}
        values |= dict(zip(fitted.priors, draws.rows[fitted.rows :], strict=True))
        parameters = [np.full(draws.rows.shape[1], values[name]) for name in simulator.priors]
        opening = Draws(np.vstack([draws.rows[: fitted.rows], *parameters]), draws.count)
        known, key = len(fitted.timeline), member.key.child("forecast")
        return cls(model, group, series, simulator.ahead_of(known, horizon), opening, known, key)

    def samples(self, scenario: Scenario) -> Iterator[Sample]:
        """The variables after each step of the future."""
        simulator = replace(self.simulator, timeline=self._timeline(scenario))
        draws, days = self.opening, simulator.timeline.days
        with _blamed_on(scenario):
            self._check_kernels(scenario)
            for step in range(self.first_step, len(days)):
                parameters = self._parameters(scenario, days[step])
                rows = np.vstack([draws.rows[: simulator.rows], parameters])
                draws, _, _ = simulator.advance_draws(Draws(rows, draws.count), self.key, step)
                yield simulator.variables(draws, self.key.child("variables"), step)

    def has_rows_out_of_reach(self, change: Change) -> bool:
        """Whether its table of covariates differs from the run's on days when it does not hold."""
        timeline = self.simulator.timeline
        return any(
            (values != timeline.covariate(name))[~change.holds_on(timeline.days)].any()
            for name, values in self._from_table(change).items()
        )

    def _check_kernels(self, scenario: Scenario) -> None:
        """A delay longer than its kernel would be cut short, and nothing would show it."""
        model, timeline = self.model, self.simulator.timeline
        changed = {name for change in scenario.changes for name, _, _ in _edits(change, model)}
        lines = [n for n in model.declaration.convolutions if changed & model.names_timing(n)]
        lowering = Lowering(model, timeline.step_days, self.simulator.readings)
        future = timeline.days[self.first_step :] if lines else ()
        for medians in {tuple(np.median(self._parameters(scenario, d), axis=1)) for d in future}:
            values = dict(zip(self.simulator.priors, map(float, medians), strict=True))
            for line in lines:
                if share_remembered(lowering, line, values) < _LEAST_REMEMBERED:
                    raise InputError(
                        f"The delay {line} would reach further back than the model {model.name} "
                        "remembers. Choose a shorter one, or fit again with a wider prior for "
                        f"{listing(sorted(changed & model.names_timing(line)))}."
                    )

    def _from_table(self, change: Change) -> dict[str, Floats]:
        if change.covariates is None:
            return {}
        newer = change.covariates.covariates.only([self.group])
        return revised_values(self.model, self.series, newer, self.simulator.timeline.days)

    def _timeline(self, scenario: Scenario) -> Timeline:
        timeline = replace(self.simulator.timeline, inputs=self.simulator.timeline.inputs.copy())
        daily = {name: timeline.covariate(name) for name in timeline.covariates}
        for change in scenario.changes:
            held = change.holds_on(timeline.days)
            for name, values in self._from_table(change).items():
                daily[name][held] = values[held]
            self._apply(change, daily, timeline.days)
        return timeline

    def _parameters(self, scenario: Scenario, days: Floats) -> Floats:
        """Their means over a step's days, since a change may begin within a week."""
        daily = np.repeat(self.opening.rows[self.simulator.rows :, None], len(days), axis=1)
        for change in scenario.changes:
            self._apply(change, dict(zip(self.simulator.priors, daily, strict=True)), days)
        # Rounding must not alter a value that is the same on every day.
        return daily[:, 0] + (daily - daily[:, :1]).mean(axis=1)

    def _apply(self, change: Change, daily: Mapping[str, Floats], days: Floats) -> None:
        held = change.holds_on(days)
        for name, factor, value in _edits(change, self.model):
            if name in daily:
                daily[name][held] = daily[name][held] * factor + value


@contextmanager
def _blamed_on(scenario: Scenario) -> Iterator[None]:
    """A model's own message would send the user to a file that is not at fault."""
    try:
        yield
    except (InputError, ModelError) as error:
        if not scenario.changes:
            raise
        cause = (
            f"{'.'.join(error.place)}: {error.message}" if isinstance(error, ModelError) else error
        )
        raise InputError(
            f"The scenario '{scenario.name}' ({scenario.in_words()}) cannot be projected. Check "
            f"its values. {cause}"
        ) from None


def _edits(change: Change, model: Model) -> Iterator[tuple[str, float, float]]:
    """In order: a parameter or covariate, what to multiply it by, and what then to add."""
    # One stratum's value overrules one for them all.
    for name in sorted(change.set, key=lambda name: without_stratum(name) != name):
        for own in _called(name, model):
            if isinstance(change.set[name], np.datetime64) and not model.is_date(own):
                raise InputError(
                    f"A scenario sets {name} to a date, but it is not a date in the model "
                    f"{model.name}. Give a number. To say when a change begins, use --starting."
                )
            yield own, 0, change.value_of(name)
    for name, factor in change.scale.items():
        for own in _called(name, model):
            if model.is_date(own):
                raise InputError(
                    f"A scenario scales {name}, which is a date in the model {model.name}. "
                    f"Move it instead, as in --set {name}=2021-03-31."
                )
            yield own, factor, 0
    if change.transmission is not None:
        yield transmission_parameter(model), change.transmission, 0


def _called(name: str, model: Model) -> list[str]:
    known = [*model.parameters, *model.declaration.covariates]
    if found := [own for own in known if name in (own, without_stratum(own))]:
        return found
    is_spread = name in ("Rt", "transmission", *model.declaration.walks)
    hint = "To change transmission, use --transmission FACTOR. " * is_spread
    raise InputError(
        f"A scenario changes '{name}', which is not a parameter or a covariate of the model "
        f"{model.name}. {hint}{suggestion(name, known)}"
    )
