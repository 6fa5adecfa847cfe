"""The report of a backtest: how good the forecasts were, then where and when they went wrong."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from epitide import formatting as say
from epitide.data.options import DEFAULT_GROUP
from epitide.notes import Note, Severity
from epitide.report.advice import advice_section, without_advice
from epitide.report.chart import (
    DASHED,
    GREY,
    INK,
    Band,
    Chart,
    Layer,
    Level,
    Line,
    nth_line,
)
from epitide.report.notes import failure_texts, note_texts
from epitide.report.page import (
    Block,
    Bullets,
    Figure,
    Link,
    Section,
    Table,
    Tiles,
    Verdict,
    render_page,
)
from epitide.scoring.scores import Scores

# What keeps the page quick to open. The CSV files hold everything.
MOST_PLOTTED, MOST_FANS, FOLD_BEYOND = 100, 30, 4
PANEL_DAYS, MOST_PANELS = 400, 5
SOUND_COVERAGE = (0.90, 0.98)
FEW_ORIGINS, MOST_SAID = 10, 3
UNSCORED = "No outcome is known yet, so nothing is scored."
NO_SCORE = "No forecast could be scored."
FANS = (
    "Each fan is one forecast: its median, and its 50% and 95% intervals. Only some origins are "
    "drawn, so that the fans do not overlap; the widest may run off the top."
)


def render_backtest(
    forecasts: pd.DataFrame,
    truth: pd.DataFrame,
    scores: Scores | None,
    weights: pd.DataFrame,
    notes: Sequence[Note],
    settings: Mapping[str, str],
    unscored: Mapping[str, Sequence[Note]],
) -> str:
    """One page, from the tables of a backtest. `unscored` has each stream's reasons."""
    groups = forecasts["group"].nunique()
    advice, notes = advice_section(notes, groups), without_advice(notes)
    blocks: list[Block] = [Bullets(failure_texts(notes), "Could not be forecast", "warning")]
    streams = list(forecasts["stream"].unique())
    for number, stream in enumerate(streams):
        own = [table[table["stream"] == stream] for table in (forecasts, truth, weights)]
        scored = scores.only(stream) if scores else None
        reasons = [note.finding for note in unscored[stream]]
        part = _stream_blocks(own[0], own[1], own[2], scored, reasons, f"group-{number}")
        blocks += [Section(stream, part)] if len(streams) > 1 else part
    remarks = [
        text
        for severity in (Severity.ASSUMPTION, Severity.INFO)
        for text in note_texts(notes, severity, groups)
    ]
    basis: list[Block] = [
        Bullets(note_texts(notes, Severity.WARNING, groups), "Warnings", "warning"),
        Bullets(remarks),
        Table(["Setting", "Value"], list(settings.items())),
    ]
    blocks += [Section("What this rests on", basis), advice]
    origins = np.unique(forecasts["origin"])
    span = (
        f"{say.plural(len(origins), 'origin')} from {say.day(origins[0])} to {say.day(origins[-1])}"
    )
    return render_page("Backtest report", span + f"; {groups:,} groups" * (groups > 1), blocks)


def summary(
    scores: Scores | None,
    notes: Sequence[Note],
    groups: int,
    unscored: Mapping[str, Sequence[Note]],
) -> str:
    """The report's answer as plain text."""
    if scores or any(unscored.values()):
        lines = [
            line
            for stream in sorted(unscored)
            for line in _stream_lines(stream, scores and scores.only(stream), unscored[stream])
        ]
    else:
        lines = [UNSCORED]
    warnings = note_texts(notes, Severity.WARNING, groups)
    for label, texts in [("Failure", failure_texts(notes)), ("Warning", warnings)]:
        lines += [f"{label}: {text}" for text in texts[:MOST_SAID]]
        if len(texts) > MOST_SAID:
            lines.append(f"The report has {len(texts) - MOST_SAID:,} more of these.")
    return "\n".join(lines)


def _stream_lines(stream: str, scores: Scores | None, reasons: Sequence[Note]) -> list[str]:
    if scores is None or scores.cells.empty:
        verdict, details = NO_SCORE if reasons else UNSCORED, []
    else:
        overall = scores.by().iloc[0]
        verdict = _verdict(overall).text
        details = [f"{label}: {value} ({more})" for label, value, more in _tiles(overall).tiles]
        details += _cautions(overall, scores.cells["origin"].nunique())
    details += [note.text for note in reasons]
    return [f"{stream}: {verdict}", *(f"  {text}" for text in details)]


def _verdict(overall: pd.Series) -> Verdict:
    """From one row of scores."""
    relative = overall["relative_wis"]
    if np.isnan(relative):
        return Verdict("The forecasts cannot be compared with a flat baseline.")
    side = "lower" if relative < 1 else "higher"
    text = f"The error was {abs(1 - relative):.0%} {side} than that of a flat baseline."
    return Verdict(text, "good" if relative < 1 else "bad")


def _cautions(overall: pd.Series, origins: int) -> list[str]:
    found = []
    held = overall["coverage_95"]
    # A few forecasts that all hold are no sign of too much width.
    if held < SOUND_COVERAGE[0] or (held > SOUND_COVERAGE[1] and origins >= FEW_ORIGINS):
        fault = "too narrow" if held < 0.95 else "wider than they need be"
        found.append(f"The 95% intervals held {held:.1%} of outcomes: {fault}.")
    if origins < FEW_ORIGINS:
        found.append(f"With only {say.plural(origins, 'origin')}, these scores owe much to chance.")
    return found


def _stream_blocks(
    forecasts: pd.DataFrame,
    truth: pd.DataFrame,
    weights: pd.DataFrame,
    scores: Scores | None,
    reasons: Sequence[str],
    anchor: str,
) -> list[Block]:
    plotted = list(forecasts["group"].unique()[:MOST_PLOTTED])
    shown, outcomes = forecasts.groupby("group"), dict(iter(truth.groupby("group")))
    tables = {g: (shown.get_group(g), outcomes.get(g, truth.head(0))) for g in plotted}
    fans = {group: _fans(group, *tables[group]) for group in plotted}
    anchors = {group: f"{anchor}-{number}" for number, group in enumerate(plotted)}
    featured, caption = plotted, FANS
    if len(fans) > FOLD_BEYOND:
        sizes = truth[truth["group"].isin(plotted)].groupby("group")["value"].sum()
        featured, caption = list(sizes.nlargest(2).index), f"The largest groups. {FANS}"
    panels = [
        _fans(group, part, tables[group][1])
        for group in featured
        for part in _in_periods(tables[group][0])
    ]
    places: list[Block] = [Figure(panels, caption)]
    each = [Section(g, [Figure([chart])], anchors[g], folded=True) for g, chart in fans.items()]
    each = each if len(fans) > FOLD_BEYOND else []
    if scores is None or scores.cells.empty:
        return [Verdict(NO_SCORE if reasons else UNSCORED), Bullets(reasons), *places, *each]
    overall = scores.by().iloc[0]
    by_group = scores.by("group").sort_values("relative_wis", ascending=False)
    links = {group: Link(group, anchors[group]) for group in plotted} if each else {}
    return [
        _verdict(overall),
        Bullets(_cautions(overall, scores.cells["origin"].nunique()), "Take care", "warning"),
        _tiles(overall),
        Bullets(reasons),
        Section("Forecasts and what happened", places),
        Section("Calibration", [_calibration(scores)]),
        Section("By horizon", [_table(scores.by("horizon"), "horizon", {})]),
        Section("By origin", [_over_time(scores.by("origin"), weights)]),
        Section(
            "By group, worst first", [_table(by_group, "group", links), *each] * (len(fans) > 1)
        ),
    ]


def _tiles(overall: pd.Series) -> Tiles:
    wis = f"WIS {say.number(overall['wis'])}; baseline {say.number(overall['baseline_wis'])}"
    return Tiles(
        [
            ("Relative WIS", say.ratio(overall["relative_wis"]), wis),
            ("Inside the 95% interval", f"{overall['coverage_95']:.1%}", "of outcomes"),
            ("Inside the 50% interval", f"{overall['coverage_50']:.1%}", "of outcomes"),
            ("Typical miss", say.number(overall["mae"]), f"over {overall['n']:,} forecasts"),
        ]
    )


def _in_periods(forecasts: pd.DataFrame) -> list[pd.DataFrame]:
    """Over many years on one axis, no fan could be read, nor any small wave."""
    days = (forecasts["origin"] - forecasts["origin"].min()).dt.days
    periods = min(days.max() // PANEL_DAYS + 1, MOST_PANELS)
    return [part for _, part in forecasts.groupby(days * periods // (days.max() + 1))]


def _fans(group: str, forecasts: pd.DataFrame, truth: pd.DataFrame) -> Chart:
    wide = forecasts.pivot(index=["origin", "date"], columns="quantile", values="value")
    first, last = forecasts["date"].min(), forecasts["date"].max()
    truth = truth[truth["date"].between(first - (last - first) / 20, last)]
    layers: list[Layer] = []
    free, top = first, truth["value"].max()
    for _, fan in wide.groupby("origin"):
        dates = fan.index.get_level_values("date")
        if dates[0] < free:
            continue
        free = max(dates[-1] + pd.Timedelta(days=1), dates[0] + (last - first) / MOST_FANS)
        x = dates.to_numpy("datetime64[D]")
        at = dict(zip(map(float, fan.columns), fan.to_numpy(float).T, strict=True))
        read_at = x.repeat(2) if len(x) == 1 else None
        if len(x) == 1:  # A band needs some width.
            x, at = x + np.array([-1, 1]), {q: values.repeat(2) for q, values in at.items()}
        layers += [
            Band(x, at[0.025], at[0.975], label="95% interval", coverage=95),
            Band(x, at[0.25], at[0.75], label="50% interval", opacity=0.35, coverage=50),
            Line(x, at[0.5], label="Median", read_at=read_at),
        ]
        top = np.fmax(top, at[0.5].max())
    x = truth["date"].to_numpy("datetime64[D]")
    happened = truth["value"].to_numpy(float)
    layers.append(Line(x, happened, INK, "What happened", width=1.2, is_data=True))
    title = "Forecasts over the truth" if group == DEFAULT_GROUP else group
    return Chart(
        title, forecasts["stream"].iloc[0], layers, y_range=(0, 1.4 * top if top > 0 else 1)
    )


def _calibration(scores: Scores) -> Figure:
    shares = scores.calibration
    horizons = np.unique(shares["horizon"])
    ends = np.array([0.0, 1.0])
    layers: list[Layer] = [Line(ends, ends, GREY, "Ideal", DASHED, 1)]
    for n, horizon in enumerate(dict.fromkeys(horizons[[0, len(horizons) // 2, -1]])):
        rows = shares[shares["horizon"] == horizon]
        # A count that ties with a quantile may fairly be put on either side of it.
        share = rows["quantile"].clip(rows["below"], rows["at_or_below"]).to_numpy()
        layers.append(nth_line(n, rows["quantile"].to_numpy(), share, f"Horizon {horizon}"))
    quantiles = Chart(
        "Outcomes below each quantile", "Share", layers, "Quantile", (0, 1), (0, 1), percent=True
    )
    table = scores.by("horizon")
    held: list[Layer] = []
    for n, percent in enumerate((95, 50)):
        x, y = table["horizon"].to_numpy(float), table[f"coverage_{percent}"].to_numpy()
        held += [Level(percent / 100, label="Ideal"), nth_line(n, x, y, f"{percent}% interval")]
    coverage = Chart(
        "Outcomes inside the intervals", "Share", held, "Horizon", None, (0, 1), percent=True
    )
    caption = "A curve under the diagonal means that the forecasts ran low; above it, high."
    return Figure([quantiles, coverage] if len(table) > 1 else [quantiles], caption, columns=2)


def _over_time(by_origin: pd.DataFrame, weights: pd.DataFrame) -> Figure:
    x = by_origin["origin"].to_numpy("datetime64[D]")
    lines = [
        nth_line(n, *_broken(x, by_origin[column].to_numpy()), label)
        for n, (column, label) in enumerate(
            (("wis", "Forecast"), ("baseline_wis", "Flat baseline"))
        )
    ]
    charts = [Chart("Error", "Mean WIS", lines, "Origin")]
    shares = weights.pivot(index="origin", columns="member", values="weight").fillna(0)
    if shares.shape[1] > 1:
        x = shares.index.to_numpy("datetime64[D]")
        lines = [
            nth_line(n, *_broken(x, shares[m].to_numpy()), m) for n, m in enumerate(shares.columns)
        ]
        charts.append(Chart("Members of the mixture", "Weight", lines, "Origin", percent=True))
    caption = "The weighted interval score (WIS) charges for width and for misses. Lower is better."
    return Figure(charts, caption)


def _broken(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A line with a gap wherever the origins pause, as between seasons."""
    apart = np.diff(x).astype(float)
    gaps = np.flatnonzero(apart > 3 * np.median(apart if len(apart) else 0)) + 1
    return np.insert(x, gaps, x[gaps]), np.insert(y, gaps, np.nan)


def _table(scores: pd.DataFrame, key: str, links: Mapping[str, Link]) -> Table:
    numbers = {"wis": "WIS", "crps": "CRPS", "mae": "MAE", "rmse": "RMSE"}
    rows: list[list[str | Link]] = [
        [
            links.get(row[key], str(row[key])),
            say.ratio(row["relative_wis"]),
            *(say.number(row[column]) for column in numbers),
            *(f"{row[f'coverage_{percent}']:.0%}" for percent in (50, 95)),
        ]
        for row in scores.to_dict("records")
    ]
    header = [key.title(), "Relative WIS", *numbers.values(), "In 50%", "In 95%"]
    return Table(header, rows, of_groups=key == "group")
