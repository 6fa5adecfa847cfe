"""Settle which columns do what, and whether the table is long or wide."""

from epitide.data.messages import listing, quoted
from epitide.data.options import ReadOptions
from epitide.data.reading import columns, date_column, flags, rows, time_labels
from epitide.data.reading.figures import Figures
from epitide.data.reading.long_layout import from_long, is_own_output
from epitide.data.reading.table import Table
from epitide.data.reading.wide_layout import from_wide
from epitide.data.records import IMPORTED
from epitide.errors import InputError
from epitide.notes import Code, Note
from epitide.options.declaring import flag


def extract(table: Table, options: ReadOptions) -> Figures:
    """Every figure in the rows that `--where` keeps; other rows have only their dates, if any."""
    if options.resolved:
        _require_earlier_columns(table, options)
    options = _with_real_names(table, options)
    taken = {*_side_columns(options), *dict(options.where)}
    counted = {table.find(column) or "" for _, column in options.count}
    date = date_column.choose(table, options, (taken - set(dict(options.where))) | counted)
    if date is None:
        return from_wide(table, options)
    if date in (options.vintage, options.report_date):
        raise InputError(f"{quoted(date)} cannot be both --date and {flag(options.arrival)}.")
    parts = time_labels.date_parts(table, date) or [date]
    table.notes.append(Note(Code.DATE_COLUMNS, f"Dates are from {listing(parts)}."))
    table, options = time_labels.spelt_out(table, date, options.changed(date=date))
    taken |= set(parts)
    if not options.line_list:
        marks = flags.find_flag(table.rows(rows.has_date(table, date)), taken | counted, options)
        taken |= {marks} if marks else set()
        # Dates of arrival tell more than a flag does.
        options = options.changed(flag_column=marks if options.arrival == "none" else None)
        if is_own_output(table) and not options.count:
            options = options.changed(count=(("", "value"),))
        options = columns.with_counts(table, options, taken)
    return from_long(rows.without_remarks(table, date, options), date, options)


def _side_columns(options: ReadOptions) -> list[str]:
    named = [*options.series_columns, options.vintage, options.report_date, options.imported]
    return [*filter(None, named), *dict(options.denominator).values()]


def _require_earlier_columns(table: Table, options: ReadOptions) -> None:
    counts = [name for _, name in options.count] if options.date else []
    for name in filter(
        None, [options.date, *_side_columns(options), *counts, *dict(options.where)]
    ):
        if not table.find(name):
            raise InputError(
                f"{table.name} has no column {quoted(name)}, which the run was fitted with. It "
                f"has {listing(table.names)}. Rename the column as it was, or fit again."
            )


def _with_real_names(table: Table, options: ReadOptions) -> ReadOptions:
    named: dict[str, str | tuple[str, ...]] = {
        name: table.require(getattr(options, name), flag(name))
        for name in ("vintage", "report_date", "imported", "stratum")
        if getattr(options, name)
    }
    if groups := tuple(dict.fromkeys(table.require(n, "--group") for n in options.grouped_by)):
        named["group"] = groups if len(groups) > 1 else groups[0]
    if named.get("stratum") in groups:
        raise InputError(f"'{named['stratum']}' cannot be both --group and --stratum. Drop one.")
    where = tuple((table.require(column, "--where"), value) for column, value in options.where)
    out_of = tuple((s, table.require(column, "--denominator")) for s, column in options.denominator)
    if is_own_output(table) and not options.resolved:
        if not (options.group or options.duplicates):
            named["group"] = "group"
        if IMPORTED in table.names:
            named["imported"] = IMPORTED
    return options.changed(where=where, denominator=out_of, **named)
