"""Makes a series into a timeline. What is learned for a row comes from earlier figures alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from epitide.arrays import Floats
from epitide.data.measures import Measure, zero_limits
from epitide.data.series import Series, shared_evenly
from epitide.model.covariates import fill_covariates
from epitide.model.holidays import HolidayEffects
from epitide.model.language.definition import Model
from epitide.model.language.schema import Stream
from epitide.model.missed_reports import expect_catch_up, owed_days
from epitide.model.readings import Reading
from epitide.model.seasons import Source, own_seasons, yearly_pattern
from epitide.model.timeline import (
    DATE,
    DAY,
    IMPORTED,
    SEASON,
    YEARLY_EPIDEMIC,
    Fact,
    Foresight,
    Timeline,
)
from epitide.model.weekdays import weekday_pattern
from epitide.model.yearly_epidemics import allowances

_FIRST_DAYS = 7
_TELLING_SHARE = 0.02
"""A count of which less has arrived says nothing yet."""
_SCALABLE_SHARE = 0.5
_SURE_VARIANCE = 0.1**2


def timeline_of(
    model: Model,
    series: Series,
    streams: Sequence[str | None],
    readings: Sequence[Reading],
    history: Sequence[Source] = (),
) -> Timeline:
    """`streams` gives the series' name for each of the model's, if it has that one."""
    start = series.dates(range(1))[0]
    steps, covariates = range(len(series)), tuple(model.declaration.covariates)
    timeline = Timeline.unobserved(start, series.step_days, len(streams), steps, covariates)
    foresight = fill_covariates(timeline, model, series)
    sources = list(history)
    for stream, declared in enumerate(model.declaration.streams.values()):
        if (name := streams[stream]) is None:
            continue
        column = series.streams.index(name)
        has_limit = declared.detection_limit is not None
        totals = _fill_figures(timeline, stream, series, column, readings[stream], has_limit)
        foresight += _fill_patterns(timeline, stream, series, column, totals, declared)
        if readings[stream].has_denominators:
            held = held_denominators(series, column)
            foresight.append(partial(_fill_with, Fact.DENOMINATOR.of(stream), held))
        usual = shared_evenly(totals / timeline[Fact.PATTERN.of(stream)], series.carried[:, column])
        if len(sources) == len(history) and has_season(model):
            sources += own_seasons(timeline[DATE], usual)
        if stream == 0 and not model.names_read.isdisjoint(YEARLY_EPIDEMIC):
            foresight.append(partial(_fill_yearly_epidemic, usual))
            foresight[-1](len(usual), timeline)
    if sources and has_season(model):
        foresight.append(partial(_fill_season, sources))
        foresight[-1](0, timeline)
    if series.imported is not None:
        timeline[IMPORTED][:] = np.nan_to_num(series.imported) / series.step_days
        means = recent_means(timeline[IMPORTED], series.step_days)
        foresight.append(partial(_fill_with, IMPORTED, means))
    return replace(timeline, foresight=tuple(foresight))


def has_season(model: Model) -> bool:
    return not model.names_read.isdisjoint(SEASON)


def _fill_figures(
    timeline: Timeline, stream: int, series: Series, column: int, reading: Reading, has_limit: bool
) -> Floats:
    """Returns what each report is expected to come to, on the scale of the model's mean."""
    facts = {fact: timeline[fact.of(stream)] for fact in Fact}
    periods, shares, out_of = facts[Fact.PERIODS], facts[Fact.SHARE], facts[Fact.DENOMINATOR]
    periods[:] = _periods(series.carried[:, column])
    if series.completeness is not None:
        shares[:] = series.completeness.share[:, column]
        facts[Fact.SHARE_VARIANCE][:] = series.completeness.variance[:, column]
    figures = np.array([series.counts[:, column], facts[Fact.LOW], facts[Fact.HIGH]])
    if series.bounds is not None:
        figures[1:] = [end[:, column] for end in series.bounds]
    if reading.has_denominators and series.denominators is not None:
        given = series.denominators[:, column].round()
        figures[:, ~(given > 0)] = np.nan
        out_of[:] = np.where(given > 0, given, held_denominators(series, column)[:-1])
        if reading.measure.is_share:
            figures = (figures * out_of / reading.measure.ceiling).round()
        # A share of the reports that have arrived is as large as a share of them all.
        shares[:] = 1
    elif reading.has_intervals and reading.measure is not Measure.COUNT and not has_limit:
        zeros = figures[0] == 0
        figures[:, zeros] = np.outer([0.5, 0, 1], zero_limits(figures[0], reading.measure)[zeros])
    figures[:, shares < _TELLING_SHARE] = np.nan
    amounts = reading.amounts(figures, out_of)
    unit = facts[Fact.UNIT][:] = reading.unit(amounts[0], out_of)
    if reading.has_denominators or not reading.measure.adds_up:
        amounts = amounts * periods
    if reading.is_converted:
        amounts = (amounts / unit).round(3)
        amounts[1:] = amounts[1:].round()
    observed = figures if reading.has_denominators else amounts
    facts[Fact.COUNT][:], facts[Fact.LOW][:], facts[Fact.HIGH][:] = observed
    eventual = amounts[0] / shares
    facts[Fact.FIRST][:] = _first_level(eventual / periods, series.step_days)
    return eventual


def _fill_patterns(
    timeline: Timeline, stream: int, series: Series, column: int, totals: Floats, declared: Stream
) -> list[Foresight]:
    periods, shares = (timeline[fact.of(stream)] for fact in (Fact.PERIODS, Fact.SHARE))
    alone = (periods == 1) & ~series.carried[:, column]
    plain = np.where(alone & (shares >= _SCALABLE_SHARE), totals, np.nan)
    factors, variances = (timeline[f.of(stream)] for f in (Fact.PATTERN, Fact.PATTERN_VARIANCE))
    holidays = HolidayEffects.around(series)
    found: list[Foresight] = []
    has_weekdays = declared.weekday and series.step_days == 1
    if has_weekdays:
        ordinary = plain if holidays is None else np.where(holidays.is_ordinary(), plain, np.nan)
        pattern = weekday_pattern(ordinary)
        factors[alone], variances[alone] = (table[:-1, 0][alone] for table in pattern)
        found.append(partial(_fill_weekdays, stream, *pattern))
    if holidays is not None:
        holidays = holidays.learned_from(plain / factors)
        steps = np.flatnonzero(alone)
        more, doubts = holidays.expected(steps, steps)
        factors[alone] *= more
        variances[alone] += doubts
        found.append(partial(_fill_holidays, stream, holidays))
    is_count = series.measures[column] is Measure.COUNT
    is_count &= bool(np.isnan(timeline[Fact.DENOMINATOR.of(stream)]).all())
    if has_weekdays and is_count and declared.incidence is not None:
        owed = owed_days(plain, factors)
        expect_catch_up(factors, variances, owed[:-1] * alone)
        found.append(partial(_fill_catch_up, stream, owed))
    return found


def _fill_weekdays(
    stream: int, factors: Floats, variances: Floats, known: int, future: Timeline
) -> None:
    future[Fact.PATTERN.of(stream)][:] = np.resize(factors[known], len(future))
    future[Fact.PATTERN_VARIANCE.of(stream)][:] = np.resize(variances[known], len(future))


def _fill_holidays(stream: int, holidays: HolidayEffects, known: int, future: Timeline) -> None:
    factors, variances = holidays.expected(known + np.arange(len(future)), known)
    future[Fact.PATTERN.of(stream)][:] *= factors
    future[Fact.PATTERN_VARIANCE.of(stream)][:] += variances


def _fill_catch_up(stream: int, owed: Floats, known: int, future: Timeline) -> None:
    factors, variances = (future[f.of(stream)] for f in (Fact.PATTERN, Fact.PATTERN_VARIANCE))
    expect_catch_up(factors, variances, owed[known : known + 1][: len(future)])


def _fill_season(sources: Sequence[Source], _: int, rows: Timeline) -> None:
    middles = rows[DATE] - (rows.step_days - 1) / 2
    for name, values in zip(SEASON, yearly_pattern(sources, middles), strict=True):
        rows[name][:] = values


def _fill_yearly_epidemic(values: Floats, known: int, rows: Timeline) -> None:
    steps = (rows[DAY] // rows.step_days).astype(int) - 1
    found = allowances(values[:known], rows.step_days, steps)
    for name, column in zip(YEARLY_EPIDEMIC, found, strict=True):
        rows[name][:] = column


def held_denominators(series: Series, column: int) -> Floats:
    """Before each step and after the last: what one step's figure will be out of; 0 if unknown."""
    if series.denominators is None:
        return np.zeros(len(series) + 1)
    carried = series.carried[:, column]
    given = np.where(carried, np.nan, series.denominators[:, column].round() / _periods(carried))
    if series.completeness is not None:
        # A denominator fills up with its count. One whose share is in doubt is left out.
        given = given / series.completeness.share[:, column]
        sure = np.where(series.completeness.variance[:, column] < _SURE_VARIANCE, given, np.nan)
        given = sure if np.isfinite(sure).any() else given
    means = recent_means(given, series.step_days)
    return np.maximum(means.round(), means > 0)


def _fill_with(column: str, values: Floats, known: int, future: Timeline) -> None:
    future[column][:] = values[known]


def recent_means(values: Floats, step_days: int) -> Floats:
    """Before each step and after the last: the mean of the last week's, or three weeks', values."""
    known, span = np.isfinite(values), 7 if step_days == 1 else 3
    sums = np.append(0, values[known].cumsum())
    seen = np.append(0, known.cumsum()).clip(min=known.any())
    taken = np.minimum(seen, span)
    return (sums[seen] - sums[seen - taken]) / taken.clip(min=1)


def _periods(carried: np.ndarray) -> Floats:
    steps = np.arange(len(carried))
    opens = np.concatenate([[True], ~carried[:-1]])
    return steps - np.maximum.accumulate(np.where(opens, steps, 0)) + 1.0


def _first_level(counts: Floats, step_days: int) -> float:
    known = np.flatnonzero(np.isfinite(counts))
    if not known.size:
        return 0.0
    return float(counts[known[(known - known[0]) * step_days < _FIRST_DAYS]].mean())
