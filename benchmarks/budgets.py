"""The cost of whole commands at default effort, in units that another machine can compare.

A unit is the CPU time of one pass of the plain NumPy filter over Ireland with 512 particles. It is
measured beside each command, as the machine's speed drifts.
"""

import os
import shutil
import tempfile
import time
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import process
from benchmarks.common import parser, show
from benchmarks.hubs import HUBS
from reference import ireland, numpy_seair
from reference.epidemics import stepped_epidemic


class Meter:
    def __init__(self, data: Path, folder: Path) -> None:
        self.data, self.folder = data, folder
        self._counts = ireland.read(data).series("all").counts[:, 0]

    def unit(self) -> float:
        rng, times = np.random.default_rng(1), []
        for _ in range(5):
            began = time.process_time()
            numpy_seair.log_likelihood(self._counts, numpy_seair.REFERENCE_THETA, 512, rng)
            times.append(time.process_time() - began)
        return float(np.median(times))

    def usage(self, *arguments: object, **options: object) -> process.Usage:
        """With units in place of seconds. On one thread, unless the options say otherwise."""
        before = self.unit()
        usage = process.measure(*arguments, **{"threads": 1} | options)
        unit = (before + self.unit()) / 2
        return process.Usage(usage.seconds / unit, usage.cpu_seconds / unit, usage.peak_mb)

    def cost(self, *arguments: object, **options: object) -> float:
        return self.usage(*arguments, **options).cpu_seconds

    def written(self, table: pd.DataFrame, name: str) -> Path:
        table.to_csv(file := self.folder / f"{name}.csv", index=False)
        return file


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def irish_year(meter: Meter) -> None:
    series = ireland.read(meter.data).series("all")
    table = pd.DataFrame({"date": series.dates(), "cases": series.counts[:, 0]})
    file, limits = meter.data / ireland.FILE, []
    for seed in range(1, 6):
        run = meter.folder / f"ireland {seed}"
        cost = meter.cost("fit", file, disease="covid-19", seed=seed, out=run, **ireland.READING)
        show(f"Ireland, seed {seed}", cost, at_most=45)
        rt = pd.read_csv(run / "estimates.csv").query("variable == 'Rt' and kind == 'smoothed'")
        limits.append(rt[["q0.025", "q0.975"]].to_numpy()[30:])
    show("Its run folder in MB", megabytes(run), at_most=3)
    agreed = [(abs(a - b).max(1) <= 0.04).mean() for a, b in combinations(limits, 2)]
    show("Days on which two seeds' smoothed limits agree", np.mean(agreed), at_least=0.95)
    show("The same for the worst pair of seeds", min(agreed))
    run = meter.folder / "ireland daily"
    meter.cost("fit", meter.written(table[:-5], "start"), disease="covid-19", seed=1, out=run)
    updates = [
        meter.cost("update", run, meter.written(table[:days], "today"))
        for days in range(len(table) - 4, len(table) + 1)
    ]
    show("A one-day update", np.median(updates), at_most=16)


def daily_groups(meter: Meter) -> None:
    def table(groups: int) -> pd.DataFrame:
        each = (stepped_epidemic(n, 10 ** (1 + n % 4), (5, 2.5), 366) for n in range(groups))
        return pd.concat(one.table().assign(place=f"place {n}") for n, one in enumerate(each))

    (few, _), (many, _) = (_fit_and_update(meter, "fit", table(groups)) for groups in (5, 25))
    show("Each further daily year", (many[0].cpu_seconds - few[0].cpu_seconds) / 20, at_most=15)
    show("Each further group's update", (many[1].cpu_seconds - few[1].cpu_seconds) / 20, at_most=1)


def endemic_weeks(groups: int, weeks: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    season = np.cos(2 * np.pi * np.arange(weeks) / 52.18 + rng.uniform(0, 7, (groups, 1)))
    means = 10 ** rng.uniform(-0.5, 2.5, (groups, 1)) * np.exp(0.5 * season)
    dates = pd.date_range("2017-01-07", periods=weeks, freq="7D")
    places = [f"place {n}" for n in range(groups)]
    index = pd.MultiIndex.from_product([places, dates], names=["place", "date"])
    return pd.DataFrame({"cases": rng.negative_binomial(20, 20 / (20 + means)).ravel()}, index)


def detection(meter: Meter) -> None:
    (one, _), (many, size) = (
        _fit_and_update(meter, "detect", endemic_weeks(groups, 365).reset_index())
        for groups in (1, 31)
    )
    show("detect, seven years of one series", one[0].cpu_seconds, at_most=8)
    show("Each further series", (many[0].cpu_seconds - one[0].cpu_seconds) / 30, at_most=8)
    show("Each one's update", (many[1].cpu_seconds - one[1].cpu_seconds) / 30, at_most=0.5)
    show("MB a series", size / 31, at_most=0.5)


def scan(meter: Meter) -> None:
    usages = {}
    for groups in (300, 3000):
        file = meter.written(endemic_weeks(groups, 156).reset_index(), "scan")
        run = meter.folder / f"scan {groups}"
        usages[groups] = meter.usage("detect", file, group="place", seed=1, out=run, threads=None)
        show(f"{groups} series, wall time", usages[groups].seconds)
    show("3,000 over 300", usages[3000].seconds / usages[300].seconds, at_most=11)
    show("The same in CPU time", usages[3000].cpu_seconds / usages[300].cpu_seconds)
    show("Peak memory of the largest process in MB", usages[3000].peak_mb, at_most=2000)
    show("MB a series", megabytes(run) / 3000, at_most=0.5)
    show("The report in MB", (run / "report.html").stat().st_size / 1e6, at_most=10)


def vintages(meter: Meter) -> None:
    table = pd.read_csv(meter.data / "flusight" / "admissions.csv", dtype={"location": str})
    table = table[table["location"] == "06"].drop(columns="location").sort_values("as_of")
    latest = table.drop_duplicates("date", keep="last").drop(columns="as_of")
    common = {"disease": "influenza", "seed": 1, "count": "value", "date": "date"}
    plain = meter.cost("fit", meter.written(latest, "latest"), out=meter.folder / "a", **common)
    file, common = meter.written(table, "vintages"), common | {"vintage": "as_of"}
    show("--vintage over none", meter.cost("fit", file, out=meter.folder / "b", **common) / plain)
    without = meter.cost("fit", file, "--no-realtime", out=meter.folder / "c", **common)
    show("The same with --no-realtime", without / plain, at_most=1.3)


def flusight(meter: Meter) -> None:
    folder = meter.data / "flusight"
    options = HUBS["flusight"].arguments(meter.data) | {"origins": folder / "origins.csv"}
    one, two = (
        meter.usage(
            "backtest", folder / "admissions.csv", out=meter.folder / str(n), threads=n, **options
        ).seconds
        for n in (1, 2)
    )
    show("The FluSight backtest, wall time on two cores", two, at_most=3500)
    show("One thread's time over that", one / two, at_least=1.7)


def _fit_and_update(
    meter: Meter, command: str, table: pd.DataFrame
) -> tuple[list[process.Usage], float]:
    """A fit to all but the last date and the update that adds it, and the folder's size."""
    run = Path(tempfile.mkdtemp(dir=meter.folder))
    earlier = meter.written(table[table["date"] < table["date"].max()], "earlier")
    fit = meter.usage(command, earlier, group="place", seed=1, out=run)
    # An update is so short that the machine's noise would swamp the difference between two.
    today, updates = meter.written(table, "today"), []
    for number in range(5):
        copy = shutil.copytree(run, run.with_suffix(f".{number}"))
        updates.append(meter.usage("update", copy, today))
    return [fit, sorted(updates, key=lambda usage: usage.cpu_seconds)[2]], megabytes(copy)


PARTS: dict[str, Callable[[Meter], None]] = {
    "ireland": irish_year,
    "groups": daily_groups,
    "detect": detection,
    "vintage": vintages,
    "flusight": flusight,
    "scan": scan,
}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", choices=PARTS, nargs="+", default=list(PARTS))
    arguments = options.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        # An installed package has its bytecode, and has compiled its kernel once.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(folder, "bytecode"))
        meter = Meter(arguments.data.resolve(), Path(folder))
        meter.cost(
            "fit",
            meter.written(stepped_epidemic(1, 10, (5, 2.5), 40).table(), "first"),
            out=Path(folder, "first"),
        )
        show("A unit in seconds", meter.unit())
        for name in arguments.only:
            PARTS[name](meter)


if __name__ == "__main__":
    main()
