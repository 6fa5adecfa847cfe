"""Query figures that do not look like what the options say they are."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from epitide.arrays import Floats
from epitide.data import periods
from epitide.data.measures import Measure
from epitide.data.messages import listing, quoted
from epitide.data.names import without_stratum
from epitide.data.options import ReadOptions
from epitide.data.reading import vocabulary
from epitide.data.reading.smoothing import smoothing_shown
from epitide.data.records import SLACK, Records
from epitide.data.running_totals import at_new_year, resets
from epitide.data.stream_values import rounded
from epitide.errors import InputError
from epitide.notes import Code, Note

# Growth makes short runs of rising counts, but noise ends them well before twenty.
_RISES_TO_WARN, _RISES_TO_REFUSE, _RISES_IF_NAMED_TOTAL, _RISES_IF_RESET = 7, 20, 3, 10
_MOST_SERIES = 200
_FEWEST_SIGNS_OF_TALLY = 5
_MEASURES = "--measure rate, percent, proportion or concentration"


def query_counts(
    records: Mapping[str, Records],
    streams: tuple[str, ...],
    options: ReadOptions,
    name: str,
    is_named: bool,
) -> Iterator[Note]:
    """Warnings for what is doubtful. Raises for what is very likely wrong.

    `is_named` says that the user chose the columns.
    """
    if options.line_list:
        return
    for number, stream in enumerate(streams):
        column, measure = dict(options.count).get(stream, stream), options.measure_of(stream)
        rows = [part.latest(number, options.arrival) for part in records.values()]
        series = {g: part[~np.isnan(part.value)] for g, part in zip(records, rows, strict=True)}
        if not any(map(len, series.values())):
            yield Note(Code.EMPTY_COLUMN, f"{quoted(column)} has no figures.")
            continue
        exact = np.concatenate([part.value[part.extra(SLACK) == 0] for part in series.values()])
        # Where columns are places or parts, their names say nothing of the figures.
        title = "" if options.group_columns else column
        if options.is_whole(stream):
            yield from _query_rounding(exact, column, options, name)
        if options.resolved:
            continue
        if not dict(options.measure).keys() & {"", stream, without_stratum(stream)}:
            yield from _query_name(title, exact, options, name, is_named)
        yield from _query_blanks(rows, list(series.values()), column, stream, options)
        doubts: list[Note] = []
        if options.cumulative is None and not options.report_date and measure.adds_up:
            doubts += _query_totals(series, column, measure, name, len(streams) > 1)
        elif options.cumulative:
            doubts += _query_falls(list(series.values()), column)
        if vocabulary.is_prevalence(title) and measure.adds_up:
            doubts.append(
                Note(
                    Code.LOOKS_LIKE_PREVALENCE,
                    f"{quoted(column)} sounds like the number of people ill at one time "
                    "(prevalence). That needs a model that observes a compartment, not new cases.",
                )
            )
        # Totals and prevalence are smooth by nature.
        if not (doubts or options.cumulative):
            doubts += _query_smoothing(list(series.values()), column, stream, options)
        yield from doubts


def query_absent_zeros(
    records: Mapping[str, Records], streams: tuple[str, ...], options: ReadOptions
) -> Iterator[Note]:
    """Warn of small counts that are never 0 and skip dates, as a tally of cases does."""
    if options.resolved or options.cumulative:
        return
    for number, stream in enumerate(streams):
        if not options.is_whole(stream) or options.period_of(stream) in periods.LONG:
            continue
        series = [part.latest(number, options.arrival) for part in records.values()]
        if any(((part.value == 0) | (part.extra(SLACK) > 0)).any() for part in series):
            continue
        gaps = [int((np.diff(part.date) > (options.step_days or 1)).sum()) for part in series]
        ones = sum((part.value == 1).sum() for part, n in zip(series, gaps, strict=True) if n)
        if min(sum(gaps), ones) >= _FEWEST_SIGNS_OF_TALLY:
            yield Note(
                Code.MAY_MEAN_ZERO,
                "Dates with no row were read as unknown, but many counts are 1 and none is 0, so "
                "they may mean zero. If so, the estimates are too high.",
                advice="Settle it with --gaps zero or --gaps missing.",
            )
            return


def _query_rounding(values: Floats, column: str, options: ReadOptions, name: str) -> Iterator[Note]:
    fractional = values[np.abs(values - np.round(values)) > 1e-6]
    if not len(fractional):
        return
    nonzero = np.count_nonzero(values)
    erased = int((rounded(fractional) == 0).sum())
    error = np.abs(fractional - rounded(fractional)).sum() / np.abs(values).sum()
    named = vocabulary.named_measure(column)
    advice = f"--measure {named}" if named else _MEASURES
    if named is Measure.PERCENT and values.max() <= 1:
        advice += f", or --measure proportion if {fractional[0]:g} means {fractional[0]:.1%}"
    subject = f"the figures in {quoted(column)}"
    if options.fractions is None and (len(fractional) > max(2, nonzero / 2) or error > 0.15):
        if vocabulary.is_smoothed(column, options.step_days or 1):
            advice += ". If they are a rolling average, use the unsmoothed counts instead"
        raise InputError(
            f"{name}: {subject} are not whole numbers, such as {fractional[0]:g}, so they are not "
            f"counts. Choose a column of counts with --count, or say what they are with {advice}."
        )
    if erased > max(2, nonzero / 2):
        raise InputError(
            f"{name}: rounding would turn {erased:,} of {subject} into zeros, such as "
            f"{fractional[rounded(fractional) == 0][0]:g}. Leave out --fractions, and say what "
            f"they are with {advice}."
        )
    if error > 0.05 or erased > nonzero / 10:
        yield Note(
            Code.COARSE_ROUNDING,
            f"Rounding changes {subject} by {error:.0%} on average and turns {erased:,} into "
            f"zeros, which can hide a trend.",
            advice=f"To keep them as they are, give {advice}.",
        )


def _query_name(
    column: str, values: Floats, options: ReadOptions, name: str, is_named: bool
) -> Iterator[Note]:
    named = vocabulary.named_measure(column)
    if named is None or options.fractions == "keep":
        return
    if named is Measure.PROPORTION and values.max(initial=0) > 1:
        named = Measure.PERCENT
    doubt = Note(
        Code.LOOKS_LIKE_OTHER_MEASURE,
        f"{quoted(column)} sounds like {named.plural}, not counts.",
        advice=f"Give --measure {named} if that is so, or --measure count if not.",
    )
    if options.fractions is None and not is_named and values.max(initial=0) <= named.ceiling:
        raise InputError(f"{name}: {doubt.text}")
    yield doubt


def _query_blanks(
    rows: Sequence[Records],
    series: Sequence[Records],
    column: str,
    stream: str,
    options: ReadOptions,
) -> Iterator[Note]:
    listed, filled = sum(map(len, rows)), sum(map(len, series))
    if listed < 8 or filled > listed / 4:
        return
    # Weekly figures in a daily table leave most rows blank, but they keep time and span the file.
    gaps = np.concatenate([np.diff(part.date) for part in series])
    spanned = gaps.sum() + len(series) * gaps.max(initial=0)
    is_sampled = options.measure_of(stream) is Measure.CONCENTRATION
    regular = len(gaps) > 0 and (is_sampled or np.mean(np.abs(gaps - np.median(gaps)) <= 3) > 0.7)
    if not (regular and spanned >= listed * (options.step_days or 1) / 2):
        yield Note(
            Code.MOSTLY_BLANK,
            f"{quoted(column)} is nearly empty: it has a figure in only {filled:,} of {listed:,} "
            "rows.",
            advice="Check --count or, if a blank means zero, give --zero ''.",
        )


def _query_smoothing(
    series: Sequence[Records], column: str, stream: str, options: ReadOptions
) -> Iterator[Note]:
    step = options.step_days or 1
    grids = []
    for part in [part for part in series if len(part)][:: len(series) // _MOST_SERIES + 1]:
        grids.append(np.full((part.date[-1] - part.date[0]) // step + 1, np.nan))
        grids[-1][(part.date - part.date[0]) // step] = np.where(
            part.extra(SLACK), np.nan, part.value
        )
    signs = [smoothing_shown(grids, step, options.is_whole(stream))]
    gaps = np.concatenate([np.diff(part.date) for part in series])
    spacing = int(np.median(gaps)) if len(gaps) else step
    if (
        vocabulary.is_smoothed(column, spacing, options.measure_of(stream))
        and not options.group_columns
    ):
        signs.insert(0, "the name says so")
    if any(signs):
        yield Note(
            Code.LOOKS_SMOOTHED,
            f"The figures in {quoted(column)} look smoothed: {', and '.join(filter(None, signs))}. "
            "Smoothing makes chance look like a trend, so the results will be late and far too "
            "sure. Use the unsmoothed figures.",
        )


def _query_falls(series: Sequence[Records], column: str) -> Iterator[Note]:
    changes = np.concatenate([_changes(part)[0] for part in series])
    if (changes < 0).sum() > max(3, (changes != 0).sum() / 3):
        said = f"The figures in {quoted(column)} often fall, so"
        yield Note(
            Code.FALLING_TOTALS,
            f"{said} they may not be running totals.",
            whole=f"{said} --cumulative may be wrong.",
        )


def _changes(part: Records) -> tuple[Floats, bool]:
    """From figure to figure, without any resets, and whether there is one at New Year."""
    steps = np.diff(part.value)
    if not 0 < (steps < 0).sum() <= 0.2 * (steps > 0).sum():
        return steps, False
    restarts = resets(part.date, part.value)
    yearly = any(at_new_year(part.date[i - 1], part.date[i]) for i in restarts)
    return np.delete(steps, restarts - 1), yearly


def _query_totals(
    series: Mapping[str, Records], column: str, measure: Measure, name: str, has_others: bool
) -> Iterator[Note]:
    changes, yearly = zip(*map(_changes, series.values()), strict=True)
    rises = max(int((steps > 0).sum()) for steps in changes)
    if not _hardly_falls(np.concatenate(changes)):
        rising = [
            group
            for group, steps in zip(series, changes, strict=True)
            if _hardly_falls(steps) and (steps > 0).sum() >= _RISES_TO_REFUSE
        ]
        if rising:
            yield Note(
                Code.LOOKS_CUMULATIVE,
                f"The figures for {listing(rising)} hardly ever fall, unlike the others. "
                "They were read as new counts; check that they are not running totals.",
            )
        return
    finding = (
        f"figures in {quoted(column)} hardly ever fall{', except at New Year' * any(yearly)}, so "
        "they look cumulative."
    )
    advice = (
        "Give --cumulative if they are running totals, or --no-cumulative if they are new counts."
    )
    if has_others:
        advice += " Either applies to every column, so if these differ, convert this one first."
    # Totals of real counts rise unevenly. A smooth curve is as likely to be a made-up example.
    uneven = any(_is_uneven(steps, measure) for steps in changes)
    enough = _RISES_IF_RESET if any(yearly) else _RISES_TO_REFUSE
    named = vocabulary.is_running_total(column)
    if (named and rises >= _RISES_IF_NAMED_TOTAL) or (uneven and rises >= enough):
        raise InputError(f"{name}: the {finding} {advice}")
    if rises >= _RISES_TO_WARN and (uneven or measure is Measure.COUNT):
        yield Note(Code.LOOKS_CUMULATIVE, f"The {finding}", advice=advice)


def _hardly_falls(steps: Floats) -> bool:
    return bool((steps < 0).sum() <= 0.05 * (steps > 0).sum())


def _is_uneven(rises: Floats, measure: Measure) -> bool:
    """Whether any rise is less than the one before by more than rounding explains."""
    rounding = 1 if measure is Measure.COUNT else 0.3 * np.abs(rises[:-1])
    return bool((np.diff(rises) < -rounding).any())
