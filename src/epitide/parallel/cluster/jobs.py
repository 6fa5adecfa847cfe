"""Groups' jobs on a cluster: many go a group to a task, and a lone one spreads its particles."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from epitide.model.file_simulator import FileSimulator
from epitide.parallel.cluster.connection import Cluster, ClusterLost, Future
from epitide.parallel.cluster.spreading import SpreadSimulator, send_program
from epitide.parallel.cluster.states import RemoteStates
from epitide.plan.member import Member
from epitide.plan.plan import Plan
from epitide.progress import Progress
from epitide.store.lazy import compress, map_leaves
from epitide.tracking.group import GroupFit, Job, fit_group

_TASKS_A_SLOT = 2  # One running and one ready. More would only pile up results in memory.


def fit_on_cluster(
    jobs: Sequence[Job], cluster: Cluster, progress: Progress, fit: Callable[[Job], GroupFit]
) -> Iterator[tuple[Job, GroupFit]]:
    """Each fit as it finishes. `fit` is what a worker does with a job."""
    if len(jobs) == 1:
        yield jobs[0], _spread(jobs[0], cluster, progress)
        return
    waiting = list(reversed(jobs))
    running: dict[Future, Job] = {}
    while waiting or running:
        for _ in range(min(len(waiting), _TASKS_A_SLOT * len(cluster.slots()) - len(running))):
            job = waiting.pop()
            running[cluster.submit(fit_and_compress, fit, job)] = job
        for future in cluster.wait(list(running), for_all=False):
            job = running.pop(future)
            yield job, _outcome(job, future, cluster)


def _outcome(job: Job, future: Future, cluster: Cluster) -> GroupFit:
    from distributed import KilledWorker

    try:
        return cluster.results([future])[0]
    except KilledWorker:
        why = "Every worker that tried it died. Give the workers more memory, or lower --effort."
        return GroupFit(job.earlier, failure=why)


def fit_and_compress(fit: Callable[[Job], GroupFit], job: Job) -> GroupFit:
    return with_particles(fit(job), compress)


def with_particles(fit: GroupFit, change: Callable[[Any], Any]) -> GroupFit:
    if fit.track is None:
        return fit
    particles = {name: getattr(fit.track, name) for name in ("checkpoints", "refilters")}
    return replace(fit, track=replace(fit.track, **change(particles)))


@dataclass(frozen=True)
class _SpreadPlan(Plan):
    cluster: Cluster = field(kw_only=True)
    programs: dict[str, Future] = field(default_factory=dict, kw_only=True)

    def members(self, *arguments: Any, **options: Any) -> list[Member]:
        return [self._spread(member) for member in super().members(*arguments, **options)]

    def _spread(self, member: Member) -> Member:
        if not isinstance(member.simulator, FileSimulator):  # A Python model stays here.
            return member
        if member.name not in self.programs:
            self.programs[member.name] = send_program(self.cluster, member.simulator.program)
        spread = SpreadSimulator.of(member.simulator, self.cluster, self.programs[member.name])
        return replace(member, simulator=spread)


def _spread(job: Job, cluster: Cluster, progress: Progress) -> GroupFit:
    from distributed import KilledWorker

    def brought_home(leaf: Any) -> Any:
        return np.asarray(leaf) if isinstance(leaf, RemoteStates) else leaf

    plan = _SpreadPlan(**{f.name: getattr(job.plan, f.name) for f in fields(Plan)}, cluster=cluster)
    try:
        fit = fit_group(replace(job, plan=plan), lambda steps: progress.reach(job.group, steps))
        return with_particles(fit, lambda particles: map_leaves(particles, brought_home))
    except KilledWorker as error:
        raise ClusterLost("its workers keep dying, perhaps for want of memory") from error
