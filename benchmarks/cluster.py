"""One Dask worker against two, for many groups and for one year's fit. Needs two idle cores."""

import threading
import time
from functools import partial
from pathlib import Path

import epitide
from benchmarks.common import parser, show
from reference import ireland
from reference.epidemics import waves
from reference.loopback import loopback


def fits(data: Path) -> dict[str, partial]:
    year = ireland.read(data)
    return {
        "groups": partial(epitide.fit, waves(16, 52), group="place"),
        "large": partial(epitide.fit, year, model=ireland.MODEL, **ireland.PAPER_SETTINGS),
    }


def timed(fit: partial, scheduler: str | None) -> tuple[float, epitide.Run]:
    start = time.perf_counter()
    run = fit(seed=1, threads=1, scheduler=scheduler)
    return time.perf_counter() - start, run


def is_identical(run: epitide.Run, other: epitide.Run) -> bool:
    tables = ("estimates", "parameters", "diagnostics")
    return all(getattr(run, table).equals(getattr(other, table)) for table in tables)


def compare(name: str, fit: partial, speed_only: bool) -> None:
    seconds, runs = {}, []
    with loopback(1) as cluster:
        for workers in (1, 2):
            cluster.have_workers(workers)
            epitide.fit(waves(4, 6), group="place", scheduler=cluster.address)  # Loads the kernel.
            seconds[workers], run = timed(fit, cluster.address)
            runs.append(run)
            show(f"{name}, seconds on {workers} worker(s)", seconds[workers])
        show(f"{name}, speed of two over one", seconds[1] / seconds[2], at_least=1.6)
        if speed_only:
            return
        threading.Timer(seconds[2] / 2, cluster.workers[0].kill).start()
        runs.append(timed(fit, cluster.address)[1])
    alone, local = timed(fit, None)
    show(f"{name}, seconds on one local thread", alone)
    same = sum(is_identical(run, local) for run in runs)
    show(f"{name}, runs identical to it (1 worker, 2, 2 with one killed)", same, at_least=3)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", choices=["groups", "large"])
    options.add_argument("--speed-only", action="store_true")
    arguments = options.parse_args()
    for name, fit in fits(arguments.data).items():
        if arguments.only in (None, name):
            compare(name, fit, arguments.speed_only)


if __name__ == "__main__":
    main()
