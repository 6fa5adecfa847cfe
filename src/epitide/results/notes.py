"""What a reader must be told about a run's plan, its outlying counts and its late figures."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from epitide.formatting import day, plural
from epitide.model.language.lint import likely_mistakes
from epitide.plan.plan import Plan
from epitide.results.findings import Note
from epitide.tracking.trace import Realtime


def opening_notes(plan: Plan, data_notes: Iterable[str]) -> list[Note]:
    """What the plan assumes, and how the data were read."""
    streams = (s for model in plan.models.values() for s in model.declaration.streams.values())
    observes_prevalence = any(stream.prevalence for stream in streams)
    notes = [Note("assumption", text) for text in plan.assumptions]
    notes += [Note("warning", text) for m in plan.models.values() for text in likely_mistakes(m)]
    for text in data_notes:
        plain = text.removeprefix("Warning: ")
        if plain == text:
            notes.append(Note("data", text))
        elif not (observes_prevalence and "(prevalence)" in text):
            notes.append(Note("warning", plain[0].upper() + plain[1:]))
    return notes


def outlier_notes(flagged: Mapping[str, Any], last_date: np.datetime64) -> Iterator[Note]:
    """From one group's and one stream's columns of the table of flagged counts."""
    dates, stream, group = flagged["date"], flagged["stream"], flagged["group"]
    if not len(dates):
        return
    latest = f"{flagged['value'][-1]:,.0f} on {day(dates[-1])}"
    text = (
        f"{plural(len(dates), 'count')} of {stream} flagged as outlying, as after a backlog or a "
        f"holiday, and given little weight. The latest is {latest}, where about "
        f"{flagged['expected'][-1]:,.0f} were expected."
    )
    yield Note("assumption", text, group)
    if dates[-1] == last_date:
        text = (
            f"The newest count of {stream}, {latest}, is far from the rest and was given little "
            "weight. Check it: if it is right, these figures have missed a sudden turn."
        )
        yield Note("warning", text, group)


def lateness_notes(realtime: Realtime, lag: int, group: str) -> Iterator[Note]:
    why = (
        f"that came later than --lag {lag} allows. The filtered estimates and the "
        "forecast use every figure. Raise --lag to use them in real time too."
    )
    if realtime.missed:
        counts = plural(realtime.missed, "count")
        yield Note("warning", f"The realtime estimates lack {counts} {why}", group)
    if realtime.revised:
        changes = f"changes to {plural(realtime.revised, 'count')}"
        yield Note("assumption", f"The realtime estimates lack {changes} {why}", group)
    if lost := int(np.isnan(realtime.estimates["realtime"][:, 0, :, 0]).all(axis=1).sum()):
        text = (
            f"There is no realtime estimate for {plural(lost, 'date')}: the counts as they "
            "then stood were missing, or no particle could explain them."
        )
        yield Note("warning", text, group)
