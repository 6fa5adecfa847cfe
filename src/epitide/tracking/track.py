"""A group's fit so far, as values that can be saved or sent."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epitide.arrays import Floats
from epitide.errors import InconsistentState
from epitide.inference.state_checks import require_state
from epitide.model.timeline import agreed_steps
from epitide.plan.member import Member
from epitide.store.lazy import fetch
from epitide.tracking.trace import Realtime, Trace
from epitide.tracking.triggers import Trigger


@dataclass(frozen=True)
class Death:
    step: int
    message: str


@dataclass(frozen=True)
class Layout:
    """The names by which one model's arrays are read."""

    columns: list[str]
    """Of its timeline."""
    rows: list[str]
    """Of its particles, before any parameters."""

    @classmethod
    def of(cls, member: Member) -> "Layout":
        return cls(list(member.simulator.timeline.columns), list(member.simulator.row_names))


@dataclass(frozen=True)
class RefilterState:
    """All that one model needs to go on with its real-time estimates."""

    inputs: Floats
    """The timeline's rows as last seen."""
    settled: int
    """The first so many of them will not be looked at again."""
    evidence: Floats
    """The cumulative log evidence after each of those."""
    state: Any
    """After those; None if the model has died."""


@dataclass(frozen=True)
class Track:
    """After `end` steps. Its large arrays may be on disk until they are fetched."""

    end: int
    trace: Trace
    layouts: list[Layout]
    inputs: list[Floats] = field(default_factory=list)
    """The rows of each model's timeline that have been taken in."""
    checkpoints: dict[int, list[Any]] = field(default_factory=dict)
    """By the number of steps taken: each model's state, or None if it has died."""
    deaths: dict[str, Death] = field(default_factory=dict)
    realtime: Realtime | None = None
    refilters: list[RefilterState] = field(default_factory=list)
    is_smoothed: bool = False
    """Whether its newest dates have been smoothed too, as they have not after an interruption."""
    triggers: dict[int, Trigger] = field(default_factory=dict)
    """By step, for those whose filtered chance raises an alarm, and for the newest."""

    def states(self, members: Sequence[Member]) -> list[Any]:
        """At the end, made again from the last checkpoint if they were not kept."""
        last = max(self.checkpoints)
        states = self.states_at(last, members)
        with np.errstate(all="ignore"):
            for index, member in enumerate(members):
                for state, _ in member.steps(states[index], range(last, self.end)):
                    states[index] = state
        return states

    def states_at(self, step: int, members: Sequence[Member]) -> list[Any]:
        states = fetch(self.checkpoints[step])
        for member, state in zip(members, states, strict=True):
            if not isinstance(state, member.method.state_type | None):
                raise InconsistentState("its state is not that of its method")
            require_state(member.simulator, state, step)
        return states

    def agrees_until(self, members: Sequence[Member]) -> int:
        """The number of steps for which the members' timelines are as this track saw them."""
        agreed = self.end
        for member, old in zip(members, fetch(self.inputs), strict=False):
            agreed = min(agreed, agreed_steps(old, member.simulator.timeline.inputs))
        return agreed
