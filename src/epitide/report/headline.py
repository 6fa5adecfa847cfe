"""The answer of a run: for one group, for the terminal, and how an update changed it."""

import math
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from epitide import formatting as say
from epitide.data.options import DEFAULT_GROUP
from epitide.notes import Severity
from epitide.report import detection, sentences, trend
from epitide.report.key_figure import KeyFigure
from epitide.report.notes import failure_texts, note_texts
from epitide.results.findings import Findings
from epitide.results.group import Group
from epitide.results.situation import Situation, Trend, new_episodes

WIDTH = 100
MOST_ROWS, MOST_NOTES = 60, 12  # The terminal shows this many; the report shows them all.
MOST_ALARMS = 6


@dataclass(frozen=True, eq=False)
class Headline:
    """Its words are found only when asked for, as most of many groups need none."""

    figures: Situation
    doubtful: bool
    """Whether a warning applies to this group."""
    _make_group: Callable[[], Group]

    @cached_property
    def group(self) -> Group:
        return self._make_group()

    @property
    def verdict(self) -> str:
        return sentences.verdict(self.figures, self.group)

    @property
    def sentences(self) -> list[str]:
        return sentences.sentences(self.figures, self.group)

    @property
    def remarks(self) -> list[str]:
        """The sentences that go beyond the key figures."""
        return [text for text in self.sentences if not isinstance(text, KeyFigure)]


def headline(findings: Findings, group: str | None = None) -> Headline:
    return _headline(findings, findings.group(group).name)


def _headline(findings: Findings, group: str) -> Headline:
    return Headline(findings.situations[group], findings.is_doubtful(group), findings.makers[group])


def ranked(findings: Findings) -> list[Headline]:
    """Groups in alarm first, the newest alarm leading; then by growth, with no estimate last."""

    def urgency(line: Headline) -> tuple[float, ...]:
        now = line.figures
        speed = [e.median if e else -math.inf for e in (now.growth_rate, now.rt)]
        raised = float(now.alarm.first.astype(int)) if now.alarm else -math.inf
        # The growth rate leaves out imported cases, so it would bury a rise that they drive.
        is_rising = bool(now.imports) and (now.direction > 0 or now.is_driven_up)
        has_risen = now.rise is not None and not now.alarm
        return (raised, is_rising, *speed, has_risen, now.p_outbreak or 0)

    return sorted(
        (_headline(findings, name) for name in findings.makers), key=urgency, reverse=True
    )


def overview(lines: list[Headline]) -> list[str]:
    """Sentences about many groups together."""
    figures = [line.figures for line in lines]
    said = []
    if any(now.p_outbreak is not None for now in figures):
        alarmed = [now.group for now in figures if now.alarm]
        said.append(
            f"Outbreak alarm in {len(alarmed)} of {len(lines)} groups: {say.listing(alarmed)}."
            if alarmed
            else f"No outbreak alarm at present in any of the {len(lines)} groups."
        )
        if new := [now.group for now in figures if now.alarm and now.alarm.is_new]:
            said.append(f"New on the latest date: {say.listing(new)}.")
        said += detection.chance_alarms(figures)
        for words, names in [
            ("The endemic level has risen in", [now.group for now in figures if now.rise]),
            ("The yearly season has begun in", [now.group for now in figures if now.season]),
            (
                "It is the highest on record in",
                [now.group for now in figures if now.season and now.season.rank == 1],
            ),
        ]:
            said += [f"{words} {say.listing(names)}."] * bool(names)
    said += trend.overview(figures)
    return said or [f"Estimates for {say.plural(len(lines), 'group')}."]


def ranking_table(lines: list[Headline]) -> tuple[list[str], list[list[str]]]:
    """The header and a row for each group, without the columns that no group has."""
    rows = [_cells(line) for line in lines]
    latest = str(max(line.figures.date for line in lines))
    for row in rows:
        row["Up to"] = "" if row["Up to"] == latest else row["Up to"]
    header = [name for name in rows[0] if name == "Group" or any(row[name] for row in rows)]
    return header, [[row[name] for name in header] for row in rows]


def _cells(line: Headline) -> dict[str, str]:
    now, days = line.figures, line.figures.doubling_days
    verb = "doubles" if now.direction > 0 else "halves"
    forecasts = (ahead.text(now.units[s].write, "") for s, ahead in now.forecasts.items())
    alarm, season = now.alarm, now.season
    return {
        "Group": now.group,
        "Alarm": "" if not alarm else "new" if alarm.is_new else f"since {alarm.first}",
        "Likely onset": str(alarm.onset or "") if alarm else "",
        **detection.excess_cells(alarm),
        "Last alarm": str(now.episodes[-1].last) if now.episodes and not now.alarm else "",
        "Outbreak chance": "" if now.p_outbreak is None else say.chance(now.p_outbreak),
        "Season": f"{season.rank} of {len(season.earlier_peaks) + 1}" if season else "",
        "Level": now.rise.change if now.rise else "",
        "Trend": "" if now.trend == Trend.NOT_ESTIMATED else trend.label(now),
        "Imports": trend.imports_effect(now),
        "Rt (95%)": now.rt.text(say.ratio, "") if now.rt else "",
        "Speed": f"{verb} in {say.duration(days.median)}" if days else "",
        "Latest": now.latest_figure,
        "Forecast (95%)": next(forecasts, ""),
        "Up to": str(now.date),
        "Fit": "warning" if line.doubtful else "",
    }


def ranking_caption(lines: list[Headline]) -> str:
    latest = max((line.figures for line in lines), key=lambda now: (now.date, bool(now.forecasts)))
    order = "alarm, then growth" if any(line.figures.alarm for line in lines) else "growth"
    if latest.trend == Trend.NOT_ESTIMATED and latest.p_outbreak is not None:
        order = "the newest alarm, then the chance of an outbreak"
    caption = f"Ranked by {order}, as of {say.day(latest.date)}."
    if any(line.figures.imports and line.figures.rt for line in lines):
        caption += " The trend, Rt and the speed are those of local transmission alone."
    if any(line.figures.alarm and line.figures.alarm.observed is not None for line in lines):
        caption += " Observed, expected and excess are since the onset."
    for stream, forecast in list(latest.forecasts.items())[:1]:
        unit = latest.units[stream]
        when = unit.span(forecast.date) if unit.period else say.day(forecast.date)
        caption += f" The forecast is of {unit.subject}, for {when}."
    return caption


def summary(findings: Findings) -> str:
    """Plain text for the terminal. It holds no markup, so print it as it is."""
    lines = ranked(findings)
    blocks = []
    if len(lines) == 1:
        name = lines[0].figures.group
        title = lines[0].verdict if name == DEFAULT_GROUP else f"{name}: {lines[0].verdict}"
        caution = " Treat this with caution: see the warnings below." * lines[0].doubtful
        blocks.append(_block(title + caution, lines[0].sentences, bullet="  "))
        if texts := sentences.earlier_alarms(lines[0].figures):
            blocks.append(_block("EARLIER ALARMS", _at_most(texts, MOST_ALARMS)))
    elif lines:
        blocks += ["\n".join(map(_wrap, [*overview(lines), ranking_caption(lines)])), _table(lines)]
    for title, texts in [
        ("ASSUMED", note_texts(findings.notes, Severity.ASSUMPTION, len(lines))),
        ("WARNINGS", note_texts(findings.notes, Severity.WARNING, len(lines))),
        ("NOT FITTED", failure_texts(findings.notes)),
    ]:
        if texts:
            blocks.append(_block(title, _at_most(texts, MOST_NOTES)))
    for frame, fate in [
        (findings.adjustments, "Adjusted"),
        (findings.flagged, "Taken as outliers"),
    ]:
        if frame is not None and len(frame):
            blocks.append(f"{fate}: {say.plural(len(frame), findings.noun)}, listed in the report.")
    return "\n\n".join(blocks)


def changes(old: Mapping[str, Situation], after: Findings) -> list[str]:
    """How the headline figures moved. With many groups, only changes of alarm or trend."""
    new, step = after.situations, after.step_days
    if len(new) == 1 and old.keys() == new.keys():
        (was,), (now,) = old.values(), new.values()
        said = [
            *_new_alarms(was, now, step),
            *_alarm_end(was, now),
            *_trend_change(was, now),
            *_figure_changes(was, now),
        ]
        return [_printable(text) for text in said] or ["The headline figures are unchanged."]
    pairs = [(name, old[name], now) for name, now in new.items() if name in old]
    alarms = [
        f"{name}: {text}"
        for name, now in new.items()
        for text in _new_alarms(old.get(name), now, step)
    ]
    ended = [f"{name}: {text}" for name, was, now in pairs for text in _alarm_end(was, now)]
    trends = [f"{name}: {text}" for name, was, now in pairs for text in _trend_change(was, now)]
    said = alarms + ended + _at_most(trends, MOST_NOTES)
    for label, these, those in [("New", new, old), ("No longer fitted", old, new)]:
        if names := [name for name in these if name not in those]:
            said.append(f"{label}: {say.listing(names)}.")
    return [_printable(text) for text in said] or ["No group's trend or alarm has changed."]


def has_new_alarm(old: Mapping[str, Situation], after: Findings) -> bool:
    return any(
        new_episodes(old.get(name), now, after.step_days) for name, now in after.situations.items()
    )


def _new_alarms(was: Situation | None, now: Situation, step_days: int) -> list[str]:
    return [
        f"NEW ALARM, raised {say.day(episode.first)}"
        + ("." if episode == now.alarm else ", and since ended.")
        for episode in new_episodes(was, now, step_days)
    ]


def _alarm_end(was: Situation, now: Situation) -> list[str]:
    return ["The alarm has ended."] * bool(was.alarm and not now.alarm)


def _trend_change(was: Situation, now: Situation) -> list[str]:
    said = [f"The trend went from '{trend.label(was)}' to '{trend.label(now)}'."]
    said *= was.trend != now.trend
    before, after = trend.imports_effect(was), trend.imports_effect(now)
    if after and (said or before != after):
        said.append(f"Imported cases are {after}.")
    elif before and not after and now.imports and now.imports.course < 0:
        said.append("Local cases have begun to fall.")
    return said


def _figure_changes(was: Situation, now: Situation) -> list[str]:
    old, new = _figures(was), _figures(now)
    return [
        f"{name} went from {old[name]} to {value}."
        for name, value in new.items()
        if old.get(name, value) != value
    ]


def _figures(now: Situation) -> dict[str, str]:
    growth = "The chance that Rt is above 1" if now.imports else "The chance of growth"
    chances = {growth: now.p_growing, "The chance of an outbreak": now.p_outbreak}
    figures = {"Rt": f"{say.ratio(now.rt.median)} ({say.day(now.rt.date)})"} if now.rt else {}
    figures |= {name: say.chance(p) for name, p in chances.items() if p is not None}
    return figures | {
        f"The forecast of {now.units[stream].subject}": (
            f"{now.units[stream].write(ahead.median)} (for {say.day(ahead.date)})"
        )
        for stream, ahead in now.forecasts.items()
    }


def _at_most(texts: list[str], most: int) -> list[str]:
    if len(texts) <= most:
        return texts
    return [*texts[:most], f"... and {len(texts) - most:,} more: see the report."]


def _printable(text: str) -> str:
    """A group's name must not be able to move the cursor or start a line of its own."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _wrap(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        _printable(text),
        WIDTH,
        initial_indent=bullet,
        subsequent_indent="    " if bullet else "",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _block(title: str, texts: list[str], bullet: str = "  - ") -> str:
    return "\n".join([_wrap(title), *(_wrap(text, bullet) for text in texts)])


def _table(lines: list[Headline]) -> str:
    header, rows = ranking_table(lines)
    cells = [[_printable(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    texts = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    return "\n".join(_at_most(texts, MOST_ROWS + 1))
