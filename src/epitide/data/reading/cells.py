"""The figures in a column, of which some may be suppressed or marked."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epitide.arrays import Floats
from epitide.data.measures import Measure
from epitide.data.messages import figure, quoted
from epitide.data.options import ReadOptions
from epitide.data.reading.numbers import Censored, censored, is_number, numbers_in, to_number
from epitide.data.reading.parsing import cell_number
from epitide.data.reading.table import Table, plain
from epitide.errors import InputError
from epitide.formatting import plural
from epitide.notes import Code, Note

_DASHES = ("-", "--", "–", "—")


class Cells(NamedTuple):
    value: Floats
    """NaN where unknown; the middle of the interval where suppressed."""
    slack: Floats
    """Half the width of that interval."""


def figure_column(table: Table, name: str, measure: Measure, options: ReadOptions) -> Cells:
    if name in table.merged_numbers:
        raise InputError(
            f"{table.name}, row {table.merged_numbers[name]}, column {quoted(name)}: one figure "
            "is merged across several cells, so it is unclear which it is for. Unmerge them."
        )
    texts, codes = table[name]
    ends = np.array([_ends(table, name, text, measure, options) for text in texts])
    for i in np.flatnonzero(ends[:, 0] > measure.ceiling)[:1]:
        remedy = "give --measure percent" if ends[i, 0] <= 100 else "check --count and --measure"
        raise InputError(
            f"{table.cell_place(name, texts[i])} is over {measure.ceiling:g}, which "
            f"{measure.plural} cannot be. Correct it, or {remedy}."
        )
    low, high = ends[:, 0], np.minimum(ends[:, 1], measure.ceiling)
    return Cells(((low + high) / 2)[codes], np.nan_to_num((high - low) / 2)[codes])


def _ends(
    table: Table, name: str, text: str, measure: Measure, options: ReadOptions
) -> tuple[float, float]:
    is_named = text in options.zero or text in options.missing
    if text.endswith("%") and measure is not Measure.PERCENT and not is_named:
        raise InputError(f"{table.cell_place(name, text)} is a percentage. Give --measure percent.")
    bare = text.removesuffix("%").rstrip()
    limits = None if is_named else censored(bare)
    if limits is None:
        value = cell_number(table, name, text, options, bare)
        return value, value
    low = cell_number(table, name, text, options, limits.low) if limits.low else 0.0
    high = _high_end(table, name, text, limits, options)
    if measure is Measure.COUNT and options.fractions != "keep":
        low, high = np.ceil(low), np.floor(high) if limits.includes_high else np.ceil(high) - 1
    if not low <= high:
        raise InputError(
            f"{table.cell_place(name, text)} is an interval that holds no {measure}. Correct it, "
            f"or give --missing {quoted(text)} to treat it as unknown."
        )
    return low, high


def _high_end(table: Table, name: str, text: str, limits: Censored, options: ReadOptions) -> float:
    if limits.high:
        return cell_number(table, name, text, options, limits.high)
    limit = dict(options.detection_limits).get(name)
    if limit is None:
        raise InputError(
            f"{table.cell_place(name, text)} does not say what the limit is. Write it as in "
            f"'<0.5', or give --zero {quoted(text)} or --missing {quoted(text)}."
        )
    return limit


def with_detection_limits(table: Table, names: Sequence[str], options: ReadOptions) -> ReadOptions:
    """A cell that says only `<LOD` lies below the smallest figure that was measured."""
    known = dict(options.detection_limits)
    for name in names:
        texts = [t for t in table[name].texts if t not in (*options.zero, *options.missing)]
        unstated = [text for text in texts if (limits := censored(text)) and not limits.high]
        if not unstated or name in known:
            continue
        stated = (to_number(n, options.decimal or "point") for t in texts for n in numbers_in(t))
        if smallest := min((value for value in stated if value and value > 0), default=0):
            known[name] = smallest
            table.notes.append(
                Note(
                    Code.DETECTION_LIMIT_ASSUMED,
                    f"{quoted(unstated[0])} in {quoted(name)} gives no limit, so it was taken as "
                    f"below {figure(smallest)}, the column's smallest figure. If you know the "
                    "limit, write it in those cells, as in '<0.5'.",
                )
            )
    return options.changed(detection_limits=tuple(known.items()))


def with_marks_from_flags(table: Table, name: str, options: ReadOptions) -> Table:
    """Fill blanks from a column such as `Current week, flag`, in which `-` means no cases."""
    flag = next((n for n in table.names if plain(n) == f"{plain(name)}flag"), None)
    if flag is None or "" not in table[name].texts:
        return table
    cells, marks = table[name].cells(), table[flag].cells()
    dashed = (cells == "") & (marks == "-") & ("-" not in options.missing)
    telling = table[flag].spread(t in options.zero or bool(censored(t)) for t in table[flag].texts)
    if dashed.any():
        table.notes.append(
            Note(
                Code.ZERO_MARKS,
                f"Took {plural(int(dashed.sum()), 'blank')} in {quoted(name)} for zero, as "
                f"{quoted(flag)} marks them '-'.",
                advice="If that means unknown, give --missing -.",
            )
        )
    filled = np.where(dashed, "0", np.where((cells == "") & telling, marks, cells))
    return table.with_column(name, filled.tolist())


def query_fractions(table: Table, name: str, values: Floats) -> None:
    """Percentages that never exceed 1 may be proportions, and so read 100 times too small."""
    largest = np.nanmax(values, initial=0)
    if not 0 < largest <= 1 or any(text.endswith("%") for text in table[name].texts):
        return
    said = f"The largest figure in {quoted(name)} is read as {largest:.3g}%."
    remedy = f"If it means {100 * largest:.3g}%, give --measure proportion."
    # Many true percentages are this small, so it takes the workbook's format to cast doubt.
    if table.shows_percent:
        why = "A cell that a workbook displays as a percentage holds a fraction."
        table.notes.append(Note(Code.LOOKS_LIKE_OTHER_MEASURE, f"{said} {why}", advice=remedy))
    else:
        table.notes.append(Note(Code.MEASURE, said, advice=remedy))


def query_marks(table: Table, names: Sequence[str], measure: Measure, options: ReadOptions) -> None:
    """Say what was made of marks that some publishers use for zero and others for unknown."""
    texts = {text for name in names for text in table[name].texts}
    for text in sorted(texts & set(options.zero)):
        said = f"Read {quoted(text)} as zero"
        table.notes.append(Note(Code.ZERO_MARKS, f"{said}.", whole=f"{said} (--zero)."))
    marks = (*_DASHES, "nd") if measure is Measure.CONCENTRATION else _DASHES
    doubtful = sorted(t for t in texts - {*options.zero, *options.missing} if t.lower() in marks)
    # A table that prints its zeros means something else by a dash.
    if doubtful and not any(is_number(t) and to_number(t, "point") == 0 for t in texts):
        mark = quoted(doubtful[0])
        table.notes.append(
            Note(
                Code.MAY_MEAN_ZERO,
                f"{mark} was read as unknown, but no figure is 0, so it may mean zero.",
                advice=f"Settle it with --zero {mark} or --missing {mark}.",
            )
        )
