"""What a reader should be told about the reporting delays."""

import numpy as np

from epitide.formatting import plural
from epitide.notes import Code, Note
from epitide.nowcasting.nowcast import Nowcast
from epitide.nowcasting.reports import NEGLIGIBLE, Reports

_FEWEST_DAYS = 21
_COMPLETE = 0.95


def delay_notes(reports: Reports) -> list[Note]:
    if not reports.histories:
        return []
    nowcasts = {stream: nowcast for stream, (nowcast, _) in reports.nowcasts.items()}
    incomplete = {
        name: each for name, each in nowcasts.items() if each.movement.max() >= NEGLIGIBLE
    }
    assumptions = [_in_words(stream, nowcast) for stream, nowcast in incomplete.items()]
    days = reports.days
    is_short = days < _FEWEST_DAYS and (reports.in_parts or bool(incomplete))
    if not (is_short or any(map(_outlasts_the_record, incomplete.values()))):
        return assumptions
    return [
        *assumptions,
        Note(
            Code.SHORT_DELAY_RECORD,
            f"The data show arrivals over only {plural(days, 'day')}, too few to learn how "
            "late counts can be. The latest may be less complete than they seem, and Rt and the "
            "nowcast too low. Give a longer record, or leave the latest dates out with --until.",
        ),
    ]


def _in_words(stream: str, nowcast: Nowcast) -> Note:
    unit = "day" if nowcast.delays.triangle.step_days == 1 else "week"
    usual = np.exp(nowcast.delays.log_shares[-1]).mean(axis=0)
    steps = int(np.flatnonzero(nowcast.movement >= NEGLIGIBLE).max()) + 1
    age = max(1, int((usual >= 0.75).argmax()))
    last = unit if steps == 1 else plural(steps, unit)
    return Note(
        Code.INCOMPLETE_COUNTS,
        f"Counts of {stream} for the last {last} are treated as incomplete. Lately "
        f"a count has stood at {usual[0]:.0%} of its eventual total in its first {unit}, and at "
        f"{usual[age]:.0%} {plural(age, unit)} later.",
    )


def _outlasts_the_record(nowcast: Nowcast) -> bool:
    """Whether counts were still growing at ages of which little has been seen."""
    triangle = nowcast.delays.triangle
    halfway = len(triangle.counts) // 2
    return halfway <= triangle.longest and bool(nowcast.shares[halfway] < _COMPLETE)
