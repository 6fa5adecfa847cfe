"""The trend in words. With imported cases, it is that of local transmission alone."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from epitide import formatting as say
from epitide.report.key_figure import KeyFigure
from epitide.results.group import Group
from epitide.results.situation import Estimate, Situation, Trend
from epitide.results.units import common_noun, shortage

_LOCAL_LABELS = {
    Trend.GROWING: "self-sustaining",
    Trend.PROBABLY_GROWING: "probably self-sustaining",
    Trend.SHRINKING: "not self-sustaining",
    Trend.PROBABLY_SHRINKING: "probably not self-sustaining",
    Trend.UNCLEAR: "not clearly self-sustaining",
}
_LOCAL_CLAUSES = {
    Trend.GROWING: "Local transmission is enough for the epidemic to grow",
    Trend.PROBABLY_GROWING: "Local transmission is probably enough for the epidemic to grow",
    Trend.SHRINKING: "Local transmission is not sustaining itself",
    Trend.PROBABLY_SHRINKING: "Local transmission is probably not sustaining itself",
    Trend.UNCLEAR: "It is not clear whether local transmission is sustaining itself",
}


def label(now: Situation) -> str:
    """For a table, a title or an update's changes."""
    return _LOCAL_LABELS.get(now.trend, now.trend) if now.imports else now.trend


def imports_effect(now: Situation) -> str:
    """Empty unless imported cases are what stops local cases from falling."""
    if not now.is_held_up:
        return ""
    return f"{'driving' if now.is_driven_up else 'keeping'} local cases up"


def verdict(now: Situation, group: Group) -> str:
    if now.is_rt_unbounded:
        return "The model gives no trend, as it puts no finite limit on Rt."
    if now.trend == Trend.NOT_ESTIMATED:
        return f"Estimates up to {say.period(now.date, group.step_days)}."
    if now.trend == Trend.NOT_INFORMED:
        return f"There are {_shortage(now)} to tell whether the epidemic is growing."
    figures = f"{common_noun(now.units.values())}s"
    if now.surprise < 0 and now.direction <= 0:
        return (
            f"{figures.capitalize()} have dropped: either the epidemic is slowing, or reports are "
            "late or fewer."
        )
    if effect := imports_effect(now):
        return f"{_clause(now)}, but imported cases are {effect}."
    if now.surprise > 0 and now.direction < 0:
        return f"{_clause(now)}, but a recent jump in the {figures} makes the trend uncertain."
    if now.surprise > 0 and now.trend != Trend.GROWING:
        return (
            f"{figures.capitalize()} have jumped: either the epidemic is growing fast, or "
            "reporting has changed."
        )
    return f"{_clause(now)}."


def _clause(now: Situation) -> str:
    if now.imports:
        return _LOCAL_CLAUSES[now.trend]
    if now.trend == Trend.UNCLEAR:
        return "The epidemic is not clearly growing or shrinking"
    return f"The epidemic is {now.trend}"


def _shortage(now: Situation) -> str:
    return shortage(now.units.values(), is_local=now.imports is not None)


def sentences(now: Situation, group: Group) -> list[str]:
    when = say.during(now.date, group.step_days)
    if now.trend == Trend.NOT_INFORMED:
        said = [
            f"Rt is not informed {when}: with {_shortage(now)} of late, any figure would only "
            "repeat the model's assumptions."
        ]
    else:
        said = [*_chance(now, when), *_rt(now), *_speed(now)]
    return said + _imports(now)


def _chance(now: Situation, when: str) -> list[str]:
    if now.p_growing is None:
        return []
    is_down = now.direction < 0
    claim = f"infections were {'falling' if is_down else 'rising'}"
    if now.imports:
        claim = f"local transmission was {'not ' * is_down}sustaining itself"
    chance = say.chance(1 - now.p_growing if is_down else now.p_growing)
    return [KeyFigure(f"The chance that {claim} {when} is {chance}.")]


def _rt(now: Situation) -> list[str]:
    if now.rt:
        infected = "infected locally" if now.imports else "infected"
        rt = now.rt.text(say.ratio)
        return [KeyFigure(f"Rt, the average number {infected} by each case, is {rt}.")]
    if now.is_rt_unbounded:
        return [
            "Rt is infinite in a model in which the infected never recover, or a reservoir of "
            "infection never decays. It is then above 1 whether infections rise or fall, so "
            "disregard Rt, the growth rate and the chance of growth in the tables."
        ]
    return ["This model does not estimate Rt."] * (now.p_outbreak is None)


def _speed(now: Situation) -> list[str]:
    days, alone = now.doubling_days, " from local transmission alone" * bool(now.imports)
    if days is None:
        if now.growth_rate is None or now.is_offset_by_imports:
            return []
        return [
            f"The daily change in infections{alone} is {now.growth_rate.text(say.daily_change)}, "
            "too uncertain in direction for a doubling or halving time."
        ]
    verb = "double" if now.direction > 0 else "halve"
    lead = "From local transmission alone," if now.imports else "At this rate"
    if days.median > 365:
        return [KeyFigure(f"{lead} infections would take over a year to {verb}.")]
    time = f"{say.duration(days.median)} (95% interval {duration_interval(days)})"
    return [KeyFigure(f"{lead} infections {'would ' * bool(now.imports)}{verb} in about {time}.")]


def duration_interval(days: Estimate) -> str:
    if days.high <= 365:
        return days.interval(say.duration).replace(" days to", " to")
    if days.low > 365:
        return "over a year"
    return f"{say.duration(days.low)} to {'over a year' if np.isfinite(days.high) else 'never'}"


def _imports(now: Situation) -> list[str]:
    if not (imports := now.imports):
        return []
    share = "none" if imports.share == 0 else say.chance(imports.share)
    share = "all" if imports.share == 1 else share
    said = [f"Of the cases reported in the last {imports.days} days, {share} were imported."]
    if now.rt:
        course = {1: "have risen", 0: "have not clearly changed", -1: "have fallen"}[imports.course]
        said.append(
            f"Local cases {course} since the {imports.days} days before. They include those "
            "infected by imported cases, so they can rise while Rt is below 1."
        )
    return said


def overview(groups: Sequence[Situation]) -> list[str]:
    """Sentences about many groups together."""
    said = []
    if told := [now for now in groups if now.trend != Trend.NOT_ESTIMATED]:
        if sum(now.trend == Trend.NOT_INFORMED for now in told) == len(groups):
            return [f"There are {_shortage(told[0])} in every group to tell the trend."]
        said += _how_many_grow(groups)
        tally = Counter(_tallied(now) for trend in Trend for now in told if now.trend == trend)
        said.append(f"In all: {say.listing([f'{n} {words}' for words, n in tally.items()])}.")
    if unbounded := [now.group for now in groups if now.is_rt_unbounded]:
        said.append(
            f"The model puts no finite limit on Rt in {say.listing(unbounded)}, so it gives no "
            "trend there."
        )
    return said


def _how_many_grow(groups: Sequence[Situation]) -> list[str]:
    """The first sentence is a report's verdict, so it names any rise that imports drive."""
    rising = f"in {sum(now.direction > 0 for now in groups)} of {len(groups)} groups"
    if not any(now.imports for now in groups):
        return [f"The epidemic is growing or probably growing {rising}."]
    text = f"Local transmission is sustaining or probably sustaining itself {rising}"
    if driven := [now.group for now in groups if now.is_driven_up]:
        text += f", and imported cases are driving local cases up in {say.listing(driven, 3)}"
    kept = [now.group for now in groups if now.is_held_up and not now.is_driven_up]
    keeping = [f"Imported cases are keeping local cases up in {say.listing(kept)}."] if kept else []
    return [f"{text}.", *keeping]


def _tallied(now: Situation) -> str:
    if now.trend == Trend.NOT_INFORMED:
        return f"with {_shortage(now)} to tell"
    is_unclear = now.trend == Trend.UNCLEAR and not now.imports
    return "without a clear trend" if is_unclear else label(now)
