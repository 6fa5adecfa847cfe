"""Rows that give the same date twice."""

import numpy as np
import pandas as pd

from epitide.data.days import date_of, day_of
from epitide.data.measures import Measure
from epitide.data.messages import listing, quoted
from epitide.data.options import ReadOptions
from epitide.data.reading import columns, date_column
from epitide.data.reading.figures import Figures
from epitide.data.records import BLANKS, DENOMINATOR, ROWS, SLACK
from epitide.errors import InputError
from epitide.formatting import plural
from epitide.notes import Code, Note

KEY = ["group", "stream", "date", "arrived"]
# With these and no 0, a file has left out its zeros.
_FEWEST_ONES = 3


def with_omitted_zeros(options: ReadOptions, frame: pd.DataFrame) -> ReadOptions:
    """The first file settles whether an absent row is a zero."""
    if options.duplicates != "sum" or options.omits_zeros is not None:
        return options
    ones, zeros = (int((frame["value"] == value).sum()) for value in (1, 0))
    return options.changed(omits_zeros=ones >= _FEWEST_ONES and not zeros)


def combine(figures: Figures, frame: pd.DataFrame) -> pd.DataFrame:
    """One row for each key, by the rule that the user chose."""
    options = figures.options
    if _needs_every_row(figures):
        frame = frame.assign(**{ROWS: 1.0})
    repeated = frame.duplicated(KEY, keep=False)
    if not repeated.any():
        return frame
    rule = "sum" if options.line_list else options.duplicates
    if rule is None:
        if not _are_parts(figures, frame[repeated]):
            used = frame["date"] >= (day_of(options.from_) if options.from_ else -np.inf)
            if (repeated & used).any():
                raise _refusal(figures, frame[repeated & used])
            return frame[~repeated]
        rule = "sum"
    elif options.duplicates == "sum" and _has_total(frame[repeated]):
        figures.table.notes.append(
            Note(
                Code.TOTAL_AMONG_ROWS,
                "One row of each date looks like the total of the others, so the sum counts "
                "cases twice.",
                advice="Choose rows with --where.",
            )
        )
    if rule == "sum":
        _require_addable(figures, frame[repeated])
        _query_rates(figures, frame[repeated])
        single = added_up(frame, options)
    else:
        single = frame.drop_duplicates(KEY, keep=rule)
    if not options.line_list:
        done = "Added up the rows" if rule == "sum" else f"Kept the {rule} row"
        dates = plural(len(frame[repeated].drop_duplicates(KEY)), "value")
        figures.table.notes.append(
            Note(Code.DUPLICATE_DATES, f"{done} for {dates} that had several.")
        )
    return single


def _needs_every_row(figures: Figures) -> bool:
    """Whether rows are added up, and an absent one is neither a zero nor a part yet to arrive."""
    options = figures.options
    if options.gaps == "zero" or options.report_date:
        return False
    if figures.wide:
        return options.duplicates in (None, "sum")
    return options.duplicates == "sum" and (bool(options.cumulative) or not options.omits_zeros)


def added_up(frame: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """One row for each key. Shares are averaged, each weighted by its denominator."""
    numbers = ["value", *(name for name in BLANKS if name in frame)]
    parts = frame.assign(gap=frame["value"].isna())
    shares = [s for s, _ in options.denominator if options.measure_of(s).is_share]
    if DENOMINATOR in frame:
        parts["lacking"] = frame[DENOMINATOR].isna() & ~parts["gap"]
        total = parts.groupby(KEY, sort=False)[DENOMINATOR].transform("sum")
        weight = (parts[DENOMINATOR] / total).where(parts["stream"].isin(shares)).fillna(1)
        for name in {"value", SLACK} & set(numbers):
            parts[name] *= weight
    rules = dict.fromkeys([*numbers, "gap", *(["lacking"] if DENOMINATOR in frame else [])], "sum")
    single = parts.groupby(KEY, sort=False, as_index=False).agg(rules | {"row": "first"})
    if options.gaps != "zero":
        single.loc[single["gap"] > 0, "value"] = np.nan
    if DENOMINATOR in frame:
        single.loc[single["lacking"] > 0, DENOMINATOR] = np.nan
    return single


def _require_addable(figures: Figures, repeated: pd.DataFrame) -> None:
    unweighted = repeated[repeated["value"].notna()]
    if DENOMINATOR in repeated:
        unweighted = unweighted[unweighted[DENOMINATOR].isna()]
    for stream, row in unweighted.groupby("stream")["row"].first().items():
        measure = figures.options.measure_of(str(stream))
        if not measure.adds_up:
            weights = "give each row's --denominator, " if measure.is_share else ""
            raise InputError(
                f"{figures.table.place(row)}: its date has several rows, and {measure.plural} "
                f"cannot be added up. Instead of --duplicates sum, {weights}choose rows with "
                "--where, or split them with --group."
            )


def _query_rates(figures: Figures, repeated: pd.DataFrame) -> None:
    streams = repeated["stream"].unique()
    if any(figures.options.measure_of(stream) is Measure.RATE for stream in streams):
        figures.table.notes.append(
            Note(
                Code.RATES_ADDED,
                "Rates of several rows were added up, which is right only if they are all out of "
                "the same population.",
                advice="For different places or ages, add up their counts instead, or choose "
                "rows with --where.",
            )
        )


def _has_total(repeated: pd.DataFrame) -> bool:
    dates = repeated[repeated["value"] > 0].groupby(KEY)["value"].agg(["max", "sum", "size"])
    dates = dates[dates["size"] > 2]
    halves = np.isclose(2 * dates["max"], dates["sum"], rtol=0.01)
    return len(dates) > 2 and bool(halves.mean() > 0.8)


def _first_clash(repeated: pd.DataFrame) -> pd.DataFrame:
    return repeated[(repeated[KEY] == repeated[KEY].iloc[0]).all(axis=1)]


def _telling_columns(figures: Figures, rows: pd.Series) -> list[str]:
    """The columns in which these rows differ, other than counts."""
    table = figures.table
    counts = {name for _, name in (*figures.options.count, *figures.options.denominator)} | set(
        date_column.date_headers(table)
    )
    differing = [
        name
        for name in table.names
        if name not in counts and len(set(table[name].codes[rows.to_numpy()])) > 1
    ]
    return [name for name in differing if not columns.is_numeric(table, name)] or differing


def _are_parts(figures: Figures, repeated: pd.DataFrame) -> bool:
    """Whether a wide table's rows are the provinces of a place, with no total among them."""
    options = figures.options
    are_counts = all(kind == Measure.COUNT for _, kind in options.measure)
    if not (figures.wide and are_counts and (options.group or options.where)):
        return False
    for _, place in repeated.groupby("group", sort=False):
        sums = place.groupby("row")["value"].sum()
        names = _telling_columns(figures, sums.index.to_series())
        labels = {tuple(figures.table.cell(name, row) for name in names) for row in sums.index}
        has_total = sums.max() > 0 and np.isclose(2 * sums.max(), sums.sum(), rtol=0.01)
        if has_total or len(labels) < len(sums) or len(sums) == 1:
            return False
    return True


def _refusal(figures: Figures, repeated: pd.DataFrame) -> InputError:
    table, clash = figures.table, _first_clash(repeated)
    lines = " and ".join(str(table.lines[row]) for row in clash["row"].iloc[:2])
    group = f" for {quoted(clash['group'].iloc[0])}" if figures.options.group else ""
    names = _telling_columns(figures, clash["row"])
    remedies = []
    if names:
        remedies.append(
            f"They differ in {listing(names, 4)}: split them with --group COLUMN, or choose with "
            "--where COLUMN=VALUE. For a model with strata, give --stratum COLUMN."
        )
    if figures.wide and (figures.options.group or figures.options.where):
        remedies.append("They were not added up, as one may repeat another or be their total.")
    if any(date_column.holds_dates(table, name) for name in names):
        remedies.append("If a column says when rows arrived, give --vintage or --report-date.")
    return InputError(
        f"{table.name} has duplicate dates: {date_of(clash['date'].iloc[0])}{group} is on "
        f"{table.row_word}s {lines}. {' '.join([*remedies, ''])}To combine such rows, give "
        "--duplicates sum, first or last; if each row is one case, give --line-list."
    )
