"""The size of the report of a run of many groups, and how quickly Chromium shows and sorts it.

A few groups are fitted and their findings are repeated, since a page does not show what they cost.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path

import pandas as pd
from playwright.sync_api import Browser, Page

import epitide
from benchmarks.budgets import endemic_weeks
from benchmarks.common import parser, show
from epitide.notes import Note
from epitide.report.run_page import render
from epitide.results.brief import Brief
from epitide.results.findings import Findings
from epitide.results.group import Group
from epitide.results.rows import Table
from reference.browser import chromium
from reference.epidemics import stepped_epidemic

FITTED, OPENINGS = 12, 5
PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def simulated_runs(threads: int | None) -> Iterator[tuple[str, epitide.Run]]:
    options = {"group": "place", "seed": 1, "threads": threads}
    yield "detect", epitide.detect(endemic_weeks(FITTED, 260).reset_index(), **options)
    each = (stepped_epidemic(n, 10 ** (1 + n % 4), (5, 2.5), 366) for n in range(FITTED))
    table = pd.concat(one.table().assign(place=f"place {n}") for n, one in enumerate(each))
    yield "fit", epitide.fit(table, **options)


def multiplied(findings: Findings, groups: int) -> Findings:
    """Each copy's figures and notes differ a little, as a page writes equal ones only once."""

    def copy(name: str, number: int) -> Group:
        original = originals[name]

        def table(kind: str) -> Table:
            parts = original.table(kind).items()
            return {k: replace(r, values=r.values * (1 - number * 1e-6)) for k, r in parts}

        return replace(original, name=f"{name}.{number}", make_table=table)

    originals = {group.name: group for group in findings.groups()}
    copies = [(name, n // len(originals)) for n, name in zip(range(groups), cycle(originals))]
    makers = {f"{name}.{n}": partial(copy, name, n) for name, n in copies}
    notes = [note for note in findings.notes if note.group is None]
    notes += [
        Note(note.code, f"{note.text} ({n})", f"{name}.{n}")
        for name, n in copies
        for note in findings.notes
        if note.group == name
    ]
    briefs = {name: Brief.of(make()) for name, make in makers.items()}
    return replace(findings, makers=makers, briefs=briefs, notes=tuple(notes))


def seconds_until_painted(page: Page, action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    page.evaluate(PAINTED)
    return time.perf_counter() - began


def opening(browser: Browser, report: Path, with_script: bool) -> dict[str, float]:
    """Only a picture shows that a page with no script was painted, so both times include one."""
    with browser.new_context(offline=True, java_script_enabled=with_script) as context:
        page = context.new_page()
        clock = context.new_cdp_session(page)
        clock.send("Performance.enable", {"timeDomain": "threadTicks"})
        began = time.perf_counter()
        page.goto(report.as_uri())
        page.screenshot()
        seconds = {"open": time.perf_counter() - began}
        used = {m["name"]: m["value"] for m in clock.send("Performance.getMetrics")["metrics"]}
        seconds["open, in CPU time of the page's thread"] = used["TaskDuration"]
        if with_script:
            heading, box = page.locator(".groups th button").first, page.locator("[type=search]")
            seconds["sort"] = seconds_until_painted(page, heading.click)
            seconds["search"] = seconds_until_painted(page, partial(box.fill, "1"))
        return seconds


def measure(report: Path) -> None:
    show(f"{report.name}: MB", report.stat().st_size / 1e6, at_most=10)
    with chromium() as browser:
        for label, with_script in [("With script", True), ("Without", False)]:
            times = pd.DataFrame(opening(browser, report, with_script) for _ in range(OPENINGS))
            for name, seconds in times.median().items():
                show(
                    f"  {label}, seconds to {name}", seconds, at_most=3 if name == "open" else None
                )


def main() -> None:
    options = parser(__doc__, needs_data=False)
    options.add_argument("--groups", type=int, default=3000)
    options.add_argument("--reports", type=Path, nargs="+", help="files to measure instead")
    arguments = options.parse_args()
    for report in arguments.reports or ():
        measure(report.resolve())
    with tempfile.TemporaryDirectory() as folder:
        for name, run in () if arguments.reports else simulated_runs(arguments.threads):
            page = render(multiplied(run._findings, arguments.groups))
            (report := Path(folder, f"{name}.html")).write_text(page, encoding="utf-8")
            measure(report)


if __name__ == "__main__":
    main()
