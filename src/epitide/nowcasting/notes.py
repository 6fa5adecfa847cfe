"""What a reader should be told about the reporting delays."""

import numpy as np

from epitide.formatting import day, plural
from epitide.notes import Code, Note
from epitide.nowcasting.assumed import AssumedNowcast
from epitide.nowcasting.learned import LearnedNowcast
from epitide.nowcasting.months import is_monthly
from epitide.nowcasting.reports import NEGLIGIBLE, Reports

_FEWEST_DAYS = 21
_COMPLETE = 0.95


def delay_notes(reports: Reports) -> list[Note]:
    assumptions, incomplete = [], []
    for stream, (nowcast, _) in reports.nowcasts.items():
        steps, unit = reports.open_steps(stream), "day" if reports.today.step_days == 1 else "week"
        if isinstance(nowcast, AssumedNowcast):
            assumptions.append(_assumed_in_words(stream, nowcast, _span(reports, stream, unit)))
        elif isinstance(nowcast, LearnedNowcast) and nowcast.movement.max() >= NEGLIGIBLE:
            if steps:
                last = _span(reports, stream, unit)
                unit = "month" if is_monthly(reports.today, stream) else unit
                assumptions.append(_in_words(stream, nowcast, last, unit))
            incomplete.append(nowcast)
    if not reports.histories:
        return assumptions
    days = reports.days
    is_short = days < _FEWEST_DAYS and (reports.in_parts or bool(incomplete))
    if not (is_short or any(map(_outlasts_the_record, incomplete))):
        return assumptions
    return [
        *assumptions,
        Note(
            Code.SHORT_DELAY_RECORD,
            f"The data show arrivals over only {plural(days, 'day')}, too few to learn how late "
            "counts can be. The nowcast leans on a prior, and it and Rt may be far too low or "
            "too high.",
            advice="Give a longer record, or leave the latest dates out with --until.",
        ),
    ]


def _span(reports: Reports, stream: str, unit: str) -> str:
    """The incomplete steps, which are not the last ones if the stream ends before the others."""
    (nowcast, at), series = reports.nowcasts[stream], reports.today
    after = len(series) - 1 - int(at[0]) if isinstance(nowcast, AssumedNowcast) else 0
    steps = reports.open_steps(stream) - after
    length = unit if steps == 1 else plural(steps, unit)
    return f"the {length} to {day(series.dates()[at[0]])}" if after else f"the last {length}"


def _in_words(stream: str, nowcast: LearnedNowcast, last: str, unit: str) -> Note:
    usual = np.exp(nowcast.delays.log_shares[-1]).mean(axis=0)
    age = max(1, int((usual >= 0.75).argmax()))
    noun, final = ("figure", "value") if nowcast.delays.triangle.unit else ("count", "total")
    held_up = nowcast.held_up.parts[-1].max()
    holidays = f" Holidays have held up as much as {held_up:.0%} of a {noun}."
    return Note(
        Code.INCOMPLETE_COUNTS,
        f"{noun.title()}s of {stream} for {last} are treated as incomplete. Lately "
        f"a {noun} has stood at {usual[0]:.0%} of its eventual {final} in its first {unit}, and at "
        f"{usual[age]:.0%} {plural(age, unit)} later.{holidays if held_up >= NEGLIGIBLE else ''}",
    )


def _assumed_in_words(stream: str, nowcast: AssumedNowcast, last: str) -> Note:
    text = f"Figures of {stream} for {last} are treated as incomplete, and "
    if not nowcast.adds_up:
        return Note(Code.INCOMPLETE_COUNTS, f"{text}as likely to fall as to rise.")
    return Note(
        Code.INCOMPLETE_COUNTS,
        f"{text}judged by the course of the earlier ones: the newest seems to hold about "
        f"{nowcast.shares[0]:.0%} of its eventual total. A real fall in that time would look "
        "much the same, so it may be missed.",
    )


def _outlasts_the_record(nowcast: LearnedNowcast) -> bool:
    """Whether counts were still growing at ages of which little has been seen."""
    triangle = nowcast.delays.triangle
    halfway = len(triangle.counts) // 2
    return halfway <= triangle.longest and bool(nowcast.shares[halfway] < _COMPLETE)
