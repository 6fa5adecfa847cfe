"""The report of a run: the answer, then what it rests on, then the technical detail."""

from dataclasses import replace
from typing import Literal

import pandas as pd

from epitide import formatting as say
from epitide.data.options import DEFAULT_GROUP
from epitide.notes import Note, Severity
from epitide.report import detection, technical
from epitide.report import headline as headlines
from epitide.report.advice import advice_section, without_advice
from epitide.report.epidemic_charts import (
    explorable_charts,
    main_caption,
    main_charts,
    recent_start,
)
from epitide.report.headline import Headline
from epitide.report.long_lists import FOLD_BEYOND, MOST_LISTED, MOST_WITH_SECTIONS, folded_bullets
from epitide.report.notes import failure_texts, note_texts
from epitide.report.overview import overview_section
from epitide.report.page import (
    Block,
    Bullets,
    Figure,
    Link,
    Section,
    Table,
    Verdict,
    render_page,
)
from epitide.report.season import season_advice, season_section
from epitide.report.strata import strata_blocks
from epitide.report.tiles import key_figures
from epitide.results.brief import Brief
from epitide.results.findings import Findings
from epitide.results.group import Group
from epitide.results.situation import Situation
from epitide.results.units import Unit

# What keeps a page of many groups quick to make and to open. The CSV files hold everything.
MOST_WITH_TECHNICAL_PLOTS = 4


def render(findings: Findings) -> str:
    """The whole report, as one page that needs no network."""
    lines, briefs = headlines.ranked(findings), list(findings.briefs.values())
    more_advice = season_advice(line.group for line in lines[:MOST_WITH_SECTIONS])
    advice = advice_section(findings.notes, len(lines), more_advice)
    findings = replace(findings, notes=without_advice(findings.notes))
    failures = failure_texts(findings.notes)
    title = "Outbreak detection report" if findings.is_detection else "Epidemic report"
    title += f": {findings.settings['disease']}" if "disease" in findings.settings else ""
    blocks: list[Block] = [Bullets(failures, "Could not be fitted", "warning")]
    settings = Section("Settings", [Table(["Setting", "Value"], list(findings.settings.items()))])
    basis = _basis(findings, briefs)
    if len(lines) == 1:
        line, group = lines[0], lines[0].group
        title += "" if group.name == DEFAULT_GROUP else f", {group.name}"
        history = _history(group, line)
        later = [*history, *basis] if findings.is_detection else [*basis, *history]
        detail = Section("Technical detail", [*technical.technical_blocks(group), settings])
        blocks = [*_answer(group, line), *blocks, *later, advice, detail]
    elif lines:
        shown = {line.figures.group: line for line in lines[:MOST_WITH_SECTIONS]}
        anchors = {name: f"group-{n}" for n, name in enumerate(findings.makers, 1) if name in shown}
        first, *others = headlines.overview(lines)
        blocks = [Verdict(first), *others, *_caution(lines), *blocks]
        blocks.append(overview_section(lines, findings.briefs, anchors))
        leader = lines[0].group
        figure = Figure(explorable_charts(leader, lines[0].figures), main_caption(leader), 2)
        blocks += [Section(f"First in the ranking: {leader.name}", [figure])]
        blocks += basis
        doubts = [note for note in findings.notes if note.is_doubt and note.group in shown]
        blocks += [_group_section(line, anchors, doubts) for line in shown.values()]
        blocks += [advice, settings]
    else:
        blocks.append(advice)
    return render_page(title, _subtitle(findings.step_days, briefs), blocks)


def _subtitle(step_days: int, briefs: list[Brief]) -> str:
    if not briefs:
        return "There are no estimates."
    data = {1: "Daily data", 7: "Weekly data"}.get(step_days, f"Data every {step_days} days")
    periods = {unit.period for unit in briefs[0].situation.units.values()}
    if len(periods) == 1 and (period := periods.pop()):
        data = {"month": "Monthly data", "fortnight": "Fortnightly data"}.get(
            period, "Four-weekly data"
        )
    first, last = min(b.first_date for b in briefs), max(b.last_date for b in briefs)
    return f"{data} from {first} to {last}"


def _answer(group: Group, line: Headline) -> list[Block]:
    return [
        _verdict(line),
        *_caution([line]),
        key_figures(line.figures, group),
        Bullets(line.remarks),
        Figure(explorable_charts(group, line.figures), main_caption(group), columns=2),
        season_section(group),
        *strata_blocks(group, line.figures),
    ]


def _verdict(line: Headline) -> Verdict:
    now = line.figures
    tones: dict[int, Literal["bad", "good", "neutral"]] = {1: "bad", -1: "good", 0: "neutral"}
    direction = now.direction
    if now.p_outbreak is not None:
        direction = int(now.alarm is not None)
    elif now.is_driven_up:
        direction = 1
    elif direction < 0 and (now.is_offset_by_imports or now.surprise > 0):
        direction = 0
    return Verdict(line.verdict, tones[direction])


def _caution(lines: list[Headline]) -> list[Block]:
    doubtful = [line.figures.group for line in lines if line.doubtful]
    which = (
        f"the figures for {say.listing(doubtful)}"
        if len(doubtful) < len(lines)
        else "these figures"
    )
    text = "The fit raised a warning. See “Can the fit be trusted?” below."
    return [Bullets([text], f"Treat {which} with caution", "warning")] if doubtful else []


def _basis(findings: Findings, groups: list[Brief]) -> list[Block]:
    """Assumptions, what was done to the data, and whether the fit can be trusted."""
    assumptions, data, warnings = (
        note_texts(findings.notes, severity, len(groups))
        for severity in (Severity.ASSUMPTION, Severity.INFO, Severity.WARNING)
    )
    lists = [
        *_listed(findings.adjustments, "adjusted", ["before", "after", "reason"], findings),
        *_listed(findings.flagged, "treated as an outlier", ["value", "expected"], findings),
    ]
    untouched = f"No {findings.noun} was adjusted or treated as an outlier."
    trust = folded_bullets(warnings, "Warnings", "warning") or [
        "No check of the fit raised a warning."
    ]
    limits = (
        "The intervals allow for chance and for uncertain parameters. They do not allow for a "
        "wrong assumption, or for a change in testing, reporting or behaviour that the data do "
        "not yet show."
    )
    return [
        Section("Assumptions", folded_bullets(assumptions, "The answer rests on these")),
        Section("Data and adjustments", [*folded_bullets(data), *(lists or [untouched])]),
        Section(
            "Can the fit be trusted?",
            [*trust, *_fit_check(groups, findings.noun), limits] if groups else [],
        ),
    ]


def _listed(
    frame: pd.DataFrame | None, fate: str, columns: list[str], findings: Findings
) -> list[Block]:
    if frame is None or frame.empty:
        return []
    named = ["group"] * (len(findings.briefs) > 1)
    shown = frame.head(MOST_LISTED)[[*named, "date", "stream", *columns]]
    units = [findings.units.get(stream, Unit(stream)) for stream in shown["stream"]]
    writers = dict.fromkeys(("before", "after", "value"), Unit.exact) | {"expected": Unit.write}
    shown = shown.assign(date=pd.to_datetime(shown["date"]).dt.strftime("%Y-%m-%d"))
    cells = [
        map(writers[name], units, shown[name].astype(float))
        if name in writers
        else map(str, shown[name])
        for name in shown.columns
    ]
    text = f"{say.plural(len(frame), findings.noun)} {'was' if len(frame) == 1 else 'were'} {fate}"
    text = text if len(frame) == 1 else text.replace("an outlier", "outliers")
    text += f" (the first {MOST_LISTED:,} are listed)" * (len(frame) > MOST_LISTED)
    table = Table([name.capitalize() for name in shown.columns], list(zip(*cells, strict=True)))
    return (
        [Section(text, [table], folded=True)] if len(frame) > FOLD_BEYOND else [f"{text}:", table]
    )


def _fit_check(groups: list[Brief], noun: str) -> list[Block]:
    inside, total = sum(each.inside for each in groups), sum(each.counts for each in groups)
    if not total:
        return []
    return [
        f"Of {say.plural(total, f'reported {noun}')}, {inside:,} ({inside / total:.0%}) lie inside "
        f"the model's 95% interval. The model had seen these {noun}s, so much less than 95% is a "
        "sign of a poor fit, but more is no proof that it forecasts well."
    ]


def _history(group: Group, line: Headline) -> list[Block]:
    whole = [] if recent_start(group) is None else main_charts(group, line.figures)
    return [
        Section("Alarms", [_alarm_table(line.figures)]),
        Section("The whole series", [Figure(whole, main_caption(group))]),
    ]


def _alarm_table(now: Situation) -> Table:
    rows = [
        [
            str(episode.first),
            "continuing" if episode == now.alarm else str(episode.last),
            say.chance(episode.peak),
            "unlikely to be an outbreak" if episode.onset is None else str(episode.onset),
            *detection.excess_cells(episode).values(),
        ]
        for episode in reversed(now.episodes)
    ]
    caption = (
        "Alarms use only what was known at the time. The onset, and the figures since then, also "
        "use later data. The trigger is the smallest figure that would have raised the alarm."
    )
    header = ["Alarm raised", "Last in alarm", "Highest chance at the time", "Likely onset"]
    return Table([*header, *detection.excess_cells(None)], rows, caption)


def _group_section(line: Headline, anchors: dict[str, str], doubts: list[Note]) -> Section:
    group = line.group
    warnings = [note.text for note in doubts if note.group == group.name]
    blocks: list[Block] = [
        _verdict(line),
        Bullets(warnings, "Treat these figures with caution", "warning"),
        key_figures(line.figures, group),
        Bullets(line.remarks),
        Figure(explorable_charts(group, line.figures), main_caption(group), columns=2),
        *strata_blocks(group, line.figures, len(anchors) <= MOST_WITH_TECHNICAL_PLOTS),
    ]
    detail: list[Block] = [_alarm_table(line.figures), technical.weights_table(group)]
    if len(anchors) <= MOST_WITH_TECHNICAL_PLOTS:
        detail = [*_history(group, line), *technical.technical_blocks(group)]
    else:
        detail.append(technical.parameter_table(group))
    blocks += [
        season_section(group),
        Section("More detail", detail, folded=True),
        Link("Back to the overview", "overview"),
    ]
    return Section(group.name, blocks, anchors[group.name])
