"""The streams of a Python model that declare a distribution, observed as a file's are."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epitide.arrays import Floats
from epitide.kernel import runner
from epitide.kernel.assembler import assemble
from epitide.kernel.graph import Node
from epitide.kernel.tape import Tape
from epitide.keys import Key
from epitide.model.compiler.observation import Observation
from epitide.model.compiler.scope import Check, Lowering, allowed_range
from epitide.model.language.definition import Model
from epitide.model.language.errors import ModelError
from epitide.model.language.priors import Prior
from epitide.model.readings import Reading
from epitide.model.timeline import Fact, Timeline


@dataclass(frozen=True)
class Observer:
    """Its tape reads a row of means, and then a row for each estimated parameter."""

    origin: str
    tape: Tape
    checks: list[Check]

    def __call__(
        self, means: Floats, thetas: Floats, timeline: Timeline, step: int, key: Key
    ) -> Floats:
        count = len(means)
        rows = np.pad(
            np.vstack([means, thetas.T]), ((0, 0), (0, runner.padded(count) - count)), "edge"
        )
        try:
            found = runner.apply(
                self.tape, rows[None], np.empty((1, 0)), key.many(1), timeline.inputs[step], step
            )
        except runner.CheckFailed as failure:
            check = self.checks[failure.check]
            message = (
                f"this came to {failure.value:g} on {timeline.date(step)}, but "
                f"{allowed_range(check.limit)}. Narrow the priors."
            )
            raise ModelError(check.place, message).in_file(self.origin, "") from None
        return found[0, :, :count]


def observers(
    model: Model, stream: str, step_days: int, readings: tuple[Reading, ...]
) -> tuple[Observer, Observer]:
    """One gives the log density, and the other a figure and the expected figure."""

    def built(lower: Callable[[Observation, Node], list[Node]]) -> Observer:
        lowering = Lowering(model, step_days, readings)
        graph, rows = lowering.graph, {name: at for at, name in enumerate(model.priors, 1)}
        for name, entry in model.parameters.items():
            node = graph.load(rows[name]) if isinstance(entry, Prior) else graph.node(entry)
            lowering.parameters[name] = node
        mean = graph.load(0) * lowering.fact(stream, Fact.PATTERN)
        means = {
            name: lowering.covariate(name, 0, step_days) for name in model.declaration.covariates
        }
        scope = lowering.scope(0).but(means)
        try:
            results = lower(Observation(scope, stream), mean)
        except ModelError as mistake:
            raise mistake.in_file(model.origin, "") from None
        return Observer(model.origin, assemble(graph, results), lowering.checks)

    return (
        built(lambda observation, mean: [observation.log_density(mean)]),
        built(lambda seen, mean: [seen.figure(mean), seen.expected_figure(mean)]),
    )
