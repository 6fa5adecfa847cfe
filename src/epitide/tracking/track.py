"""The one loop behind `fit`, `update` and `backtest`: a group's models, stepped side by side."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import Any

import numpy as np

from epitide.arrays import Floats
from epitide.errors import FitError
from epitide.inference.fixed import FixedFilter
from epitide.inference.method import Died
from epitide.inference.state_checks import require_state
from epitide.model.simulator import Draws
from epitide.model.timeline import agreed_steps
from epitide.plan.plan import Member, Plan
from epitide.posterior.smoothing import smoothed
from epitide.posterior.summaries import Sample, summarise_weighted
from epitide.store.lazy import fetch
from epitide.store.structures import flatten, restore
from epitide.tracking.averaging import model_weights
from epitide.tracking.checkpoints import Schedule
from epitide.tracking.failure import explain_death
from epitide.tracking.hindcast import hindcast, stale_steps
from epitide.tracking.trace import Realtime, Trace

DRAWS = 4096
_FEWEST_DRAWS = 512


def draw_count(members: Sequence[Member]) -> int:
    """Draws beyond a lone filter's particles would only be copies."""
    sizes = (m.method.particles if isinstance(m.method, FixedFilter) else DRAWS for m in members)
    return min(max(_FEWEST_DRAWS, *sizes), DRAWS)


@dataclass(frozen=True)
class Death:
    step: int
    message: str


@dataclass(frozen=True)
class Track:
    """A group's fit after `end` steps, as plain values that can be saved or sent.

    Particles stay flattened, and perhaps on disk, until they are needed.
    """

    end: int
    record: Trace
    inputs: list[Floats] = field(default_factory=list)
    """The rows of each model's timeline that have been taken in."""
    checkpoints: dict[int, Any] = field(default_factory=dict)
    """By the number of steps taken: each model's state, or None if it has died."""
    draws: dict[int, Any] = field(default_factory=dict)
    """Likewise each model's posterior draws, from which smoothing and forecasts start."""
    deaths: dict[str, Death] = field(default_factory=dict)
    realtime: Realtime | None = None
    followers: list[Any] = field(default_factory=list)
    """Each model's particles for going on with `realtime`."""

    def draws_at(self, step: int) -> list[Draws | None]:
        return [restore(Draws, each) for each in fetch(self.draws[step])]

    def states_at(self, step: int, members: Sequence[Member]) -> list[Any]:
        saved = zip(members, fetch(self.checkpoints[step]), strict=True)
        states: list[Any] = [restore(member.method.state_type, state) for member, state in saved]
        for member, state in zip(members, states, strict=True):
            require_state(member.simulator, state, step)
        return states

    def agrees_until(self, members: Sequence[Member]) -> int:
        """The number of steps for which the members' timelines are as this track saw them."""
        agreed = self.end
        for member, old in zip(members, fetch(self.inputs), strict=False):
            agreed = min(agreed, agreed_steps(old, member.simulator.timeline.inputs))
        return agreed


class Tracker:
    """Takes a track to the end of the members' series, first rewinding past any change in it.

    A step's randomness depends only on the seed, group, model and step, so the result is the same
    however often the track was stopped or rewound. After an interruption `track()` is still valid.
    """

    def __init__(
        self,
        plan: Plan,
        members: Sequence[Member],
        earlier: Track | None = None,
        pinned: frozenset[int] = frozenset(),
    ) -> None:
        self.plan, self.members, self.pinned = plan, members, pinned
        self._realtime = (earlier.realtime, earlier.followers) if earlier else (None, [])
        timeline = members[0].simulator.timeline
        self.steps, self.step_days = len(timeline), timeline.step_days
        self.schedule = Schedule.for_series(self.step_days, plan.lag(self.step_days))
        agreed = earlier.agrees_until(members) if earlier else 0
        usable = [step for step in earlier.checkpoints if step <= agreed] if earlier else []
        self.resumed_at = max(usable, default=0)
        self._latest = self._rewound(earlier) if earlier and self.resumed_at else self._started()

    def run(
        self, until: int | None = None, on_step: Callable[[int], None] = lambda _: None
    ) -> Track:
        """Step on to `until`, or to the end. `on_step` is told the steps taken so far."""
        with np.errstate(all="ignore"):
            for step in range(self._latest.end, self.steps if until is None else until):
                self._latest = self._stepped(self._latest, step)
                on_step(step + 1)
            for block in self.schedule.open_blocks(self._latest.end):
                self._smooth(self._latest, block)
        return self.track()

    def track(self) -> Track:
        end = self._latest.end
        inputs = [member.simulator.timeline.inputs[:end] for member in self.members]
        record, (realtime, followers) = self._latest.record.resized(end, end), self._realtime
        return replace(
            self._latest, record=record, inputs=inputs, realtime=realtime, followers=followers
        )

    def _started(self) -> Track:
        states = [m.method.start(m.simulator, m.key.child("start")) for m in self.members]
        record = Trace.empty(self.members).resized(0, self.steps)
        return Track(0, record, [], {0: flatten(states)}, {0: flatten(self._draws(states, 0))})

    def _rewound(self, earlier: Track) -> Track:
        end = self.resumed_at
        record = restore(Trace, fetch(flatten(earlier.record))).resized(end, self.steps)
        for table in record.hindcasts.values():
            table[: stale_steps(self.members[0].simulator.timeline)] = np.nan
        return Track(
            end,
            record,
            checkpoints={step: kept for step, kept in earlier.checkpoints.items() if step <= end},
            draws={step: kept for step, kept in earlier.draws.items() if step <= end},
            deaths={name: death for name, death in earlier.deaths.items() if death.step < end},
        )

    def _stepped(self, track: Track, step: int) -> Track:
        """Writes this step's rows of the record, which no earlier track counts as its own."""
        record, end, deaths = track.record, step + 1, dict(track.deaths)
        states = track.states_at(step, self.members)
        for index, (member, state) in enumerate(zip(self.members, states, strict=True)):
            if state is None:
                continue
            simulator, method = member.simulator, member.method
            try:
                states[index], diagnostics = method.advance(
                    state, simulator, member.key.child(step), step
                )
            except Died:
                states[index], deaths[member.name] = (
                    None,
                    Death(step, explain_death(member, state, step)),
                )
                continue
            record.diagnostics[step, index] = astuple(diagnostics)
            positions, weights = method.posterior(states[index])
            if simulator.priors:
                record.parameters[index][step] = summarise_weighted(
                    simulator.thetas(positions), weights
                )
        if len(deaths) == len(self.members):
            raise FitError(" ".join(death.message for death in deaths.values()))

        evidence = record.diagnostic("log_evidence")[:end]
        record.weights[step] = model_weights(evidence, self.plan.options, self.step_days)
        draws = self._draws(states, end)
        samples = [
            member.simulator.variables(own, member.key.child("variables"), step) if own else None
            for member, own in zip(self.members, draws, strict=True)
        ]
        row = record.views(samples, record.weights[step])
        record.estimates["filtered"][step] = record.estimates["smoothed"][step] = row
        made = hindcast(self.plan, self.members, draws, record.weights[step], end)
        for stream, quantiles in made.items():
            record.hindcasts[stream][step] = quantiles
        checkpoints = track.checkpoints | {end: flatten(states)}
        track = Track(end, record, [], checkpoints, track.draws | {end: flatten(draws)}, deaths)
        if (block := self.schedule.closing_block(end)) is not None:
            self._smooth(track, block)
        return self._pruned(track)

    def _draws(self, states: list[Any], end: int) -> list[Draws | None]:
        count = draw_count(self.members)
        return [
            state and m.method.draws(state, m.simulator, m.key.child("draws", end), count)
            for m, state in zip(self.members, states, strict=True)
        ]

    def _smooth(self, track: Track, block: int) -> None:
        record, lag = track.record, self.schedule.lag
        if lag == 0:
            return
        # The newest date has nothing later, so its smoothed value is its filtered one.
        dates = range(block, min(block + self.schedule.stride, track.end - 1))
        nothing: list[Sample | None] = [None] * len(dates)
        each = [
            smoothed(m.simulator, draws, dates, lag, track.end, m.key.child("smooth", block))
            if draws and dates
            else nothing
            for m, draws in zip(self.members, track.draws_at(block), strict=True)
        ]
        for date, *samples in zip(dates, *each, strict=True):
            weights = record.weights[min(date + lag, track.end - 1)]
            row = record.estimates["filtered"][date]
            if weights @ [sample is not None for sample in samples] > 0.5:
                row = record.views(samples, weights)
            record.estimates["smoothed"][date] = row

    def _pruned(self, track: Track) -> Track:
        kept = self.schedule.checkpoints(track.checkpoints, track.end)
        kept |= self.pinned & track.checkpoints.keys()
        needed = kept | {block for step in kept for block in self.schedule.open_blocks(step)}
        return replace(
            track,
            checkpoints={step: track.checkpoints[step] for step in sorted(kept)},
            draws={step: draws for step, draws in track.draws.items() if step in needed},
        )
