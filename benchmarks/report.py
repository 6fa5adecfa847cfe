"""The size of the report of a run of many groups, and how quickly Chromium shows and sorts it."""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from playwright.sync_api import Browser, Page

from benchmarks import process
from benchmarks.budgets import endemic_weeks
from benchmarks.common import parser, show
from reference.browser import chromium
from reference.epidemics import stepped_epidemic

OPENINGS = 5
PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def simulated_run(command: str, groups: int, threads: int | None, folder: Path) -> Path:
    if command == "detect":
        table, options = endemic_weeks(groups, 156).reset_index(), {}
    else:
        each = (stepped_epidemic(n, 10 ** (1 + n % 4), (5, 2.5), 120) for n in range(groups))
        table = pd.concat(one.table().assign(place=f"place {n}") for n, one in enumerate(each))
        options = {"effort": 0.1}
    table.to_csv(file := folder / f"{command}.csv", index=False)
    run = folder / command
    process.measure(command, file, group="place", seed=1, out=run, threads=threads, **options)
    return run


def seconds_until_painted(page: Page, action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    page.evaluate(PAINTED)
    return time.perf_counter() - began


def opening(browser: Browser, report: Path) -> list[float]:
    """The seconds to open it, to sort it, and to find a group."""
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        actions = [
            lambda: page.goto(report.as_uri()),
            lambda: page.locator(".groups th button").first.click(),
            lambda: page.locator("input[type=search]").fill("1"),
        ]
        return [seconds_until_painted(page, action) for action in actions]


def opening_without_script(browser: Browser, report: Path) -> float:
    """Every row is then laid out. Only a picture of the page can show that it was painted."""
    with browser.new_context(offline=True, java_script_enabled=False) as context:
        page, began = context.new_page(), time.perf_counter()
        page.goto(report.as_uri())
        page.screenshot()
        return time.perf_counter() - began


def measure(run: Path) -> None:
    report = run.resolve() / "report.html"
    show(f"{run.name}: MB", report.stat().st_size / 1e6, at_most=10)
    with chromium() as browser:
        opened, sorted_, found = zip(
            *(opening(browser, report) for _ in range(OPENINGS)), strict=True
        )
        plain = [opening_without_script(browser, report) for _ in range(OPENINGS)]
    show("  Seconds to open", statistics.median(opened), at_most=3)
    show("  The same with no script", statistics.median(plain), at_most=3)
    show("  Seconds to sort", statistics.median(sorted_))
    show("  Seconds to search", statistics.median(found))


def main() -> None:
    options = parser(__doc__, needs_data=False)
    options.add_argument("--groups", type=int, default=3000)
    options.add_argument("--runs", type=Path, nargs="+", help="run folders to measure instead")
    arguments = options.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        simulated = (
            simulated_run(command, arguments.groups, arguments.threads, Path(folder))
            for command in ("detect", "fit")
        )
        for run in arguments.runs or simulated:
            measure(run)


if __name__ == "__main__":
    main()
