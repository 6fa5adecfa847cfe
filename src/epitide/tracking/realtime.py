"""Estimates for each date from only what had arrived by that date.

A track's states have seen later revisions, so the days are replayed apart from it. A row can
change for `lag` steps after newer ones appear, and is then settled as it stands.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from epitide.arrays import Floats
from epitide.data import Data
from epitide.errors import InputError
from epitide.model.binding import timeline_for
from epitide.model.simulator import Draws
from epitide.model.timeline import Timeline, agreed_steps
from epitide.nowcasting import Reports
from epitide.plan.member import Member
from epitide.plan.plan import Plan
from epitide.posterior.summaries import Sample
from epitide.store.lazy import fetch
from epitide.tracking.assessment import informed_steps
from epitide.tracking.averaging import model_weights
from epitide.tracking.precision import Precision
from epitide.tracking.refiltering import BlockRefilter, Refilter
from epitide.tracking.trace import Realtime, Resumption
from epitide.tracking.track import RefilterState, Track

_HABIT_DAYS = 28
"""Rows are expected to change as far back as any did within this many days."""


def check_late_data(plan: Plan, data: Data) -> None:
    if plan.options.late_data != "block":
        return
    if not plan.options.realtime:
        raise InputError("--late-data block makes the realtime rows. Leave out --no-realtime.")
    if data.arrival == "none":
        raise InputError(
            "--late-data block needs to know when each count arrived. Add --vintage or "
            "--report-date, or leave it out."
        )
    for name, model in plan.models.items():
        if model.priors:
            raise InputError(
                f"--late-data block needs every parameter fixed, but the model {name} estimates "
                f"{', '.join(model.priors)}. Fix each with --set NAME=VALUE, or leave it out."
            )


class RealtimeEstimator:
    """Gives the same values whether it starts afresh or goes on from an earlier track's."""

    def __init__(
        self, plan: Plan, group: str, reports: Reports, members: Sequence[Member], track: Track
    ) -> None:
        self.group = group
        self.plan, self.reports, self.members, self.track = plan, reports, members, track
        timeline = members[0].simulator.timeline
        self.step_days, self.lag = timeline.step_days, plan.lag(timeline.step_days)
        # The newest counts may have arrived after their dates, and so inform only later ones.
        dates = timeline.date(0) + self.step_days * np.arange(len(timeline) + self.lag)
        self.dates = dates[(dates >= reports.first_day) & (dates <= reports.last_day)]
        shape = len(self.dates), *track.trace.estimates["filtered"].shape[1:]
        self.estimates = {"realtime": np.full(shape, np.nan)}
        if plan.options.late_data == "block" and self.lag:
            self.estimates["smoothed"] = np.full(shape, np.nan)
        self._restart(None)
        self.done = self._resumed(track.realtime) if track.realtime else 0

    def run(self, on_progress: Callable[[float], None] = lambda _: None) -> Track:
        """The track with its real-time estimates. `on_progress` is told the part that is done."""
        if not len(self.dates):
            return replace(self.track, realtime=None, refilters=[])
        with np.errstate(all="ignore"):
            for index in range(self.done, len(self.dates) - 1):
                self._estimate(index)
                on_progress(index / len(self.dates))
            # More may yet arrive on the last date, so an update starts before it.
            resumption = self._resumption(len(self.dates) - 1)
            refilters = [refilter.saved() for refilter in self.refilters]
            self._estimate(len(self.dates) - 1)
        first = self._steps(self.members[0].simulator.timeline.date(0), self.dates[0])
        found = Realtime(first, self.estimates, resumption, *self._unused())
        return replace(self.track, realtime=found, refilters=refilters)

    def _steps(self, start: np.datetime64, end: np.datetime64) -> int:
        return int((end - start).astype(int)) // self.step_days

    def _restart(self, start: np.datetime64 | None, saved: Sequence[RefilterState] = ()) -> None:
        kind = BlockRefilter if self.plan.options.late_data == "block" else Refilter
        draws = Precision.of(self.members, self.lag, self.plan.options.effort).draws
        self.start = start
        self.reaches: list[int] = []
        """For each recent date, how many steps back the oldest change was."""
        self.refilters = [
            kind(member, draws, saved[index] if saved else None)
            for index, member in enumerate(self.members)
        ]

    def _resumption(self, done: int) -> Resumption:
        start = None if self.start is None else str(self.start)
        return Resumption(done, self._digest(done), start, list(self.reaches))

    def _resumed(self, earlier: Realtime) -> int:
        done, start = earlier.resumption.done, earlier.resumption.start
        if not 0 < done < len(self.dates) or earlier.resumption.digest != self._digest(done):
            return 0
        saved = self.track.refilters
        self._restart(np.datetime64(start) if start else None, saved)
        self.reaches = list(earlier.resumption.reaches)
        for kind, table in self.estimates.items():
            table[:done] = fetch(earlier.estimates[kind])[:done]
        return done

    def _digest(self, done: int) -> str:
        """Of the first so many dates, and all that had arrived by them."""
        digest = hashlib.sha256(self.dates[:done].tobytes())
        for stream, history in self.reports.histories.items() if done else ():
            known = history.arrived <= self.dates[done - 1].astype(int)
            digest.update(stream.encode())
            for column in (history.date, history.arrived, np.nan_to_num(history.value, nan=-1)):
                digest.update(column[known].tobytes())
        return digest.hexdigest()

    def _estimate(self, index: int) -> None:
        date = self.dates[index]
        series = self.reports.series(date)
        if series is None:
            return
        # Dates before the first are late like any other, unless they outnumber the settled ones.
        earlier = self._steps(series.start, self.start) if self.start is not None else -1
        if 0 <= earlier <= self.refilters[0].settled:
            series = series.after(earlier)
        else:
            self._restart(series.start)
        end = self._steps(series.start, date) + 1
        history = self.plan.seasons(self.group, date)
        timelines = [timeline_for(m.simulator, series.padded(end), history) for m in self.members]
        settled = max(self.refilters[0].settled, len(series) - self.lag)
        firm = max(settled, end - self._reach(timelines[0]))
        draws = [
            refilter.follow(timeline, settled, firm)
            for refilter, timeline in zip(self.refilters, timelines, strict=True)
        ]
        if not any(draws):
            return
        evidence = np.array([refilter.evidence for refilter in self.refilters]).T
        weights = model_weights(evidence, self.plan.options, self.step_days)
        members = [
            replace(member, simulator=replace(member.simulator, timeline=timeline))
            for member, timeline in zip(self.members, timelines, strict=True)
        ]
        informed = informed_steps(members)
        self.estimates["realtime"][index] = self._row(members, draws, weights, end - 1, informed)
        for step in {step for refilter in self.refilters for step in refilter.hindsight}:
            if "smoothed" in self.estimates and (row := index - (end - 1 - step)) >= 0:
                draws = [refilter.hindsight.get(step) for refilter in self.refilters]
                self.estimates["smoothed"][row] = self._row(members, draws, weights, step, informed)

    def _row(
        self,
        members: Sequence[Member],
        draws: Sequence[Draws | None],
        weights: Floats,
        step: int,
        informed: np.ndarray,
    ) -> Floats:
        trace = self.track.trace
        samples: list[Sample | None] = [
            member.sample(own, step) for member, own in zip(members, draws, strict=True)
        ]
        row = trace.views(samples, weights)
        if not informed[step]:
            row[:, [variable.needs_cases for variable in trace.variables]] = np.nan
        return row

    def _reach(self, timeline: Timeline) -> int:
        """How many of the newest rows are likely to change again."""
        before = replace(timeline, inputs=self.refilters[0].inputs)
        oldest = max(0, len(before) - self.lag)
        agreed = agreed_steps(before.reported[oldest:], timeline.reported[oldest:])
        self.reaches = [*self.reaches, len(before) - oldest - agreed]
        del self.reaches[: -_HABIT_DAYS // self.step_days]
        return max(self.reaches)

    def _unused(self) -> tuple[int, int]:
        """How many counts first came, and how many were revised, after they had been settled."""
        refilter, final = self.refilters[0], self.members[0].simulator.timeline
        if self.start is None:
            return 0, 0
        earlier = self._steps(final.date(0), self.start)
        used = replace(final, inputs=refilter.inputs).counts[max(0, -earlier) : refilter.settled]
        used = np.pad(used, ((max(0, earlier), 0), (0, 0)), constant_values=np.nan)[: len(final)]
        latest = final.counts[: len(used)]
        missed = np.isnan(used) & ~np.isnan(latest)
        changed = missed | (~np.isnan(used) & (used != latest))
        # History from before the first date is a revision: it is no sign of a lag too short.
        missed[: max(0, earlier)] = False
        return int(missed.sum()), int((changed & ~missed).sum())
