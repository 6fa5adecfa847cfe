"""What a track has found for each date, as arrays whose first axis is the step."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from epitide.arrays import Floats
from epitide.inference.method import Diagnostics
from epitide.model.variables import Role, Variable, only_detect
from epitide.plan.member import Member
from epitide.posterior.summaries import COLUMNS, Sample, mixture, summarise, to_digits
from epitide.tracking.hindcast import hindcast_shape

DIAGNOSTICS = tuple(field.name for field in fields(Diagnostics))
_DIGITS_FOR_ALARMS = 3


@dataclass(frozen=True)
class Resumption:
    """Where an update takes up the real-time estimates."""

    done: int
    """The number of their dates that are final."""
    digest: str
    """Of what had arrived by those. If it differs, they are made afresh."""
    start: str | None
    """The series' first date as it then stood."""
    reaches: list[int]


@dataclass(frozen=True)
class Realtime:
    first_step: int
    estimates: dict[str, Floats]
    """As a trace's, from `first_step` on. The block filter has smoothed ones of its own."""
    resumption: Resumption
    missed: int
    """The counts that first arrived later than the lag."""
    revised: int
    """The counts that changed later than the lag."""


@dataclass(frozen=True)
class Trace:
    """A view is the average of the models or, when there are several, then each of them."""

    variables: list[Variable]
    estimates: dict[str, Floats]
    """By kind: steps by views by variables by summary columns."""
    parameters: list[Floats]
    """For each model: steps by parameters by summary columns."""
    diagnostics: Floats
    """Steps by models by `DIAGNOSTICS`."""
    weights: Floats
    """Steps by models."""
    hindcasts: dict[str, Floats]
    """By stream: the step of the origin by steps ahead by levels. NaN where none was made."""

    @classmethod
    def empty(cls, members: Sequence[Member]) -> "Trace":
        variables = variables_of(members)
        views = len(members) + (len(members) > 1)
        estimates = np.empty((0, views, len(variables), len(COLUMNS)))
        simulator = members[0].simulator
        no_hindcasts = np.empty((0, *hindcast_shape(simulator.timeline.step_days)))
        return cls(
            variables,
            {"filtered": estimates, "smoothed": estimates},
            [np.empty((0, len(member.simulator.priors), len(COLUMNS))) for member in members],
            np.empty((0, len(members), len(DIAGNOSTICS))),
            np.empty((0, len(members))),
            dict.fromkeys(simulator.stream_names, no_hindcasts),
        )

    def resized(self, kept: int, steps: int) -> "Trace":
        """A copy with room for `steps`, holding the first `kept`."""

        def copy(table: Floats) -> Floats:
            fresh = np.full((steps, *table.shape[1:]), np.nan)
            fresh[:kept] = table[:kept]
            return fresh

        return replace(
            self,
            estimates={kind: copy(table) for kind, table in self.estimates.items()},
            parameters=list(map(copy, self.parameters)),
            diagnostics=copy(self.diagnostics),
            weights=copy(self.weights),
            hindcasts={stream: copy(table) for stream, table in self.hindcasts.items()},
        )

    def column(self, role: Role, stream: str | None = None) -> int | None:
        """Where the first variable with this role is, among the variables."""
        wanted = role, stream
        return next(
            (at for at, v in enumerate(self.variables) if (v.role, v.stream) == wanted), None
        )

    def diagnostic(self, name: str) -> Floats:
        """Steps by models."""
        return self.diagnostics[..., DIAGNOSTICS.index(name)]

    def views(self, samples: Sequence[Sample | None], weights: Floats) -> Floats:
        """One date's row of an estimates table, from each model's sample."""
        each = samples if len(samples) > 1 else []
        rows = [summarise(s or {}, self.variables) for s in (mixture(samples, weights), *each)]
        return self.shortened(np.array(rows))

    def shortened(self, summaries: Floats) -> Floats:
        """A scan holds thousands of series, and its further digits are only Monte Carlo noise."""
        return (
            to_digits(summaries, _DIGITS_FOR_ALARMS) if only_detect(self.variables) else summaries
        )


def variables_of(members: Sequence[Member]) -> list[Variable]:
    return list(dict.fromkeys(each for member in members for each in member.simulator.reported))
