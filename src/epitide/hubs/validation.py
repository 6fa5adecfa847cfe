"""The checks that a hub makes of a submission's rows, as far as `tasks.json` states them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epitide.data.messages import figure, listing, quoted
from epitide.errors import InputError
from epitide.hubs.config import DATE_COLUMNS, OutputType, Task, Values
from epitide.hubs.rounds import Round


def require_valid(rows: pd.DataFrame, round_: Round) -> None:
    """All columns but `value` are text, which is empty where a column does not apply."""
    for problem in problems(rows, round_):
        raise InputError(f"The hub would reject this submission, so none is made: {problem}")


def problems(rows: pd.DataFrame, round_: Round) -> Iterator[str]:
    """But for a required target that is absent, which `required_targets` finds."""
    columns = round_.rules.columns
    members = [belongs(rows, task, round_) for task in round_.tasks]
    for _, row in rows[~np.any(members, axis=0)].head(1).iterrows():
        yield _unknown_value(row.to_frame().T, round_)
    for _, row in rows[rows.duplicated([*columns, "output_type", "output_type_id"])].iterrows():
        yield f"it has {_described(row, round_)} twice."
    for task, is_member in zip(round_.tasks, members, strict=True):
        own = rows[is_member]
        yield from _missing_tasks(own, task, round_) if len(own) else _unmet(rows, task, round_)
        for kind, output in task.outputs.items():
            part = own[own["output_type"] == kind]
            if output.is_required and _count(part, columns) < _count(own, columns):
                yield f"it requires the output type {quoted(kind)}, which this forecast lacks."
            if len(part):
                yield from _faulty_values(part, output, round_)
                yield from _faulty_distributions(part, kind, output, round_)


def belongs(rows: pd.DataFrame, task: Task, round_: Round) -> pd.Series:
    return _fits(rows, task, round_.rules.columns).all(axis=1)


def free_ids(task: Task, round_: Round) -> dict[str, Values]:
    """Those that do not follow from the round and the horizon."""
    return {
        name: values
        for name, values in task.ids.items()
        if values.allowed and name not in (round_.column, *DATE_COLUMNS)
    }


def is_due(task: Task, round_: Round) -> bool:
    """Whether a hub rejects a file that has no row of this task."""
    is_fixed = all(values.required for values in free_ids(task, round_).values())
    return is_fixed and any(output.is_required for output in task.outputs.values())


def _fits(rows: pd.DataFrame, task: Task, columns: list[str]) -> pd.DataFrame:
    """For each cell but the value, whether the task allows it."""
    found = {name: rows[name].isin(task.values(name).allowed or [""]) for name in columns}
    found["output_type"] = rows["output_type"].isin(task.outputs)
    found["output_type_id"] = rows["output_type"] == "sample"
    for kind, output in task.outputs.items():
        is_listed = rows["output_type_id"].isin(output.ids.allowed or [""])
        found["output_type_id"] |= (rows["output_type"] == kind) & is_listed
    return pd.DataFrame(found)


def _unknown_value(row: pd.DataFrame, round_: Round) -> str:
    fits = (_fits(row, task, round_.rules.columns).iloc[0] for task in round_.tasks)
    column = str(max(fits, key=lambda each: each.sum()).idxmin())
    return f"it does not take the {column} {quoted(row[column].iloc[0])} in this round."


def _missing_tasks(rows: pd.DataFrame, task: Task, round_: Round) -> Iterator[str]:
    """Whatever is forecast must be so at every required value of each task id."""
    free = free_ids(task, round_)
    for name, values in free.items():
        if name in task.target_columns:
            continue
        others = ["output_type", *(other for other in free if other != name)]
        for _, part in rows.groupby(others) if values.required else ():
            if lacking := sorted(set(values.required) - set(part[name])):
                yield (
                    f"it requires the {name} {listing(lacking)} beside "
                    f"{_described(part.iloc[0], round_)}. Fit data that cover it."
                )


def _unmet(rows: pd.DataFrame, task: Task, round_: Round) -> Iterator[str]:
    """For a task with no rows, whose target another task has."""
    for target in task.targets if is_due(task, round_) else ():
        if target.matches(rows).any() and (task.requires(target) or not target.keys):
            kinds = listing(kind for kind, output in task.outputs.items() if output.is_required)
            ids = (f"{c} {listing(v.required, 4)}" for c, v in free_ids(task, round_).items())
            yield (
                f"it requires the output type {kinds} with {', '.join(ids)}. Fit data that cover "
                "it, and leave out --samples."
            )


def _faulty_values(rows: pd.DataFrame, output: OutputType, round_: Round) -> Iterator[str]:
    values, rule = rows["value"], output.value
    faults = {"finite": ~np.isfinite(values), "whole": (values % 1 != 0) & (rule.type == "integer")}
    if rule.minimum is not None:
        faults[f"at least {figure(rule.minimum)}"] = values < rule.minimum
    if rule.maximum is not None:
        faults[f"at most {figure(rule.maximum)}"] = values > rule.maximum
    for wanted, is_faulty in faults.items():
        for _, row in rows[is_faulty].iterrows():
            yield (
                f"values must be {wanted}, but {_described(row, round_)} is "
                f"{figure(row['value'])}. Check that the data are in the hub's unit."
            )


def _faulty_distributions(
    rows: pd.DataFrame, kind: str, output: OutputType, round_: Round
) -> Iterator[str]:
    rule = output.samples
    for _, part in rows.groupby(round_.rules.columns):
        ids, problem = part["output_type_id"].to_numpy(), None
        values = part["value"].to_numpy()
        if lacking := [name for name in output.ids.required if name not in ids]:
            problem = f"lacks the output_type_id {listing(lacking)}."
        elif kind == "quantile" and (np.diff(values[ids.astype(float).argsort()]) < 0).any():
            problem = "has quantiles that fall as the level rises."
        elif kind == "pmf" and abs(values.sum() - 1) > 1e-8:
            problem = "has probabilities that do not add up to 1."
        elif kind == "sample":
            least, most = rule.min_samples_per_task, rule.max_samples_per_task or np.inf
            if not least <= len(ids) <= most:
                wanted = figure(least) + ("" if least == most else f" to {figure(most)}")
                problem = f"has {len(ids)} samples, and must have {wanted}. Leave out --samples."
            elif rule.max_length is not None and max(map(len, ids)) > rule.max_length:
                problem = f"needs sample names of over {rule.max_length} characters."
        if problem:
            yield f"{_described(part.iloc[0], round_)} {problem}"


def _count(rows: pd.DataFrame, columns: list[str]) -> int:
    return len(rows[columns].drop_duplicates())


def _described(row: pd.Series, round_: Round) -> str:
    shown = (c for c in round_.rules.columns if row[c] and c not in (round_.column, *DATE_COLUMNS))
    return f"the forecast with {', '.join(f'{name} {quoted(row[name])}' for name in shown)}"
