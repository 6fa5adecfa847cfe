"""Joins a submission to the rows of other targets that the model's file for the round has."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import pandas as pd

from epitide.data.messages import listing, quoted
from epitide.data.reading.side_tables import typed_frame
from epitide.data.reading.sources import read_table
from epitide.errors import InputError
from epitide.hubs.config import DATE_COLUMNS, OUTPUT_COLUMNS, as_text
from epitide.hubs.rounds import Round
from epitide.hubs.submission import Submission
from epitide.hubs.validation import belongs, problems
from epitide.results.hub_targets import added_names

_REMEDY = "Nothing is written. Correct the file, or move it out of the hub to start afresh."


def with_earlier_rows(made: Submission, paths: Sequence[Path]) -> Submission:
    """A target that the run gives is replaced whole, and any other is kept as it is."""
    round_, kept, source = made.round, made.rows.iloc[:0], None
    warnings = list(made.warnings)
    for path in paths:
        if not path.stat().st_size:
            continue
        rows = _read(path, round_)
        is_replaced = _is_replaced(rows, made.rows, round_)
        warnings += _losses(rows[is_replaced], made, path)
        if is_replaced.all():
            continue
        others = _checked(rows[~is_replaced], round_, path)
        if source and not _in_order(others).equals(_in_order(kept)):
            raise InputError(
                f"{source} and {path} differ in the targets that this run does not give, and a "
                "hub takes one file a round. Move one of them out of the hub."
            )
        kept, source = others, path
    if source is None:
        return replace(made, warnings=warnings)
    _refuse_joint_samples(kept, made, source)
    rows = pd.concat([kept, _with_free_sample_names(made.rows, kept)], ignore_index=True)
    for problem in problems(rows, round_):
        raise InputError(
            f"{source} has rows of other targets to keep, but the hub would reject the file with "
            f"them: {problem} {_REMEDY}"
        )
    names = round_.targets_in(kept)
    companions = {name for own in round_.targets_in(made.rows) for name in added_names(own)}
    if stale := [name for name in names if name in companions]:
        warnings.append(
            f"The rows of {listing(stale)} are from an earlier forecast, and may not agree with "
            "this one. To leave them out, delete the file and forecast again."
        )
    note = f"Kept from {source.name} what this run does not give: {listing(names)}."
    return replace(made, rows=rows, notes=[*made.notes, note], warnings=warnings)


def _read(path: Path, round_: Round) -> pd.DataFrame:
    """As text, spelt as the hub's rules are."""
    try:
        table = read_table(path)
        names = {table.require(name): name for name in _naming_columns(round_)}
        rows = typed_frame(table).rename(columns=names)
    except InputError as error:
        raise InputError(
            f"{error} That file may hold other targets, so it is not replaced. To start afresh, "
            "move it out of the hub."
        ) from None
    for column in rows.columns.drop("value", errors="ignore"):
        listed = {text for task in round_.tasks for text in task.values(column).allowed}
        if column == "output_type_id":
            listed = {i for t in round_.tasks for o in t.outputs.values() for i in o.ids.allowed}
        rows[column] = rows[column].map({t: _respelt(t, listed) for t in rows[column].unique()})
    return rows


def _respelt(text: str, listed: set[str]) -> str:
    """Other programs write NA for nothing, 0.50 for 0.5 and 1.0 for 1."""
    if text in listed:
        return text
    try:
        number = as_text(float(text))
    except ValueError:
        return "" if text == "NA" else text
    return number if number in listed and "." in text else text


def _naming_columns(round_: Round) -> list[str]:
    """Those that say what is forecast, rather than where or when."""
    placing = {round_.column, "location", "horizon", *DATE_COLUMNS}
    return [column for column in round_.rules.columns if column not in placing]


def _is_replaced(rows: pd.DataFrame, new: pd.DataFrame, round_: Round) -> pd.Series:
    if not (columns := _naming_columns(round_)):
        return pd.Series(True, rows.index)
    old, given = (pd.MultiIndex.from_frame(each[columns]) for each in (rows, new))
    return pd.Series(old.isin(given.unique()), rows.index)


def _losses(replaced: pd.DataFrame, made: Submission, path: Path) -> Iterator[str]:
    for name, ((_, target), *_) in made.round.targets.items():
        old, new = (rows[target.matches(rows)] for rows in (replaced, made.rows))
        for column in ("location", "horizon", "output_type"):
            if column in old and column in new and (lost := set(old[column]) - set(new[column])):
                yield (
                    f"{path.name} had {quoted(name)} with the {column} {listing(sorted(lost))}, "
                    "which this run does not give. A target is replaced whole, so those rows are "
                    "gone."
                )


def _checked(rows: pd.DataFrame, round_: Round, path: Path) -> pd.DataFrame:
    """With the hub's order of columns, and numbers as values."""
    columns = [*round_.rules.columns, *OUTPUT_COLUMNS]
    lead = f"{path} has rows of other targets to keep, but"
    if odd := sorted(set(columns) ^ set(rows.columns)):
        raise InputError(f"{lead} its columns differ from the hub's in {listing(odd)}. {_REMEDY}")
    try:
        return rows[columns].assign(value=[float(text) for text in rows["value"]])
    except ValueError:
        raise InputError(f"{lead} some of their values are not numbers. {_REMEDY}") from None


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values(list(rows.columns), ignore_index=True)


def _refuse_joint_samples(kept: pd.DataFrame, made: Submission, source: Path) -> None:
    for task in made.round.tasks:
        shared = task.outputs["sample"].samples.compound_taskid_set if task.has_samples else None
        if shared is not None and not task.target_columns <= set(shared):
            samples = (rows[rows["output_type"] == "sample"] for rows in (kept, made.rows))
            if all(belongs(rows, task, made.round).any() for rows in samples):
                raise InputError(
                    f"The hub wants each sample to be joint over targets, which those in {source} "
                    "and this run's are not. Give --samples 0, or fit the targets as one run."
                )


def _with_free_sample_names(rows: pd.DataFrame, kept: pd.DataFrame) -> pd.DataFrame:
    """A name that two runs shared would claim that their samples are one joint draw."""
    taken = set(kept.loc[kept["output_type"] == "sample", "output_type_id"])
    free = (name for name in map(str, count(1)) if name not in taken)
    names, is_sample = rows["output_type_id"], rows["output_type"] == "sample"
    renamed = dict(zip(names[is_sample].unique(), free, strict=False))
    return rows.assign(output_type_id=names.mask(is_sample, names.map(renamed)))
