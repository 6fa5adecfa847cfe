"""The figures in a table with a row for each date, or for each case."""

import numpy as np
import pandas as pd

from epitide.arrays import Floats, Integers
from epitide.data.frames import COLUMNS, FURTHER_COLUMNS
from epitide.data.measures import Measure
from epitide.data.messages import listing, quoted
from epitide.data.options import DEFAULT_STREAM, ReadOptions
from epitide.data.reading import cells, columns, companions, flags, onsets, parsing, rows
from epitide.data.reading.cells import Cells
from epitide.data.reading.figures import Figures
from epitide.data.reading.groups import group_names, with_labels_filled_down
from epitide.data.reading.line_lists import query_cases
from epitide.data.reading.numbers import is_missing
from epitide.data.reading.table import Table
from epitide.data.reading.year_wraps import query_split_winter, refuse_wraps
from epitide.data.records import DENOMINATOR, FLAGGED, IMPORTED, SLACK, Mask
from epitide.formatting import plural
from epitide.notes import Code, Note


def is_own_output(table: Table) -> bool:
    """Whether `epitide read` printed it."""
    names = table.names
    return tuple(names[:4]) == COLUMNS and set(names[4:]) <= set(FURTHER_COLUMNS)


def from_long(whole: Table, date: str, options: ReadOptions) -> Figures:
    arrival = options.vintage or options.report_date
    undated = np.zeros(len(whole), dtype=bool)
    if arrival and options.line_list:
        whole, undated = _with_stand_in_dates(whole, date, arrival, options.resolved)
    days, options = parsing.date_columns(whole, [date, *filter(None, [arrival])], options)
    if not options.line_list:
        whole = with_labels_filled_down(whole, days[0], options)
    kept = rows.matching(whole, options.where)
    table = whole.rows(kept)
    keys = {"date": days[0][kept], "arrived": days[-1][kept], "row": np.arange(len(table))}
    groups = group_names(table, options)
    if options.line_list:
        piece, options = _cases(table, groups, keys, undated[kept], options)
        pieces = [piece]
    else:
        series = pd.factorize(groups)[0]
        if options.stratum:
            series = series * len(table) + table[options.stratum].codes
        refuse_wraps(keys["date"], series, table.place, options)
        query_split_winter(table, keys["date"])
        table, options = _with_numbers_settled(table, options)
        pieces = _count_pieces(table, groups, keys, options)
    if options.flag_column:
        flagged = flags.flagged_rows(table, options.flag_column).astype(float)
        pieces = [piece.assign(**{FLAGGED: flagged[piece["row"]]}) for piece in pieces]
    elif options.incomplete is None and not arrival:
        flags.query_footnote_marks(table, [date, *dict(options.count).values()], keys["date"])
    others = pd.DataFrame({"date": days[0][~kept], "arrived": days[-1][~kept], "row": -1})
    frame = pd.concat([*pieces, others.drop_duplicates()] if len(others) else pieces)
    return Figures(table, options, frame.reset_index(drop=True))


def _with_stand_in_dates(
    table: Table, date: str, arrival: str, is_update: bool
) -> tuple[Table, Mask]:
    """Without cases that have no report date. Those with only that have it as their date too."""
    unreported = table[arrival].spread(map(is_missing, table[arrival].texts))
    if not unreported.all():
        rows.note_undated(table, unreported, arrival)
        table = table.rows(~unreported)
    undated = table[date].spread(map(rows.is_undated, table[date].texts))
    # A first file with no date at all has the wrong column, and is refused for it.
    if undated.any() and (is_update or not undated.all()):
        stand_ins = np.where(undated, table[arrival].cells(), table[date].cells())
        table = table.with_column(date, stand_ins.tolist())
    return table, undated


def _cases(
    table: Table, groups: pd.Series, keys: dict[str, Integers], undated: Mask, options: ReadOptions
) -> tuple[pd.DataFrame, ReadOptions]:
    table.notes.append(Note(Code.LINE_LIST, f"Each of {plural(len(table), 'row')} is one case."))
    table.notes += query_cases(table, keys["date"], options)
    options = companions.with_stream_names(options, [DEFAULT_STREAM])
    cases = pd.DataFrame({"group": groups, "stream": DEFAULT_STREAM, "value": 1.0, **keys})
    if options.report_date:
        cases["date"], options = onsets.imputed_dates(table, cases, undated, options)
    if options.imported:
        cases[IMPORTED] = companions.is_imported(table, options.imported)
        cases["value"] -= cases[IMPORTED]
        said = f"{quoted(options.imported)} marks {plural(int(cases[IMPORTED].sum()), 'case')}"
        table.notes.append(Note(Code.COUNT_COLUMNS, f"{said} as imported; the others are counted."))
    return cases, options


def _with_numbers_settled(table: Table, options: ReadOptions) -> tuple[Table, ReadOptions]:
    own = is_own_output(table)
    streams = table["stream"].texts if own else list(dict(options.count))
    if own and DENOMINATOR in table.names and not options.denominator:
        filled = table["stream"].cells()[table[DENOMINATOR].cells() != ""]
        options = options.changed(denominator=tuple((s, DENOMINATOR) for s in sorted(set(filled))))
    options = companions.with_stream_names(options, streams)
    counts = [name for _, name in options.count]
    for name in counts:
        table = cells.with_marks_from_flags(table, name, options)
    if own and {"low", "high"} <= set(table.names):
        low, high = table["low"].cells(), table["high"].cells()
        stated = np.where(low != "", low + "-" + high, table["value"].cells())
        table = table.with_column("value", stated.tolist())
    further = [*dict(options.denominator).values(), *filter(None, [options.imported])]
    options = options.changed(decimal=parsing.settle_decimal(table, [*counts, *further], options))
    return table, cells.with_detection_limits(table, counts, options)


def _count_pieces(
    table: Table, groups: pd.Series, keys: dict[str, Integers], options: ReadOptions
) -> list[pd.DataFrame]:
    _note_columns(table, options)
    if is_own_output(table):
        return [
            _piece(table.rows(at), stream, "value", options).assign(
                group=groups.to_numpy()[at], **{name: key[at] for name, key in keys.items()}
            )
            for stream in table["stream"].texts
            for at in [table["stream"].cells() == stream]
        ]
    pairs = dict(options.count).items() if options.sum_columns else options.count
    pieces = []
    for stream, name in pairs:
        piece = _piece(table, stream, name, options)
        piece = piece.assign(group=name if options.group_columns else groups, **keys)
        blank = piece["value"].isna().to_numpy()
        if options.report_date:
            piece = piece[~blank]
        elif options.vintage and blank.any():
            # A row that publishes another column does not withdraw this one by leaving it blank.
            piece = piece[~(blank & rows.has_numbers(table, _rivals(table, options)))]
        pieces.append(piece)
    for stream in dict(options.count):
        names = [name for owner, name in options.count if owner == stream]
        cells.query_marks(table, names, options.measure_of(stream), options)
    return pieces


def _piece(table: Table, stream: str, name: str, options: ReadOptions) -> pd.DataFrame:
    """One stream's figures, and what goes with them."""
    measure = options.measure_of(stream)
    if options.sum_columns:
        figures = _sum_of_columns(table, stream, options)
    else:
        figures = cells.figure_column(table, name, measure, options)
    if measure is Measure.PERCENT and not (options.resolved or options.group_columns):
        cells.query_fractions(table, name, figures.value)
    numbers: dict[str, Floats] = {"value": figures.value}
    if figures.slack.any():
        numbers[SLACK] = figures.slack
    if stream in dict(options.denominator):
        numbers[DENOMINATOR] = companions.denominators(table, stream, figures, options)
    if options.imported and (stream == options.count[0][0] or is_own_output(table)):
        numbers[IMPORTED] = companions.imported_cases(table, options.imported, measure, options)
    return pd.DataFrame({"stream": stream, **numbers})


def _rivals(table: Table, options: ReadOptions) -> list[str]:
    taken = {options.date, *options.series_columns, options.vintage, *dict(options.where)}
    found = columns.count_candidates(table, {name for name in taken if name})
    return [*found, *(name for _, name in options.count)]


def _sum_of_columns(table: Table, stream: str, options: ReadOptions) -> Cells:
    """A sum with an unknown part is unknown, unless absent means zero."""
    measure = options.measure_of(stream)
    names = [name for owner, name in options.count if owner == stream]
    parts = np.array([cells.figure_column(table, name, measure, options) for name in names])
    return Cells(*(np.nansum(parts, axis=0) if options.gaps == "zero" else parts.sum(axis=0)))


def _note_columns(table: Table, options: ReadOptions) -> None:
    names = [name for _, name in options.count]
    if options.sum_columns:
        said = [f"Counts are the sum of {listing(names, 20)}."]
    elif options.group_columns:
        said = [f"Each of {listing(names)} is a group."]
    else:
        said = [
            f"The {options.measure_of(stream).plural} of {stream} are from {quoted(name)}."
            for stream, name in options.count
        ]
    for stream, name in options.denominator:
        verb = "are out of" if options.measure_of(stream) is Measure.COUNT else "are shares of"
        said.append(f"The figures of {stream} {verb} {quoted(name)}.")
    if options.imported:
        said.append(f"Imported cases are from {quoted(options.imported)}, on top of the counts.")
    table.notes += [Note(Code.COUNT_COLUMNS, text) for text in said]
    if options.sum_columns and options.measure_of(options.count[0][0]) is Measure.RATE:
        table.notes.append(
            Note(
                Code.RATES_ADDED,
                "Rates of several columns were added up, which is right only if they are all out "
                "of the same population.",
                advice="For different places, give --group-columns instead.",
            )
        )
