"""The parts of a report for modellers: members, parameters, hidden states and diagnostics."""

import numpy as np

from epitide import formatting as say
from epitide.arrays import Floats
from epitide.report import chart
from epitide.report.chart import Band, Chart, Layer, Line, Points, nth_line
from epitide.report.epidemic_charts import fan, is_infinite, variable_chart
from epitide.report.page import Block, Figure, Section, Table
from epitide.results.group import IN_HINDSIGHT, Group
from epitide.results.situation import last_estimate

MOST_STATES = 18
_DIAGNOSTICS = {
    "ess": ("Effective sample size", "Particles"),
    "distinct": ("Distinct parameter particles", "Particles"),
    "acceptance": ("Moves accepted", "Share"),
    "likelihood_sd": ("Noise in the log-likelihood", "Standard deviation"),
    "state_particles": ("State particles", "Particles"),
    "log_evidence": ("Log evidence", "Cumulative"),
}


def technical_blocks(group: Group) -> list[Block]:
    diagnostics = Figure(
        list(filter(None, (_diagnostic_chart(group, column) for column in _DIAGNOSTICS))),
        "The effective sample size falls as data arrive, and recovers when particles are "
        "resampled and moved. If it stays low, or few moves are accepted, use more particles.",
        columns=3,
    )
    return [
        Section("Each model and its weight", [weights_table(group), _members_figure(group)]),
        Section("Parameters", [parameter_table(group), *_parameter_figures(group)]),
        Section("Hidden states", _state_blocks(group)),
        Section("Diagnostics", [diagnostics]),
    ]


def weights_table(group: Group) -> Table:
    weights = group.table("weights").items()
    rows = [[model, f"{r['weight'][-1]:.0%}", str(r["date"][-1])] for (model,), r in weights]
    return Table(["Model", "Weight", "On"], rows)


def parameter_table(group: Group) -> Table:
    rows = [
        [model, name, say.number(e.median), e.interval(say.number) if e.low < e.high else "fixed"]
        for (model, name), history in group.table("parameters").items()
        if (e := last_estimate(history))
    ]
    return Table(["Model", "Parameter", "Median", "95% interval"], rows)


def _members_figure(group: Group) -> Figure:
    weights, members = group.table("weights"), group.table("members")
    models = list(dict.fromkeys(key[0] for key in [*weights, *members]))
    lines = [
        nth_line(models.index(model), rows["date"], rows["weight"], model)
        for (model,), rows in weights.items()
    ]
    charts = [Chart("Weights", "Weight", lines, y_range=(0, 1), percent=True)]
    charts.append(_member_chart(group, models, "Rt", IN_HINDSIGHT, "Rt by model", "Rt"))
    for stream in group.streams:
        unit = group.unit(stream)
        for kinds, name in [(IN_HINDSIGHT, "Fit to"), (("forecast",), "Forecast of")]:
            title = f"{name} {unit.subject}"
            charts.append(_member_chart(group, models, stream, kinds, title, unit.axis))
    caption = (
        "The answer is a mixture of these models, in proportion to their weights. Lines are "
        "medians and bands are 95% intervals."
    )
    return Figure([c for c in charts if c.layers], caption, columns=2)


def _member_chart(
    group: Group, models: list[str], variable: str, kinds: tuple[str, ...], title: str, unit: str
) -> Chart:
    bands: list[Layer] = []
    lines: list[Layer] = []
    for n, model in enumerate(models):
        found = (group.rows("members", model, variable, kind) for kind in kinds)
        if (rows := next(filter(None, found), None)) and not is_infinite(rows):
            lines.append(nth_line(n, rows["date"], rows["q0.5"], model))
            low, high, colour = rows["q0.025"], rows["q0.975"], lines[-1].colour
            bands.append(Band(rows["date"], low, high, colour, opacity=0.1, coverage=95))
    return Chart(title, unit, bands + lines)


def _parameter_figures(group: Group) -> list[Block]:
    parameters = group.table("parameters")
    several = len({model for model, _ in parameters}) > 1
    histories, comparisons = [], []
    for (model, name), rows in parameters.items():
        if not np.any(rows["q0.025"] < rows["q0.975"]):
            continue
        title = f"{name} ({model})" if several else name
        layers = fan(rows, chart.BLUE, "")
        if truth := group.rows("truth", name):
            layers.append(chart.Level(truth["value"][-1], chart.INK, "Truth", chart.DOTTED))
        histories.append(Chart(title, "Value", layers, from_zero=False))
        prior, posterior = (d.get(model, {}).get(name) for d in (group.prior, group.posterior))
        if prior is not None and posterior is not None:
            comparisons.append(_prior_against_posterior(title, name, prior, posterior))
    return [
        Figure(histories, "Parameters over time: each as estimated from the data up to a date.", 3),
        Figure(
            comparisons,
            "Prior against posterior, each scaled to its own peak. Where the two are alike, the "
            "data have said little and the value rests on the prior.",
            3,
        ),
    ]


def _prior_against_posterior(title: str, name: str, before: Floats, after: Floats) -> Chart:
    (low, high), (least, most) = (np.nanquantile(v, [0.005, 0.995]) for v in (after, before))
    reach = 4 * (high - low) or np.inf  # A vague prior must not squeeze the posterior to a spike.
    view = (min(low, max(least, low - reach)), max(high, min(most, high + reach)))
    (x, y), (x_after, y_after) = _histogram(before, *view), _histogram(after, low, high)
    layers: list[Layer] = [
        Band(x_after, 0 * y_after, y_after, chart.BLUE, "Posterior", 0.55),
        Line(x, y, chart.INK, "Prior", chart.DOTTED, 1.2),
    ]
    return Chart(title, "Relative density", layers, x_label=name, is_outline=True)


def _histogram(values: np.ndarray, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """The outline of the bars."""
    high = max(high, low + 1e-6 * abs(low) + 1e-12)
    heights, edges = np.histogram(values, 16, (low, high))
    return edges.repeat(2), np.pad(heights.repeat(2) / max(int(heights.max()), 1), 1)


def _state_blocks(group: Group) -> list[Block]:
    shown = {"Rt", "p_growing", "p_outbreak", *group.streams, *group.strata}
    names = [name for name in group.variables if name not in shown]
    units = {f"expected_{stream}": group.unit(stream).per_step().axis for stream in group.streams}
    units |= {"growth_rate": "Per day", "infections": next(iter(units.values()), "Value")}
    charts = (variable_chart(group, n, n, units.get(n, "Value")) for n in names[:MOST_STATES])
    rest = f" Also in estimates.csv: {say.listing(names[MOST_STATES:])}." * (
        len(names) > MOST_STATES
    )
    caption = f"The model's other variables, with 50% and 95% intervals.{rest}"
    return [Figure(list(filter(None, charts)), caption, columns=3)]


def _diagnostic_chart(group: Group, column: str) -> Chart | None:
    models = group.table("diagnostics")
    layers: list[Layer] = []
    for n, ((model,), every) in enumerate(models.items()):
        if column in every.columns and (rows := every.known(column)):
            line = nth_line(n, rows["date"], rows[column], model if len(models) > 1 else "")
            occasional = len(rows) < len(every) / 2
            layers.append(Points(line.x, line.y, line.colour, line.label) if occasional else line)
    if not layers:
        return None
    title, unit = _DIAGNOSTICS[column]
    return Chart(title, unit, layers, percent=column == "acceptance")
