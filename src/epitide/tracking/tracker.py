"""What `fit`, `update` and `backtest` share: a group's models, stepped side by side."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from epitide.errors import FitError
from epitide.inference.fixed import FixedFilter
from epitide.inference.method import Diagnostics
from epitide.model.simulator import Draws
from epitide.plan.member import Member
from epitide.plan.plan import Plan
from epitide.posterior.smoothing import smoothed
from epitide.posterior.summaries import Sample, summarise_weighted
from epitide.store.lazy import fetch
from epitide.tracking.alignment import aligned
from epitide.tracking.averaging import model_weights
from epitide.tracking.checkpoints import Schedule
from epitide.tracking.failure import explain_death
from epitide.tracking.hindcast import hindcast, stale_steps
from epitide.tracking.trace import Trace
from epitide.tracking.track import Death, Layout, Track

DRAWS = 4096
_FEWEST_DRAWS = 512


def draw_count(members: Sequence[Member]) -> int:
    """Draws beyond a lone filter's particles would only be copies."""
    sizes = (m.method.particles if isinstance(m.method, FixedFilter) else DRAWS for m in members)
    return min(max(_FEWEST_DRAWS, *sizes), DRAWS)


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
        earlier = earlier and aligned(earlier, members)
        self._realtime = (earlier.realtime, earlier.refilters) if earlier else (None, [])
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
        steps = range(self._latest.end, self.steps if until is None else until)
        states = self._latest.states_at(steps.start, self.members)
        loops = (m.steps(state, steps) for m, state in zip(self.members, states, strict=True))
        with np.errstate(all="ignore"):
            for step, *results in zip(steps, *loops, strict=True):
                self._latest = self._recorded(self._latest, step, results)
                on_step(step + 1)
            for block in self.schedule.open_blocks(self._latest.end):
                self._smooth(self._latest, block)
        return self.track()

    def track(self) -> Track:
        end = self._latest.end
        inputs = [member.simulator.timeline.inputs[:end] for member in self.members]
        trace, (realtime, refilters) = self._latest.trace.resized(end, end), self._realtime
        return replace(
            self._latest, trace=trace, inputs=inputs, realtime=realtime, refilters=refilters
        )

    def _started(self) -> Track:
        states = [member.start() for member in self.members]
        trace = Trace.empty(self.members).resized(0, self.steps)
        layouts = [Layout.of(member) for member in self.members]
        return Track(0, trace, layouts, [], {0: states}, {0: self._draws(states, 0)})

    def _rewound(self, earlier: Track) -> Track:
        end = self.resumed_at
        trace = fetch(earlier.trace).resized(end, self.steps)
        for table in trace.hindcasts.values():
            table[: stale_steps(self.members[0].simulator.timeline)] = np.nan
        return Track(
            end,
            trace,
            earlier.layouts,
            checkpoints={step: kept for step, kept in earlier.checkpoints.items() if step <= end},
            draws={step: kept for step, kept in earlier.draws.items() if step <= end},
            deaths={name: death for name, death in earlier.deaths.items() if death.step < end},
        )

    def _recorded(
        self, track: Track, step: int, results: Sequence[tuple[Any, Diagnostics | None]]
    ) -> Track:
        """Writes this step's rows of the trace, which no earlier track counts as its own."""
        trace, end, deaths = track.trace, step + 1, dict(track.deaths)
        states = [state for state, _ in results]
        for index, (member, (_, diagnostics)) in enumerate(zip(self.members, results, strict=True)):
            simulator, method = member.simulator, member.method
            if diagnostics is None:
                if last_alive := track.checkpoints[step][index]:
                    deaths[member.name] = Death(
                        step, explain_death(member, fetch(last_alive), step)
                    )
                continue
            trace.diagnostics[step, index] = astuple(diagnostics)
            positions, weights = method.posterior(states[index])
            if simulator.priors:
                trace.parameters[index][step] = summarise_weighted(
                    simulator.thetas(positions), weights
                )
        if len(deaths) == len(self.members):
            raise FitError(" ".join(death.message for death in deaths.values()))

        evidence = trace.diagnostic("log_evidence")[:end]
        trace.weights[step] = model_weights(evidence, self.plan.options, self.step_days)
        draws = self._draws(states, end)
        samples = [m.sample(own, step) for m, own in zip(self.members, draws, strict=True)]
        row = trace.views(samples, trace.weights[step])
        trace.estimates["filtered"][step] = trace.estimates["smoothed"][step] = row
        made = hindcast(self.plan, self.members, draws, trace.weights[step], end)
        for stream, quantiles in made.items():
            trace.hindcasts[stream][step] = quantiles
        checkpoints, kept_draws = track.checkpoints | {end: states}, track.draws | {end: draws}
        track = replace(track, end=end, checkpoints=checkpoints, draws=kept_draws, deaths=deaths)
        if (block := self.schedule.closing_block(end)) is not None:
            self._smooth(track, block)
        return self._pruned(track)

    def _draws(self, states: list[Any], end: int) -> list[Draws | None]:
        count = draw_count(self.members)
        return [m.draws(state, end, count) for m, state in zip(self.members, states, strict=True)]

    def _smooth(self, track: Track, block: int) -> None:
        trace, lag = track.trace, self.schedule.lag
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
            weights = trace.weights[min(date + lag, track.end - 1)]
            row = trace.estimates["filtered"][date]
            if weights @ [sample is not None for sample in samples] > 0.5:
                row = trace.views(samples, weights)
            trace.estimates["smoothed"][date] = row

    def _pruned(self, track: Track) -> Track:
        kept = self.schedule.checkpoints(track.checkpoints, track.end)
        kept |= self.pinned & track.checkpoints.keys()
        needed = kept | {block for step in kept for block in self.schedule.open_blocks(step)}
        return replace(
            track,
            checkpoints={step: track.checkpoints[step] for step in sorted(kept)},
            draws={step: draws for step, draws in track.draws.items() if step in needed},
        )
