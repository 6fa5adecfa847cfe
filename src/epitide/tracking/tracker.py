"""What `fit`, `update` and `backtest` share: a group's models, stepped side by side."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epitide.errors import FitError
from epitide.inference.method import Diagnostics
from epitide.model.variables import Role
from epitide.plan.member import Member
from epitide.plan.plan import Plan
from epitide.posterior.smoothing import Smoother
from epitide.posterior.summaries import Sample, summarise_weighted
from epitide.store.lazy import fetch
from epitide.tracking.alignment import aligned
from epitide.tracking.averaging import model_weights
from epitide.tracking.checkpoints import Schedule
from epitide.tracking.failure import explain_death
from epitide.tracking.hindcast import hindcast, stale_steps
from epitide.tracking.precision import Precision
from epitide.tracking.trace import DIAGNOSTICS, Trace
from epitide.tracking.track import Death, Layout, Track
from epitide.tracking.triggers import Trigger, find_trigger

_ROUGH = [DIAGNOSTICS.index(name) for name in ("ess", "distinct")]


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
        timeline = members[0].simulator.timeline
        self.steps, self.step_days = len(timeline), timeline.step_days
        self.schedule = Schedule.of(members, plan.lag(self.step_days))
        # Ancestors die out only at steps that have a report.
        reports = min(self.schedule.lag, self.schedule.lag // plan.report_steps + 2)
        self.precision = Precision.of(members, reports, plan.options.effort)
        self.unchanged = self.resumed_at = self._smoothed_to = 0
        if earlier is None:
            self._latest = self._started()
            return
        earlier = aligned(earlier, members)
        self.unchanged = earlier.agrees_until(members)
        """The steps whose summaries stand. Only their states are made again."""
        self.resumed_at = self.schedule.resumption(earlier.checkpoints, self.unchanged)
        if earlier.is_smoothed:
            self._smoothed_to = self.unchanged - self.schedule.lag
        self._latest = self._rewound(earlier)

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
        return replace(self.track(), is_smoothed=True)

    def track(self) -> Track:
        end = self._latest.end
        inputs = [member.simulator.timeline.inputs[:end] for member in self.members]
        trace = self._latest.trace.resized(end, end)
        triggers = {step: own for step, own in self._latest.triggers.items() if step < end}
        return replace(self._latest, trace=trace, inputs=inputs, triggers=triggers)

    def _started(self) -> Track:
        trace = Trace.empty(self.members).resized(0, self.steps)
        layouts = [Layout.of(member) for member in self.members]
        return Track(0, trace, layouts, [], {0: [member.start() for member in self.members]})

    def _rewound(self, earlier: Track) -> Track:
        end = self.resumed_at
        trace = fetch(earlier.trace).resized(self.unchanged, self.steps)
        for table in trace.hindcasts.values():
            table[: stale_steps(self.members[0].simulator.timeline)] = np.nan
        kept = {step: states for step, states in earlier.checkpoints.items() if step <= end}
        return replace(
            earlier,
            end=end,
            trace=trace,
            checkpoints=kept or self._started().checkpoints,
            deaths={name: death for name, death in earlier.deaths.items() if death.step < end},
            is_smoothed=False,
            triggers={s: own for s, own in earlier.triggers.items() if s < self.unchanged},
        )

    def _recorded(
        self, track: Track, step: int, results: Sequence[tuple[Any, Diagnostics | None]]
    ) -> Track:
        """Writes this step's rows of the trace, which no earlier track counts as its own."""
        end, deaths = step + 1, dict(track.deaths)
        for index, (member, (_, diagnostics)) in enumerate(zip(self.members, results, strict=True)):
            row = track.trace.diagnostics[step, index]
            row[:] = [getattr(diagnostics, name, np.nan) for name in DIAGNOSTICS]
            row[_ROUGH] = track.trace.shortened(row[_ROUGH])
            if diagnostics is None and (last_alive := track.checkpoints[step][index]):
                deaths[member.name] = Death(step, explain_death(member, fetch(last_alive), step))
        if len(deaths) == len(self.members):
            raise FitError(" ".join(death.message for death in deaths.values()))
        states = [state for state, _ in results]
        track = replace(
            track, end=end, checkpoints=track.checkpoints | {end: states}, deaths=deaths
        )
        if step >= self.unchanged:
            samples = self._summarise(track.trace, states, step)
            track = replace(track, triggers=self._triggers(track, samples, step))
            if (block := self.schedule.closing_block(end)) is not None:
                self._smooth(track, block)
        kept = self.schedule.checkpoints(track.checkpoints, end) | self.pinned
        return replace(track, checkpoints={s: x for s, x in track.checkpoints.items() if s in kept})

    def _triggers(
        self, track: Track, samples: Sequence[Sample | None], step: int
    ) -> dict[int, Trigger]:
        threshold, column = self.plan.options.threshold, track.trace.column(Role.OUTBREAK)
        if threshold is None or column is None or len(samples) > 1 or samples[0] is None:
            return track.triggers
        chances = track.trace.estimates["filtered"][:, 0, column, 0]
        if not (is_alarm := bool(chances[step] >= threshold)) and step < self.steps - 1:
            return track.triggers
        before = fetch(track.checkpoints[step][0])
        found = find_trigger(self.members[0], before, step, threshold, is_alarm, samples[0])
        kept = {s: own for s, own in track.triggers.items() if chances[s] >= threshold}
        return kept | ({step: found} if found else {})

    def _summarise(self, trace: Trace, states: Sequence[Any], step: int) -> Sequence[Sample | None]:
        evidence, end = trace.diagnostic("log_evidence")[: step + 1], step + 1
        weights = trace.weights[step] = model_weights(evidence, self.plan.options, self.step_days)
        draws, samples = [], []
        for member, state, table in zip(self.members, states, trace.parameters, strict=True):
            draws.append(member.draws(state, end, self.precision.draws))
            samples.append(member.sample(draws[-1], step))
            if state and member.simulator.priors:
                positions, shares = member.method.posterior(state)
                thetas = member.simulator.thetas(positions)
                table[step] = trace.shortened(summarise_weighted(thetas, shares))
        row = trace.views(samples, weights)
        trace.estimates["filtered"][step] = trace.estimates["smoothed"][step] = row
        for stream, quantiles in hindcast(self.plan, self.members, draws, weights, end).items():
            trace.hindcasts[stream][step] = quantiles
        return samples

    def _smooth(self, track: Track, block: int) -> None:
        trace, lag, last = track.trace, self.schedule.lag, track.end - 1
        # The newest date has nothing later, so its smoothed value is its filtered one.
        trace.estimates["smoothed"][last] = trace.estimates["filtered"][last]
        dates = range(max(block, self._smoothed_to), min(block + self.schedule.stride, last))
        if not (dates and all(member.simulator.can_smooth for member in self.members)):
            return
        each: list[dict[int, Sample]] = []
        for member, state in zip(self.members, track.states_at(block, self.members), strict=True):
            opening = member.draws(state, block, self.precision.draws)
            key = member.key.child("smooth", block)
            smoother = opening and Smoother(
                member.simulator, opening, block, lag, track.end, key, self.precision.steadied
            )
            sizes, fewest = self.precision.smoothers, self.precision.ancestors
            each.append(smoother.samples(dates, sizes, fewest) if smoother else {})
        for date in dates:
            samples, weights = [own.get(date) for own in each], trace.weights[min(date + lag, last)]
            row = trace.estimates["filtered"][date]
            if weights @ [sample is not None for sample in samples] > 0.5:
                row = trace.views(samples, weights)
            trace.estimates["smoothed"][date] = row
