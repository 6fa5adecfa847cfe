"""The columns that go with the figures: denominators and imported cases."""

from collections.abc import Sequence

import numpy as np

from epitide.arrays import Floats
from epitide.data.measures import Measure
from epitide.data.messages import listing, quoted
from epitide.data.options import ReadOptions
from epitide.data.reading.cells import Cells, figure_column
from epitide.data.reading.table import Table, plain
from epitide.errors import InputError, suggestion
from epitide.formatting import plural
from epitide.notes import Code, Note

_Pairs = tuple[tuple[str, str], ...]
_IMPORTED = ("1", "true", "yes", "y", "imported", "import", "abroad", "travel")
_LOCAL = ("0", "false", "no", "n", "local", "domestic", "autochthonous", "", "na", "unknown")


def with_stream_names(options: ReadOptions, streams: Sequence[str]) -> ReadOptions:
    """The options that go by stream, checked. A stream may also be called by its column."""
    by_column = {plain(column): stream for stream, column in options.count}

    def named(pairs: _Pairs, flag: str) -> _Pairs:
        found = []
        for given, value in pairs:
            stream = given if not given or given in streams else by_column.get(plain(given))
            if stream is None and not options.resolved:
                hint = suggestion(given, streams)
                raise InputError(f"{flag} {given}={value}: there is no stream '{given}'. {hint}")
            found.append((given if stream is None else stream, value))
        return tuple(found)

    denominator = named(options.denominator, "--denominator")
    if "" in dict(denominator) and len(streams) > 1:
        raise InputError(
            f"There are several streams, {listing(streams)}, so say which has the denominator: "
            "--denominator STREAM=COLUMN."
        )
    denominator = tuple((stream or streams[0], column) for stream, column in denominator)
    if len(dict(denominator)) < len(denominator):
        raise InputError("--denominator is given twice for one stream. Keep one.")
    options = options.changed(measure=named(options.measure, "--measure"), denominator=denominator)
    if isinstance(options.period, tuple):
        options = options.changed(period=named(options.period, "--period"))
    _check_roles(options, streams)
    return options


def _check_roles(options: ReadOptions, streams: Sequence[str]) -> None:
    for stream, column in options.denominator:
        measure = options.measure_of(stream)
        if measure in (Measure.RATE, Measure.CONCENTRATION):
            raise InputError(
                f"--denominator is for counts and shares, and {stream} has {measure.plural}. Drop "
                "it, or give the column of counts without --measure."
            )
        if (stream, column) in options.count:
            raise InputError(f"{quoted(column)} cannot be both --count and its --denominator.")
    if options.imported in [column for _, column in options.count]:
        raise InputError(f"{quoted(options.imported or '')} cannot be both --count and --imported.")
    if options.imported and not options.measure_of(streams[0]).adds_up:
        raise InputError(
            f"--imported is for counts or rates, and {streams[0]} has "
            f"{options.measure_of(streams[0]).plural}. Drop it."
        )


def denominators(table: Table, stream: str, figures: Cells, options: ReadOptions) -> Floats:
    """NaN where there is none, or only a suppressed one."""
    name = dict(options.denominator)[stream]
    cells = figure_column(table, name, Measure.COUNT, options)
    out_of = np.where(cells.slack > 0, np.nan, cells.value)
    # A part of a count may be a correction, and is checked once the parts are added up.
    if not options.report_date:
        _refuse_negative(table, name, out_of)
        is_count = options.measure_of(stream) is Measure.COUNT
        for row in np.flatnonzero((figures.value - figures.slack > out_of) & is_count)[:1]:
            raise InputError(
                f"{table.place(row)}: the count of {stream}, {figures.value[row]:,.12g}, is more "
                f"than its denominator, {out_of[row]:,.12g} in {quoted(name)}. Correct the row or, "
                "if the figures are already shares, give --measure percent."
            )
    lacking = np.isnan(out_of) & ~np.isnan(figures.value)
    if lacking.any():
        table.notes.append(
            Note(
                Code.MISSING_DENOMINATORS,
                f"{quoted(name)} has no exact denominator for "
                f"{plural(int(lacking.sum()), 'figure')}, the first at {table.row_word} "
                f"{table.lines[np.argmax(lacking)]}.",
            )
        )
    return out_of


def imported_cases(table: Table, name: str, measure: Measure, options: ReadOptions) -> Floats:
    """A blank is none, and a suppressed cell its middle."""
    cases = np.nan_to_num(figure_column(table, name, measure, options).value)
    if not options.report_date:
        _refuse_negative(table, name, cases)
    return cases


def is_imported(table: Table, name: str) -> Floats:
    """For a line list: 1 for each case that its column calls imported."""
    for text in table[name].texts:
        if text.lower().removesuffix(".0") not in (*_IMPORTED, *_LOCAL):
            raise InputError(
                f"{table.cell_place(name, text)} does not say whether the case was imported "
                "(--imported). Write yes or no, 1 or 0, or imported or local."
            )
    marks = (text.lower().removesuffix(".0") in _IMPORTED for text in table[name].texts)
    return table[name].spread(marks).astype(float)


def _refuse_negative(table: Table, name: str, values: Floats) -> None:
    for row in np.flatnonzero(values < 0)[:1]:
        raise InputError(
            f"{table.place(row)}, column {quoted(name)}: {values[row]:g} is negative. Correct it, "
            "or leave the cell empty."
        )
