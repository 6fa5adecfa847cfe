"""Runs the groups' jobs on this machine's threads or processes, or on a cluster."""

import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from itertools import islice

from epitide.kernel.runner import thread_count, using_threads
from epitide.parallel.cluster.connection import ClusterLost, connected
from epitide.parallel.cluster.jobs import fit_and_compress, fit_on_cluster, with_particles
from epitide.parallel.computing import Computing
from epitide.parallel.processes import processes
from epitide.progress import Progress
from epitide.store import stash
from epitide.tracking.group import GroupFit, Job, fit_group

GROUPS_HELD_IN_MEMORY, TRACES_HELD_IN_MEMORY = 4, 100

_DAYS_FOR_A_PROCESS, _DAYS_FOR_AN_UPDATE = 5000, 50
"""Work, as the days of one series that could be fitted in the same time."""

_Finished = Callable[[Job, GroupFit], None]


def fit_groups(
    jobs: Sequence[Job], computing: Computing, progress: Progress
) -> dict[str, GroupFit]:
    """After Ctrl-C, the groups that are not finished come back pending.

    With more than a few groups, each one's particles go to disk as it finishes. With very many, so
    do its estimates.
    """
    steps = {job.group: len(job.data.series(job.group)) for job in jobs}
    progress.expect(steps)
    fits: dict[str, GroupFit] = {}

    def finished(job: Job, fit: GroupFit) -> None:
        if len(jobs) > TRACES_HELD_IN_MEMORY:
            fit = replace(fit, track=stash(fit.track))
        elif len(jobs) > GROUPS_HELD_IN_MEMORY:
            fit = with_particles(fit, stash)
        fits[job.group] = fit
        if not fit.is_pending:
            progress.reach(job.group, steps[job.group])

    try:
        if computing.scheduler and jobs:
            _on_cluster(jobs, computing.scheduler, progress, finished)
        left = [job for job in jobs if job.group not in fits]
        if repays_processes(left):
            _on_processes(left, finished)
        else:
            _on_threads(left, progress, finished)
    except KeyboardInterrupt:
        pass
    return {job.group: fits.get(job.group, GroupFit(job.earlier)) for job in jobs}


def repays_processes(jobs: Sequence[Job], times: int = 1) -> bool:
    """Whether the jobs, done so many times, are light fits that outlast starting a process."""
    if thread_count() == 1 or not jobs or len(jobs) * times == 1:
        return False
    days = sum(
        _DAYS_FOR_AN_UPDATE * times
        + (0 if job.earlier else len(job.data.series(job.group)) * job.data.step_days)
        for job in jobs
    )
    return days > _DAYS_FOR_A_PROCESS and jobs[0].plan.is_light


def _fit_apart(job: Job, on_step: Callable[[int], None] = lambda _: None) -> GroupFit:
    """Not even a fault of ours, met in one odd series, may cost the other groups their results."""
    try:
        return fit_group(job, on_step)
    except Exception as error:
        if job.is_alone or isinstance(error, MemoryError):
            raise
        why = f"An unexpected error ({error!r}). Fit this group alone to see where it arises."
        return GroupFit(job.earlier, failure=why)


def _on_cluster(jobs: Sequence[Job], address: str, progress: Progress, finished: _Finished) -> None:
    try:
        with connected(address) as cluster:
            for job, fit in fit_on_cluster(jobs, cluster, progress, _fit_apart):
                finished(job, fit)
    except ClusterLost as lost:
        message = "The cluster at %s is lost (%s). Finishing on this machine, to the same results."
        logging.getLogger("epitide").warning(message, address, lost)


def _on_processes(jobs: Sequence[Job], finished: _Finished) -> None:
    count, waiting = min(thread_count(), len(jobs)), iter(jobs)
    running: dict[Future[GroupFit], Job] = {}
    with processes(count) as pool:
        while True:
            for job in islice(waiting, 2 * count - len(running)):
                running[pool.submit(fit_and_compress, _fit_apart, job)] = job
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                finished(running.pop(future), future.result())


def _on_threads(jobs: Sequence[Job], progress: Progress, finished: _Finished) -> None:
    stopping, threads = threading.Event(), thread_count()
    # A thread for each group wastes less than all threads on each, given groups to go round.
    side_by_side = threads if len(jobs) >= 2 * threads else 1

    def work(job: Job) -> GroupFit:
        def on_step(steps: int) -> None:
            if stopping.is_set():
                raise KeyboardInterrupt
            progress.reach(job.group, steps)

        with using_threads(threads // side_by_side):
            fit = _fit_apart(job, on_step)
        if fit.is_pending:
            stopping.set()
        return fit

    waiting = (job for job in jobs if not stopping.is_set())
    if side_by_side == 1:
        for job in waiting:
            finished(job, work(job))
        return
    running: dict[Future[GroupFit], Job] = {}
    with ThreadPoolExecutor(side_by_side) as pool:
        try:
            while True:
                try:
                    for job in islice(waiting, side_by_side + 1 - len(running)):
                        running[pool.submit(work, job)] = job
                    if not running:
                        return
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        finished(running.pop(future), future.result())
                except KeyboardInterrupt:
                    stopping.set()
        finally:
            stopping.set()
