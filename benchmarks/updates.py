"""Daily updates of the default fit to the Irish year, as whole commands, and kills during them."""

import shutil
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import epitide
from benchmarks import process
from benchmarks.common import parser, show
from reference import ireland

TABLES = ("estimates.csv", "parameters.csv", "diagnostics.csv")
FIRST_DAYS, LAST_DAY = 300, 365


def tables(run: Path) -> list[bytes]:
    return [(run / name).read_bytes() for name in TABLES]


def survived_kills(run: Path, file: Path, kills: int, threads: int | None) -> tuple[int, int]:
    """How often all was well after a kill, and how often it struck while the run was changing."""
    copy, rng = run.with_name("killed"), np.random.default_rng(1)
    shutil.copytree(run, copy)
    seconds = process.measure("update", copy, file, threads=threads).seconds
    states, untouched = (tables(run), tables(copy)), {path.name for path in run.rglob("*")}
    well, while_writing = 0, 0
    for kill in range(kills):
        shutil.rmtree(copy)
        shutil.copytree(run, copy)

        def has_changed() -> bool:
            return any(path.name not in untouched for path in (copy / "saved-state").iterdir())

        with process.start("update", copy, file, threads=threads) as update:
            # Writing is a small part of the time, so every other kill is aimed at it.
            while kill % 2 and not has_changed() and update.poll() is None:
                time.sleep(0.001)
            time.sleep(rng.uniform(0, 0.1 if kill % 2 else seconds))
            while_writing += has_changed() and update.poll() is None
            update.kill()
        opened = epitide.load(copy)
        was_whole = tables(copy) in states
        opened.update(file, threads=threads).save(copy)
        well += was_whole and tables(copy) == states[1]
    return well, while_writing


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--kills", type=int, default=50)
    given = arguments.parse_args()
    counts = ireland.read(given.data).table[["date", "value"]]
    ages = (counts["date"] - counts["date"].min()).dt.days
    with tempfile.TemporaryDirectory() as folder:
        run, once, file = (Path(folder, name) for name in ("run", "once", "cases.csv"))
        command = partial(process.measure, threads=given.threads)

        def file_until(day: int) -> Path:
            counts[ages < day].to_csv(file, index=False)
            return file

        command("fit", file_until(FIRST_DAYS), seed=1, out=run)
        days = range(FIRST_DAYS + 1, LAST_DAY + 1)
        seconds = [command("update", run, file_until(day)).seconds for day in days]
        show("median update, seconds", np.median(seconds), at_most=3)
        show("slowest update, seconds", max(seconds))
        command("fit", file, seed=1, out=once)
        show("tables identical to one fit's", tables(run) == tables(once), at_least=1)
        show("run folder, MB", sum(path.stat().st_size for path in run.rglob("*")) / 1e6)
        file = file_until(LAST_DAY + 1)
        well, while_writing = survived_kills(run, file, given.kills, given.threads)
        show("kills that left a whole run and the right result", well, at_least=given.kills)
        show("kills that struck after writing began", while_writing)


if __name__ == "__main__":
    main()
