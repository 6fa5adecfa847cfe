"""One group's fit, from its data and whatever was fitted before."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from epitide.data import Data
from epitide.errors import FitError, InputError
from epitide.formatting import day
from epitide.nowcasting import Reports, delay_notes
from epitide.plan.member import Member
from epitide.plan.plan import Plan
from epitide.tracking.assessment import Assessment, assess
from epitide.tracking.realtime import RealtimeEstimator
from epitide.tracking.track import Track
from epitide.tracking.tracker import Tracker


@dataclass(frozen=True)
class GroupFit:
    """With neither an assessment nor a failure, it was interrupted and can be resumed."""

    track: Track | None = None
    assessment: Assessment | None = None
    failure: str | None = None
    remark: str | None = None
    """How the latest update had to go back."""

    @property
    def is_pending(self) -> bool:
        return self.assessment is None and self.failure is None


@dataclass(frozen=True)
class Job:
    plan: Plan
    data: Data
    """Of this group alone."""
    earlier: Track | None = None
    is_alone: bool = True
    """If so a failure is raised; otherwise it is recorded, so as not to sink the other groups."""
    pinned: frozenset[int] = frozenset()
    """Checkpoints to keep beyond the usual ones, because a later update will go back to them."""

    @property
    def group(self) -> str:
        return self.data.groups[0]


def fit_group(job: Job, on_step: Callable[[int], None] = lambda _: None) -> GroupFit:
    """`on_step` is told the steps taken so far. Ctrl-C gives a pending fit, not an exception."""
    tracker = None
    try:
        reports = Reports(job.data, job.group)
        members = job.plan.members(job.group, reports.latest())
        tracker = Tracker(job.plan, members, job.earlier, job.pinned)
        if job.plan.options.realtime and reports.histories:
            track, half = tracker.run(on_step=lambda steps: on_step(steps // 2)), tracker.steps / 2
            realtime = RealtimeEstimator(job.plan, job.group, reports, members, track)
            track = realtime.run(lambda part: on_step(int(half + half * part)))
        else:
            track = tracker.run(on_step=on_step)
        assessment = _assessed(track, members, reports)
        if all(member.is_light for member in members):
            track = _without_end(track, tracker)
        return GroupFit(track, assessment, remark=_remark(tracker, job.earlier))
    except KeyboardInterrupt:
        return GroupFit(tracker.track() if tracker else job.earlier)
    except (FitError, InputError) as error:
        if job.is_alone:
            raise
        return GroupFit(job.earlier, failure=str(error))


def _assessed(track: Track, members: Sequence[Member], reports: Reports) -> Assessment:
    found = assess(track, members, reports.latest())
    return replace(found, notes=found.notes + delay_notes(reports))


def _without_end(track: Track, tracker: Tracker) -> Track:
    """The last states are the largest part of a light fit, and are soon made again."""
    kept = {
        step: states
        for step, states in track.checkpoints.items()
        if step % tracker.schedule.stride == 0 or step in tracker.pinned
    }
    return replace(track, checkpoints=kept)


def _remark(tracker: Tracker, earlier: Track | None) -> str | None:
    if earlier is None or tracker.unchanged == earlier.end:
        return None
    if tracker.resumed_at == 0:
        return "A change is older than every checkpoint, so the whole series was refitted."
    date = tracker.members[0].simulator.timeline.date(tracker.resumed_at - 1)
    return f"Rewound to the checkpoint of {day(date)} and refiltered from there."
