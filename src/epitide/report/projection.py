"""Scenarios against their baseline, in words, as a page and as a figure."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from epitide import formatting as say
from epitide.arrays import Floats
from epitide.data.measures import Measure
from epitide.data.names import stratum_of, without_stratum
from epitide.data.options import DEFAULT_GROUP
from epitide.model.variables import Role, Variable
from epitide.notes import Note, Severity
from epitide.posterior.summaries import COLUMNS
from epitide.projection.comparison import Comparison, Outcome
from epitide.projection.scenarios import BASELINE, Scenario
from epitide.report import chart, page, pyplot
from epitide.report.advice import advice_section, without_advice
from epitide.report.chart import Band, Chart, Layer, Level, Line, Points
from epitide.report.long_lists import MOST_WITH_SECTIONS, folded_bullets, sections_caption
from epitide.report.notes import failure_texts, note_texts
from epitide.results.units import Unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLE = "What-if projections"
_CAUTION = (
    "These are projections under assumptions, not forecasts: they show what the fitted model "
    "gives if each change is exactly as stated and nothing else changes."
)
_CAPTION = "Lines are medians and bands are 50% intervals. The table gives 95% intervals."
_TABLE_NOTES = (
    "A peak is the highest expected figure within the projection, and “or later” means that a "
    "higher one may follow it. Differences are taken path by path, so medians need not add up. A "
    "negative difference means that the scenario adds to the figures."
)
_CELL = "{}\n({} to {})"
_LEVELS = (0.5, 0.025, 0.975)
_MOST_GROUPS_SUMMARISED = 10
_LATE_PEAKS = 0.25
"""The share of paths that peak at the very end, above which the words say so."""


def summary(
    comparisons: Sequence[Comparison], scenarios: Sequence[Scenario], notes: Sequence[Note]
) -> str:
    lines = []
    for each in comparisons[:_MOST_GROUPS_SUMMARISED]:
        lines += [f"{each.group}:"] * (each.group != DEFAULT_GROUP)
        lines += [*_sentences(each, scenarios), ""]
    if (more := len(comparisons) - _MOST_GROUPS_SUMMARISED) > 0:
        lines.append(f"The report has {say.plural(more, 'more group')}.")
    lines += [f"Not fitted: {text}" for text in failure_texts(notes)]
    lines += [f"Warning: {text}" for text in note_texts(notes, Severity.WARNING, len(comparisons))]
    return "\n".join([*lines, _CAUTION])


def render(
    comparisons: Sequence[Comparison], scenarios: Sequence[Scenario], notes: Sequence[Note]
) -> str:
    groups = len(comparisons)
    advice, notes = advice_section(notes, groups), without_advice(notes)
    changes = [f"Under '{scenario.name}': {scenario.in_words()}." for scenario in scenarios]
    blocks: list[page.Block] = [
        page.Bullets([_CAUTION, *changes], "How to read this"),
        page.Bullets(failure_texts(notes), "Not fitted, so not projected", "warning"),
        *folded_bullets(note_texts(notes, Severity.WARNING, groups), "Warnings", "warning"),
    ]
    shown = comparisons[:MOST_WITH_SECTIONS]
    anchors = {each.group: f"group-{n}" for n, each in enumerate(shown, 1)}
    if groups > 1:
        blocks.append(page.Section("Overview", [_overview(comparisons, anchors)], "overview"))
    for each in shown:
        own: list[page.Block] = []
        for stream in _main_streams(each):
            own += [_table(each, stream), page.Figure(_charts(each, stream), _CAPTION, columns=2)]
            own += _strata_tables(each, stream)
        blocks += (
            own
            if each.group == DEFAULT_GROUP
            else [page.Section(each.group, own, anchors[each.group])]
        )
    assumed = note_texts(notes, Severity.ASSUMPTION, groups)
    blocks += [page.Section("What was assumed", [*folded_bullets(assumed), _TABLE_NOTES]), advice]
    end = max(each.dates[-1] for each in comparisons)
    subtitle = f"{say.plural(len(scenarios), 'scenario')} against no change, to {say.day(end)}"
    return page.render_page(_TITLE, subtitle, blocks)


def plot(comparison: Comparison) -> "Figure":
    charts = [c for stream in _main_streams(comparison) for c in _charts(comparison, stream)]
    title = _TITLE if comparison.group == DEFAULT_GROUP else f"{comparison.group}: {_TITLE.lower()}"
    caption = "Projections under assumptions. Lines are medians and bands are 50% intervals."
    return pyplot.draw(charts, title, caption, columns=2)


def _main_streams(comparison: Comparison) -> list[str]:
    """Without the strata of one that has a total."""
    names = comparison.outcomes[BASELINE]
    return [name for name in names if not (stratum_of(name) and without_stratum(name) in names)]


def _unit(comparison: Comparison, stream: str) -> Unit:
    """A total has the measure of its strata, and a stream that the data lack is a count."""
    series = comparison.series
    measures = dict(zip(map(without_stratum, series.streams), series.measures, strict=True))
    return Unit(stream, measures.get(without_stratum(stream), Measure.COUNT), series.step_days)


def _per(comparison: Comparison, stream: str) -> str:
    """Empty for a level, such as a prevalence or a share."""
    unit = _unit(comparison, stream)
    is_flow = stream in comparison.counted or unit.measure is Measure.RATE
    return f" {unit.per}" * is_flow


def _sentences(comparison: Comparison, scenarios: Sequence[Scenario]) -> Iterator[str]:
    until = say.day(comparison.dates[-1])
    for stream in _main_streams(comparison):
        baseline, is_count = comparison.outcomes[BASELINE][stream], stream in comparison.counted
        unit = _unit(comparison, stream)
        if is_count:
            lead = f"there would be about {_spread(baseline.total, f' {stream}')} by {until}"
        else:
            average = baseline.total / len(comparison.dates)
            level = _spread(average, _per(comparison, stream), unit.sign)
            lead = f"{unit.subject} would average about {level} up to {until}"
        yield f"With no change, {lead}. {_peak(comparison, baseline, stream)}"
        for scenario in scenarios:
            own = comparison.outcomes[scenario.name][stream]
            effect, peak = _effect(baseline, own, unit, is_count), _peak(comparison, own, stream)
            yield f"Under '{scenario.name}' ({scenario.in_words()}), {effect}. {peak}"


def _peak(comparison: Comparison, outcome: Outcome, stream: str) -> str:
    peak = _spread(outcome.peak, _per(comparison, stream), _unit(comparison, stream).sign)
    text = f"The peak would be about {peak}"
    if _may_peak_later(comparison, outcome):
        return f"{text}, and a higher one may come after the projection ends."
    return f"{text}."


def _may_peak_later(comparison: Comparison, outcome: Outcome) -> bool:
    steps = len(comparison.dates)
    last_week = max(1, min(7 // comparison.series.step_days, steps // 2))
    return bool(np.mean(outcome.peak_step >= steps - last_week) > _LATE_PEAKS)


def _percent_lower(baseline: Outcome, own: Outcome) -> Floats:
    """On the paths that have any."""
    some = baseline.total > 0
    return 100 * (baseline.total - own.total)[some] / baseline.total[some]


def _effect(baseline: Outcome, own: Outcome, unit: Unit, is_count: bool) -> str:
    averted, stream = baseline.total - own.total, unit.subject
    if not averted.any():
        return f"no {stream} would be averted" if is_count else f"{stream} would not change"
    sign = 1 if (np.median(averted) or averted.mean()) > 0 else -1
    shares = sign * _percent_lower(baseline, own)
    if not is_count:
        change = f"{_spread(shares, '%')} {'lower' if sign > 0 else 'higher'}"
        return f"{stream} would be about {change}{', in relative terms' * bool(unit.sign)}"
    size = _spread(sign * averted, f" {stream}")
    share = f", or {_middle(shares)}% of those with no change" if len(shares) else ""
    return f"about {size} would be {'averted' if sign > 0 else 'added'}{share}"


def _table(comparison: Comparison, stream: str) -> page.Table:
    baseline, is_count = comparison.outcomes[BASELINE][stream], stream in comparison.counted
    steps, rows = 1 if is_count else len(comparison.dates), []
    unit = _unit(comparison, stream)
    for name, outcomes in comparison.outcomes.items():
        own = outcomes[stream]
        averted = [
            _cell((baseline.total - own.total) / steps),
            _cell(_percent_lower(baseline, own)),
        ]
        label, averted = ("No change", ["", ""]) if own is baseline else (name, averted)
        when = _peak_dates(comparison, own)
        level, peak = _cell(own.total / steps, unit.sign), _cell(own.peak, unit.sign)
        rows.append([label, level, *averted, peak, when])
    header = ["Total", "Averted", "Averted, %"] if is_count else ["Average", "Lower by", "Lower, %"]
    caption = (
        f"Reported {unit.name} from {say.day(comparison.dates[0])} to "
        f"{say.day(comparison.dates[-1])}: medians, with 95% intervals.{_in_points(unit)}"
    )
    return page.Table(["Scenario", *header, "Peak", "Date of the peak"], rows, caption)


def _in_points(unit: Unit) -> str:
    return " A difference with no % in its heading is in percentage points." if unit.sign else ""


def _overview(comparisons: Sequence[Comparison], anchors: dict[str, str]) -> page.Table:
    stream = _main_streams(comparisons[0])[0]
    is_count, rows = stream in comparisons[0].counted, []
    unit = _unit(comparisons[0], stream)
    for each in comparisons:
        baseline, *others = (outcomes[stream] for outcomes in each.outcomes.values())
        steps = 1 if is_count else len(each.dates)
        at = each.variables.index(Variable.of_stream(stream, Role.REPORTED))
        medians = each.projected[BASELINE][:, at, COLUMNS.index("q0.5")]
        row: list[page.Cell] = [
            page.Link(each.group, anchors[each.group]) if each.group in anchors else each.group,
            page.SmallPlot(np.linspace(0, 1, len(medians)), medians),
            _cell(baseline.total / steps, unit.sign),
        ]
        rows.append(row + [_cell((baseline.total - own.total) / steps) for own in others])
    word = "Averted" if is_count else "Lower"
    header = ["Group", "Course", "No change"]
    header += [f"{word} under '{name}'" for name in comparisons[0].averted]
    caption = (
        f"The {'total' if is_count else 'average'} of reported {unit.name}: medians, with 95% "
        "intervals. The small plots show the median with no change, each from zero to its own peak."
    ) + _in_points(unit)
    return page.Table(header, rows, caption + sections_caption(len(anchors), len(rows)), True)


def _strata_tables(comparison: Comparison, stream: str) -> list[page.Table]:
    baseline, *others = comparison.outcomes.values()
    steps = 1 if stream in comparison.counted else len(comparison.dates)
    unit = _unit(comparison, stream)
    rows = [
        [stratum_of(name), _cell(own.total / steps, unit.sign)]
        + [_cell((own.total - other[name].total) / steps) for other in others]
        for name, own in baseline.items()
        if name != stream and without_stratum(name) == stream
    ]
    word = "Averted" if stream in comparison.counted else "Lower"
    header = ["Stratum", "No change", *(f"{word} under '{name}'" for name in comparison.averted)]
    caption = (
        f"Reported {unit.name} in each stratum: medians, with 95% intervals.{_in_points(unit)}"
    )
    return [page.Table(header, rows, caption)] if rows else []


def _charts(comparison: Comparison, stream: str) -> list[Chart]:
    variable, series = Variable.of_stream(stream, Role.REPORTED), comparison.series
    dates, at = comparison.dates, comparison.variables.index(variable)
    layers = _fans(dates, {name: table[:, at] for name, table in comparison.projected.items()})
    if any(parts := [stream in (name, without_stratum(name)) for name in series.streams]):
        recent = slice(-max(len(dates), 28 // series.step_days), None)
        figures = series.counts[recent, parts].sum(axis=1)
        layers.append(Points(series.dates()[recent], figures, label="Reported", size=3))
    name = _unit(comparison, stream).name
    charts = [Chart(f"Reported {name}", name + _per(comparison, stream), layers)]
    if stream in comparison.counted:
        at = comparison.added_up.index(variable)
        averted = _fans(dates, {name: table[:, at] for name, table in comparison.averted.items()})
        charts.append(Chart(f"Averted {stream}", "Running total", [Level(0), *averted]))
    return charts


def _fans(dates: np.ndarray, tables: dict[str, Floats]) -> list[Layer]:
    """A scenario has the same colour with the baseline and without."""
    bands: list[Layer] = []
    lines: list[Layer] = []
    for number, (name, table) in enumerate(tables.items(), -(BASELINE in tables)):
        low, middle, high = (table[:, COLUMNS.index(f"q{level}")] for level in (0.25, 0.5, 0.75))
        line = chart.nth_line(number, dates, middle, name)
        if name == BASELINE:
            line = Line(dates, middle, chart.GREY, "No change")
        bands.append(Band(dates, low, high, line.colour, opacity=0.15, coverage=50))
        lines.append(line)
    return bands + lines


def _peak_dates(comparison: Comparison, outcome: Outcome) -> str:
    """With no year, which the table's caption gives, unless the projection is that long."""
    dates = comparison.dates
    steps = np.quantile(outcome.peak_step, _LEVELS, method="inverted_cdf").astype(int)
    is_long = len(dates) * comparison.series.step_days > 365
    days = (day if is_long else day.rpartition(" ")[0] for day in map(say.day, dates[steps]))
    middle, first, last = days
    return _CELL.format(middle, first, last + " or later" * _may_peak_later(comparison, outcome))


def _quantiles(values: Floats, sign: str = "") -> list[str]:
    if not len(values):
        return [say.UNKNOWN] * 3
    found = np.quantile(values, _LEVELS, method="averaged_inverted_cdf")
    return [say.number(value, 2) + sign for value in found]


def _middle(values: Floats) -> str:
    return _quantiles(values)[0]


def _spread(values: Floats, unit: str = "", sign: str = "") -> str:
    middle, low, high = _quantiles(values, sign)
    return f"{middle}{unit} (95% interval {low} to {high})"


def _cell(values: Floats, sign: str = "") -> str:
    return _CELL.format(*_quantiles(values, sign))
