"""Join a newer file's records to the older ones, whether it is whole or has only new rows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from epitide.arrays import Floats
from epitide.data.names import JOINER, identity
from epitide.data.options import ReadOptions
from epitide.data.partial_sums import require_whole_dates
from epitide.data.records import IMPORTED, ROWS, Mask, Records, overlaid
from epitide.errors import InputError
from epitide.notes import Code, Note, Severity
from epitide.options.declaring import flag

Groups = Mapping[str, Records]

# A file that repeats this share of the older one is a new edition, so what it lacks was removed.
_EDITION_SHARE = 0.8
# Fewer cases than this can match earlier ones by chance.
_FEWEST_REPEATED_CASES = 20
_FEW_CORRECTED_CASES = 2
_ABOUT_THE_END = (Code.PARTIAL_WEEK, Code.MAY_BE_INCOMPLETE, Code.LINE_LIST_EXTENDED)


def require_same_kind(older: ReadOptions, newer: ReadOptions, streams: Iterable[str]) -> None:
    for stream in streams:
        if older.measure_of(stream) is not newer.measure_of(stream):
            raise InputError(
                f"The earlier figures of {stream} are {older.measure_of(stream).plural}, and the "
                f"new ones {newer.measure_of(stream).plural}. Read both with the same --measure."
            )
    for name in ("cumulative", "line_list", "vintage", "report_date", "denominator", "imported"):
        was, now = bool(getattr(older, name)), bool(getattr(newer, name))
        if was != now:
            raise InputError(
                f"The earlier data were read {'with' if was else 'without'} {flag(name)} and the "
                f"new data {'with' if now else 'without'} it. Read both in the same way."
            )


def renumbered(records: Records, numbers: list[int]) -> Records:
    """The records with each stream's number replaced by the one at that place in `numbers`."""
    moved = replace(records, stream=np.array(numbers)[records.stream])
    return moved[np.argsort(moved.keys)]


def respelt(newer: Groups, older: Groups) -> dict[str, Records]:
    """The newer groups under the names that they already have."""
    names = {_identities(group): group for group in older}
    return {g if g in older else names.get(_identities(g), g): part for g, part in newer.items()}


def _identities(group: str) -> tuple[str, ...]:
    return tuple(map(identity, group.split(JOINER)))


def reading_notes(older: Sequence[Note], newer: Sequence[Note]) -> tuple[list[Note], list[Note]]:
    """How the joined data were read, and the warnings that are about the newer file alone."""
    # A few new rows need not have every stream.
    fresh = [
        note
        for note in newer
        if note.severity is not Severity.INFO
        and note not in older
        and note.code is not Code.EMPTY_COLUMN
    ]
    outdated = {*_ABOUT_THE_END, *(note.code for note in fresh)}
    kept = [note for note in older if note.code not in outdated or note in newer]
    assumed = [note for note in fresh if not note.is_doubt]
    return kept + assumed, [note for note in fresh if note.is_doubt]


def merge_counts(older: Groups, newer: Groups, sparse: bool) -> dict[str, Records]:
    """`sparse` says that zeros have no rows, so that a group's own rows are too few to judge by."""
    shared = [group for group in newer if group in older]
    repeated = {g: int(np.isin(older[g].keys, newer[g].keys).sum()) for g in shared}
    whole = sparse and is_edition(sum(repeated.values()), sum(map(len, older.values())))
    merged = {**older, **newer}
    span = _span(newer.values()) if whole else None
    for group in shared:
        old, new = older[group], newer[group]
        if span or is_edition(repeated[group], len(old)):
            # An edition says nothing of what came before its first day or after its last.
            replaced = _within(old, span or _span([new])) & np.isin(old.stream, new.stream)
            merged[group] = overlaid(old[~replaced], new)
        else:
            require_whole_dates(old, new)
            merged[group] = _with_rows(old, new)
    return merged


def is_edition(repeated: int, everything: int) -> bool:
    return repeated > 2 and repeated >= _EDITION_SHARE * everything


def _span(parts: Iterable[Records]) -> tuple[int, int]:
    arrived = np.concatenate([part.arrived for part in parts])
    return int(arrived.min()), int(arrived.max())


def _within(records: Records, span: tuple[int, int]) -> Mask:
    return (records.arrived >= span[0]) & (records.arrived <= span[1])


def _with_rows(old: Records, new: Records) -> Records:
    # A row that brings one stream's late figure does not withdraw the others by leaving them blank.
    blank = np.isnan(new.value)
    row = new.keys - (new.stream << 40)
    silent = blank & np.isin(row, row[~blank]) & np.isin(new.keys, old.keys)
    return overlaid(old, new[~silent])


def merge_cases(older: Groups, newer: Groups, dated: bool) -> tuple[dict[str, Records], Note]:
    """Line lists joined, and a note on how. `dated` says that cases have report dates."""
    replaced = _replaced_cases(older, newer, dated)
    merged = dict(older)
    if replaced:
        for group, old in older.items():
            merged[group] = old[~replaced[group]]
            if not len(merged[group]) and group not in newer:
                merged[group] = Records(old.stream, old.date, old.arrived, old.value * 0)
    for group, new in newer.items():
        merged[group] = overlaid(merged[group], new, add=True) if group in merged else new
    if replaced:
        return merged, Note(
            Code.LINE_LIST_MERGED,
            "The line list repeats earlier cases, so it replaced them for its dates.",
        )
    return merged, Note(
        Code.LINE_LIST_MERGED,
        "The line list's rows were taken as new cases and added to the earlier ones.",
    )


def _replaced_cases(older: Groups, newer: Groups, dated: bool) -> dict[str, Mask] | None:
    """The records for whose days the newer list is complete; None if it has only unseen cases.

    Nothing marks a case as one seen before, so this goes by how much of the older list recurs.
    """
    repeated = sum(_repeated_cases(older[g], newer[g]) for g in newer if g in older)
    if not repeated:
        return None
    span, (start, end) = _span(newer.values()), _span(older.values())
    reported = {g: _within(old, span) for g, old in older.items()}
    # An extract of the last weeks may have been cut by either the onset or the report date.
    first_onset = min(new.date.min() for new in newer.values())
    covered = {g: reported[g] & (old.date >= first_onset) for g, old in older.items()}
    up_to_end = {g: old.arrived <= span[1] for g, old in older.items()}
    everything = sum(_cases(old).sum() for old in older.values())
    within, overlap, ended = (
        sum(_cases(older[g])[rows].sum() for g, rows in chosen.items())
        for chosen in (reported, covered, up_to_end)
    )
    if repeated >= (0.5 if span[0] <= start else _EDITION_SHARE) * everything:
        # A few earlier cases were corrected or withdrawn, but many were only left out.
        return up_to_end if ended - overlap < _FEWEST_REPEATED_CASES else covered
    many = repeated >= _FEWEST_REPEATED_CASES
    is_cut_by_onset = within - overlap > _FEW_CORRECTED_CASES
    if not is_cut_by_onset and (many or dated) and repeated >= _EDITION_SHARE * within:
        return reported
    # New rows may share the last day of reports with the old ones, but no earlier day.
    if (many or (dated and span[0] < end)) and repeated >= _EDITION_SHARE * overlap:
        return covered
    if many and repeated >= 0.3 * everything:
        raise InputError(
            f"The new line list matches {repeated / everything:.0%} of the earlier cases by date, "
            "so it is unclear whether it repeats them or adds to them. Give the whole line list "
            "or, if this is it, fit it afresh."
        )
    return None


def _repeated_cases(old: Records, new: Records) -> float:
    _, in_old, in_new = np.intersect1d(old.keys, new.keys, return_indices=True)
    return float(np.minimum(_cases(old)[in_old], _cases(new)[in_new]).sum())


def _cases(records: Records) -> Floats:
    return records.value + records.extra(IMPORTED)


def same_records(one: Records, other: Records) -> bool:
    pairs = [(one.keys, other.keys), (one.value, other.value)]
    # Runs of format 1 did not count their rows.
    names = {*one.extras, *other.extras} - ({ROWS} if ROWS not in one.extras else set())
    pairs += [(one.extra(name), other.extra(name)) for name in names]
    return all(np.array_equal(a, b, equal_nan=True) for a, b in pairs)
