"""What knowing the arrival dates adds to the CPU time of a fit, and the nowcast's part of that."""

import time
from collections.abc import Callable
from functools import partial

import epitide
from benchmarks.common import parser, show
from epitide.nowcasting import Reports
from epitide.parallel.computing import Computing


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def nowcast_every_step(data: epitide.Data) -> None:
    """As the real-time estimates do."""
    reports = Reports(data, "all")
    with Computing(threads=1).active():
        for date in data.series("all").dates():
            if date >= reports.first_day:
                reports.series(date)


def main() -> None:
    folder = parser(__doc__).parse_args().data
    weekly = epitide.read(
        folder / "flusight" / "admissions.csv",
        date="date",
        vintage="as_of",
        count="value",
        where="location=06",
    )
    daily = epitide.read(
        folder / "nowcast" / "triangle.csv",
        date="reference_date",
        report_date="report_date",
        count="count",
        as_of="2021-10-01",
    )
    fit = partial(epitide.fit, seed=1, threads=1)
    for name, data in (("Weekly vintages", weekly), ("A daily triangle", daily)):
        counts = data.table[["date", "value"]]
        fit(counts[:20])  # Compiles the model.
        plain = seconds(partial(fit, counts))
        show(f"{name}: fit, over one without arrival dates", seconds(partial(fit, data)) / plain)
        bare = seconds(partial(fit, data, realtime=False))
        show("  without the real-time estimates", bare / plain)
        show("  its nowcasts alone, likewise", seconds(partial(nowcast_every_step, data)) / plain)


if __name__ == "__main__":
    main()
