"""The Irish year as whole commands: SEAIR at the paper's settings, and the default fit."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import process
from benchmarks.common import parser, show
from benchmarks.kernel import kernel_time
from reference import ireland

PERIODS = {
    "May 2020": ("2020-05-01", "2020-05-31", {"at_most": 1}),
    "September": ("2020-09-01", "2020-09-30", {"at_least": 1}),
    "early November": ("2020-11-01", "2020-11-10", {"at_most": 1}),
    "the turn of the year": ("2020-12-28", "2021-01-03", {"at_least": 1.5}),
}


def show_rt(run: Path) -> None:
    table = pd.read_csv(run / "estimates.csv").query("variable == 'Rt'")
    for kind in ("filtered", "smoothed"):
        rt = table[table["kind"] == kind].set_index("date")["q0.5"]
        for name, (first, last, target) in PERIODS.items():
            show(f"{kind} Rt in {name}", rt[first:last].mean(), **target)


def main() -> None:
    given = parser(__doc__).parse_args()
    data, file = ireland.read(given.data), given.data / ireland.FILE
    common = ireland.READING | {"seed": 1, "threads": given.threads}

    def rates() -> list[float]:
        return [kernel_time(data, given.threads, 120) for _ in range(5)]

    with tempfile.TemporaryDirectory() as folder:
        run, before = Path(folder, "paper"), rates()
        settings = ireland.PAPER_SETTINGS | {"model": ireland.MODEL, "horizon": 21}
        paper = process.measure("fit", file, out=run, **settings, **common)
        rate = np.median(before + rates())
        steps = pd.read_csv(run / "diagnostics.csv")["particle_steps"].sum()
        show("the paper's settings: seconds", paper.seconds)
        show("particle-steps", steps)
        show(
            "time over theirs at the kernel's rate",
            paper.seconds / (steps * rate / 1e9),
            at_most=1.3,
        )
        show("peak memory in MB", paper.peak_mb, at_most=1500)
        show_rt(run)
        default = process.measure("fit", file, out=Path(folder, "default"), **common)
        show("the default fit: seconds", default.seconds)
        show(
            "its time over that at the paper's settings",
            default.seconds / paper.seconds,
            at_most=0.2,
        )


if __name__ == "__main__":
    main()
