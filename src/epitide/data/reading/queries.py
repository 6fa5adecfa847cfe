"""Query figures that do not look like new cases in each period."""

from collections.abc import Iterator, Mapping

import numpy as np

from epitide.arrays import Floats
from epitide.data.messages import listing, quoted
from epitide.data.options import ReadOptions
from epitide.data.reading import vocabulary
from epitide.data.records import Records
from epitide.errors import InputError
from epitide.notes import Code, Note

# Growth makes short runs of rising counts, but noise ends them well before twenty.
_RISES_TO_WARN, _RISES_TO_REFUSE, _RISES_IF_NAMED_TOTAL = 7, 20, 3


def query_counts(
    records: Mapping[str, Records], streams: tuple[str, ...], options: ReadOptions, name: str
) -> Iterator[Note]:
    """Warnings for what is doubtful. Raises for what is very likely wrong."""
    if options.line_list:
        return
    for number, stream in enumerate(streams):
        column = dict(options.count).get(stream, stream)
        series = [part.latest(number, options.arrival)[1] for part in records.values()]
        series = [values[~np.isnan(values)] for values in series]
        subject = f"the figures in {quoted(column)}"
        if not any(map(len, series)):
            yield Note(Code.EMPTY_COLUMN, f"{quoted(column)} has no figures.")
            continue
        _check_whole(np.concatenate(series), subject, options, name)
        if options.resolved:
            continue
        if options.cumulative is None and not options.report_date:
            yield from _query_totals(dict(zip(records, series, strict=True)), column, name)
        elif options.cumulative:
            changes = np.concatenate([np.diff(values) for values in series])
            if (changes < 0).sum() > max(3, (changes != 0).sum() / 3):
                yield Note(
                    Code.FALLING_TOTALS,
                    f"The figures in {quoted(column)} often fall, so --cumulative may be wrong.",
                )
        if vocabulary.mentions(column, vocabulary.PREVALENCE):
            yield (
                Note(
                    Code.LOOKS_LIKE_PREVALENCE,
                    f"{quoted(column)} sounds like the number of people ill at one time "
                    "(prevalence). That needs a model that observes a compartment, not new cases.",
                )
            )


def _check_whole(values: Floats, subject: str, options: ReadOptions, name: str) -> None:
    fractional = values[np.abs(values - np.round(values)) > 1e-6]
    if options.fractions is None and len(fractional) > max(2, np.count_nonzero(values) / 2):
        raise InputError(
            f"{name}: most of {subject} are not whole numbers, such as {fractional[0]:g}, so they "
            "look like rates or averages. Choose a column of counts with --count, or give "
            "--fractions round (or keep, for a model of real values)."
        )


def _query_totals(series: Mapping[str, Floats], column: str, name: str) -> Iterator[Note]:
    changes = [np.diff(values) for values in series.values()]
    every = np.concatenate(changes)
    rises = max(int((steps > 0).sum()) for steps in changes)
    if not _hardly_falls(every):
        rising = [
            group
            for group, steps in zip(series, changes, strict=True)
            if _hardly_falls(steps) and (steps > 0).sum() >= _RISES_TO_REFUSE
        ]
        if rising:
            yield (
                Note(
                    Code.LOOKS_CUMULATIVE,
                    f"The figures for {listing(rising)} hardly ever fall, unlike the others. "
                    "They were read as new counts; check that they are not running totals.",
                )
            )
        return
    question = (
        f"figures in {quoted(column)} hardly ever fall, so they look cumulative. Give "
        "--cumulative if they are running totals, or --no-cumulative if they are new counts."
    )
    named = vocabulary.mentions(column, vocabulary.RUNNING)
    # Totals of real counts rise unevenly. A smooth curve is as likely to be a made-up example.
    uneven = any(_is_uneven(steps) for steps in changes)
    if (named and rises >= _RISES_IF_NAMED_TOTAL) or (uneven and rises >= _RISES_TO_REFUSE):
        raise InputError(f"{name}: the {question}")
    if rises >= _RISES_TO_WARN:
        yield Note(Code.LOOKS_CUMULATIVE, f"The {question}")


def _hardly_falls(steps: Floats) -> bool:
    return bool((steps < 0).sum() <= 0.05 * (steps > 0).sum())


def _is_uneven(rises: Floats) -> bool:
    return bool((np.diff(rises) < -1).any())
