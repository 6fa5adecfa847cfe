"""A group's situation in plain words. The terminal and the report say the same things."""

from dataclasses import replace

import numpy as np

from epitide import formatting as say
from epitide.data.measures import Measure
from epitide.report import detection, trend
from epitide.report.key_figure import KeyFigure
from epitide.report.season import peak_sentences
from epitide.results.group import AS_OF_NOW, ENDEMIC, IN_HINDSIGHT, Group
from epitide.results.situation import Situation, coverage, last_estimate

_CLEAR_CHANGE = 0.25  # On the log scale.


def verdict(now: Situation, group: Group) -> str:
    if now.alarm:
        return "Outbreak alarm."
    if group.threshold is not None and now.p_outbreak is not None:
        if now.rise:
            return f"No outbreak alarm at present, but the endemic level has {now.rise.change}."
        if now.season and now.season.rank == 1:
            seasons = len(now.season.earlier_peaks) + 1
            return f"No outbreak alarm at present, but this season is the highest of {seasons}."
        return "No outbreak alarm at present." + " The yearly season has begun." * bool(now.season)
    return trend.verdict(now, group)


def sentences(now: Situation, group: Group) -> list[str]:
    return [
        *_alarm(now, group),
        *_endemic(now, group),
        *([now.season.text(group.step_days)] if now.season else []),
        *trend.sentences(now, group),
        *_counts(now, group),
        *_turn(now, group),
        *peak_sentences(group),
        *_truth(now, group),
    ]


def _alarm(now: Situation, group: Group) -> list[str]:
    if now.p_outbreak is None:
        return []
    step, threshold = group.step_days, group.threshold
    level = "" if threshold is None else f"; the alarm threshold is {100 * threshold:g}%"
    chance = say.chance(now.p_outbreak)
    said: list[str] = [KeyFigure(f"The chance that an outbreak is under way is {chance}{level}.")]
    if now.alarm:
        said.append(f"The alarm was raised {say.during(now.alarm.first, step)}.")
        if now.alarm.onset is not None:
            said.append(KeyFigure(f"The likely onset was {say.during(now.alarm.onset, step)}."))
        said += detection.excess_sentences(now.alarm, group)
        if threshold is not None and now.p_outbreak < threshold:
            said.append("Counts that arrived after the last date have since lowered the chance.")
    elif now.episodes:
        said.append(KeyFigure(f"The last alarm was {say.during(now.episodes[-1].last, step)}."))
    elif threshold is not None:
        said.append("No date of the series was in alarm.")
    return said


def earlier_alarms(now: Situation) -> list[str]:
    """The alarms that have ended, latest first."""
    return [
        " to ".join(dict.fromkeys(map(say.day, (episode.first, episode.last))))
        + f": highest chance {say.chance(episode.peak)}, "
        + (
            ""
            if episode.expected is None
            else f"{detection.observed(episode.observed)} against "
            f"{detection.figure(episode.expected)} expected, "
        )
        + (
            "in hindsight unlikely to be an outbreak."
            if episode.onset is None
            else f"likely onset {say.day(episode.onset)}."
        )
        for episode in reversed(now.episodes)
        if episode != now.alarm
    ]


def _endemic(now: Situation, group: Group) -> list[str]:
    level, streams = last_estimate(group.estimate(ENDEMIC, *AS_OF_NOW)), group.streams
    counts = group.rows("observed", streams[0]) if len(streams) == 1 else None
    if level is None or not counts or not (counts := counts.known("value")):
        return []
    unit = group.unit(streams[0])
    usual = f"{unit.roughly(level.median)} {unit.per_step().per}".strip()
    is_exceptional = now.season and now.alarm
    what = "An ordinary season would account for" if is_exceptional else "The endemic level is"
    said = [
        f"The latest {unit.noun} is {group.latest_text(streams[0])}, for "
        f"{unit.span(counts['date'][-1])}. {what} about {usual}."
    ]
    if now.trigger is not None and not now.alarm:
        said.append(f"It would have taken {detection.observed(now.trigger)} to raise an alarm.")
    return said


def _counts(now: Situation, group: Group) -> list[str]:
    said = []
    for stream, total in now.nowcasts.items():
        unit = now.units[stream]
        if (steps := group.steps_covered(stream, total.date)) > 1:
            unit = replace(unit, sum_steps=steps)
        if total.low < total.high:
            said.append(
                f"Reports for {unit.span(total.date)} are incomplete: the final {unit.noun}"
                f"{unit.of_stream} is expected to be {total.text(unit.write)}."
            )
    for stream, ahead in now.forecasts.items():
        unit = now.units[stream]
        subject = f"The forecast of {unit.subject} for {unit.span(ahead.date)}"
        said.append(KeyFigure(f"{subject} is {ahead.text(unit.write)}."))
    return said


def _turn(now: Situation, group: Group) -> list[str]:
    """A forecast that departs far from the stated trend would otherwise read as a contradiction."""
    if now.doubling_days is None or now.growth_rate is None or len(now.forecasts) != 1:
        return []
    if now.imports and not (now.rt and now.imports.are_negligible(now.rt.median)):
        return []  # The growth rate is then not the pace of the cases.
    [(stream, ahead)] = now.forecasts.items()
    fitted = group.estimate(stream, *AS_OF_NOW)
    if not fitted:
        return []
    days = (ahead.date - fitted["date"]).astype(int)
    level, span = fitted["q0.5"][days % 7 == 0][-1:], days[days % 7 == 0][-1:]
    unit = now.units[stream]
    if not level.size or not 0 < level[0] < unit.measure.ceiling:
        return []
    least = 0.5 if unit.measure is Measure.COUNT else level[0] / 1000
    pace, forecast = now.growth_rate.median * span[0], np.log(max(ahead.median, least) / level[0])
    # It is the odds of a share that grow, so that it never passes its ceiling.
    growth = np.exp(min(pace, 30))
    steady = level[0] * growth / (1 + (growth - 1) * level[0] / unit.measure.ceiling)
    change = np.log(steady / level[0])
    if abs(change) < _CLEAR_CHANGE or forecast / change > 0.5:
        return []
    word = "rise" if change > 0 else "fall"
    return [
        f"The forecast expects the {word} to {'slow' if forecast * change > 0 else 'end'}. At the "
        f"present rate it would be about {unit.roughly(steady)}."
    ]


def true_rt(now: Situation, group: Group) -> list[float]:
    """Today's, if the data were simulated."""
    truth = group.rows("truth", "Rt")
    return truth["value"][truth["date"] == now.date].tolist() if truth else []


def _truth(now: Situation, group: Group) -> list[str]:
    truth = group.rows("truth", "Rt")
    inside, total = coverage(group.estimate("Rt", *IN_HINDSIGHT), truth)
    if not truth or not total:
        return []
    then, out_of = coverage(group.estimate("Rt", *AS_OF_NOW), truth)
    said = [
        KeyFigure(
            f"These data were simulated: the true Rt is {say.ratio(value)}, beside the estimate "
            f"of {say.ratio(now.rt.median)}."
        )
        for value in true_rt(now, group)
        if now.rt
    ]
    return [
        *said,
        f"The 95% interval held the true Rt on {then / max(out_of, 1):.0%} of dates as estimated "
        f"at the time, and on {inside / total:.0%} in hindsight.",
    ]
