"""Time and memory of `epitide fit` on 50 and on 500 groups, as whole commands at low effort."""

import tempfile
from pathlib import Path

from benchmarks import process
from benchmarks.common import parser, show
from reference.epidemics import waves


def measure(groups: int, weeks: int, threads: int | None) -> tuple[float, float, float]:
    """CPU seconds, peak memory and the size of the run folder, both in MB."""
    with tempfile.TemporaryDirectory() as folder:
        data, run = Path(folder, "cases.csv"), Path(folder, "run")
        waves(groups, weeks).to_csv(data, index=False)
        usage = process.measure(
            "fit", data, group="place", seed=1, effort=0.1, out=run, threads=threads
        )
        saved = sum(path.stat().st_size for path in run.rglob("*"))
    return usage.cpu_seconds, usage.peak_mb, saved / 1e6


def main() -> None:
    options = parser(__doc__, needs_data=False)
    options.add_argument("--weeks", type=int, default=10)
    arguments = options.parse_args()
    measure(1, arguments.weeks, arguments.threads)  # Compiles the kernel if need be.
    seconds = {}
    for groups in (50, 500):
        seconds[groups], peak, saved = measure(groups, arguments.weeks, arguments.threads)
        show(f"{groups} groups, CPU seconds", seconds[groups])
        show(f"{groups} groups, peak memory in MB", peak)
        show(f"{groups} groups, run folder in MB", saved)
    show("Time for 500 over time for 50", seconds[500] / seconds[50], at_most=11)


if __name__ == "__main__":
    main()
