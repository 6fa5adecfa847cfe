"""What a reader must be told about a run's plan, its outlying counts and its late figures."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from epitide.data import Series
from epitide.data.measures import Measure
from epitide.forecasting.inputs import assumed_denominator
from epitide.formatting import count, day, plural
from epitide.model.language.lint import likely_mistakes
from epitide.notes import Code, Note
from epitide.plan.plan import Plan
from epitide.results.group import Group
from epitide.results.rows import Rows
from epitide.results.units import Unit, common_noun, shortage
from epitide.tracking.assessment import FEWEST_CASES, INFORMING_DAYS
from epitide.tracking.trace import Realtime


def opening_notes(plan: Plan, data_notes: Iterable[Note]) -> list[Note]:
    """What the plan assumes, and how the data were read."""
    streams = (s for model in plan.models.values() for s in model.declaration.streams.values())
    observes_prevalence = any(stream.prevalence for stream in streams)
    answered = Code.LOOKS_LIKE_PREVALENCE if observes_prevalence else None
    mistakes = (text for model in plan.models.values() for text in likely_mistakes(model))
    return [
        *plan.assumptions,
        *(Note(Code.LIKELY_MODEL_MISTAKE, text) for text in mistakes),
        *(note for note in data_notes if note.code is not answered),
    ]


def notes_table(notes: Sequence[Note]) -> pd.DataFrame:
    """`group,code,severity,text`. The group is empty for a note about them all."""
    rows = [(note.group or "", note.code.value, note.severity.value, note.text) for note in notes]
    return pd.DataFrame(rows, columns=["group", "code", "severity", "text"], dtype=str)


def outlier_notes(
    flagged: Rows, group: str, unit: Unit, last_date: np.datetime64
) -> Iterator[Note]:
    dates, expected = flagged.dates, unit.write(flagged["expected"][-1])
    latest = f"{unit.exact(flagged['value'][-1])} on {day(dates[-1])}"
    text = (
        f"{plural(len(dates), unit.noun)}{unit.of_stream} flagged as outlying, as after a backlog "
        f"or a holiday, and given little weight. The latest is {latest}, where about "
        f"{expected} {'were' if unit.measure is Measure.COUNT else 'was'} expected."
    )
    yield Note(Code.OUTLIERS, text, group)
    if dates[-1] == last_date:
        text = (
            f"The newest {unit.noun}{unit.of_stream}, {latest}, is far from the rest and was "
            "given little weight. Check it: if it is right, these figures have missed a sudden "
            "turn."
        )
        yield Note(Code.NEWEST_COUNT_OUTLYING, text, group)


def uninformed_note(group: Group) -> Note:
    units, is_local = group.units.values(), bool(group.table("imported"))
    few = f"fewer than {FEWEST_CASES} {'local ' * is_local}cases"
    few = few if common_noun(units) == "count" else shortage(units)
    text = f"Rt is not informed: there were {few} in the last {INFORMING_DAYS} days."
    if common_noun(units) != "count" and group.table("suppressed"):
        text += " A figure that is only known to be below a limit is taken as 0 for this rule."
    return Note(Code.RT_NOT_INFORMED, text, group.name)


def forecast_notes(group: Group, series: Series) -> Iterator[Note]:
    """What each stream's forecast is out of, and what time it covers."""
    if not any(kind == "forecast" for _, kind in group.table("estimates")):
        return
    for stream in series.streams:
        unit = group.unit(stream)
        if unit.measure is Measure.COUNT and (out_of := assumed_denominator(series, stream)):
            text = (
                f"The forecast of {stream} assumes that the denominator stays at its recent mean, "
                f"{count(out_of)} {unit.per_step().per}. With more, expect more in proportion."
            )
            yield Note(Code.DENOMINATOR_ASSUMED, text, group.name)
        if unit.period and group.estimate(stream, "forecast"):
            text = (
                f"Each forecast of {unit.subject} is the model's alone, for the whole "
                f"{unit.period_name} up to its date. The other estimates are by the step, "
                f"expected_{stream} among them."
            )
            yield Note(Code.WHOLE_PERIODS, text, group.name)
        elif unit.period:
            text = (
                f"There is no forecast of {unit.subject}, as the horizon does not reach the end of "
                f"a whole {unit.period_name}."
            )
            advice = "Raise --horizon, or leave it out."
            yield Note(Code.WHOLE_PERIODS, text, group.name, advice=advice)


def lateness_notes(realtime: Realtime, lag: int, group: str) -> Iterator[Note]:
    def lacking(code: Code, what: str) -> Note:
        said = f"The realtime estimates lack {what} that came later than"
        rest = "allows. The filtered estimates and the forecast use every figure."
        whole = f"{said} --lag {lag} {rest} Raise --lag to use them in real time too."
        return Note(code, f"{said} a lag of {lag} {rest}", group, whole=whole)

    if realtime.missed:
        yield lacking(Code.COUNTS_BEYOND_LAG, plural(realtime.missed, "count"))
    if realtime.revised:
        yield lacking(Code.REVISIONS_BEYOND_LAG, f"changes to {plural(realtime.revised, 'count')}")
    if lost := int(np.isnan(realtime.estimates["realtime"][:, 0, :, 0]).all(axis=1).sum()):
        text = (
            f"There is no realtime estimate for {plural(lost, 'date')}: the counts as they "
            "then stood were missing, or no particle could explain them."
        )
        yield Note(Code.NO_REALTIME_ESTIMATE, text, group)
