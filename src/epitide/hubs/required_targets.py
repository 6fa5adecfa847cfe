"""What a hub marks as required and a submission leaves out altogether.

These are apart from the other checks because a later run may add the target to the same file.
"""

from collections.abc import Iterator

import pandas as pd

from epitide.data.messages import listing, quoted
from epitide.hubs.config import Task
from epitide.hubs.rounds import Round
from epitide.hubs.validation import belongs, free_ids, is_due


def awaited_targets(rows: pd.DataFrame, round_: Round) -> list[str]:
    """The targets without which the hub would reject these rows."""
    found: list[str] = []
    for task in round_.tasks:
        own = rows[belongs(rows, task, round_)]
        if len(own) or is_due(task, round_):
            found += _absent_targets(own, task, round_)
    return list(dict.fromkeys(found))


def unenforced_warnings(rows: pd.DataFrame, round_: Round) -> Iterator[str]:
    """A hub's checks pass over a task with no rows, unless each task id has required values."""
    for task in round_.tasks:
        if is_due(task, round_) or belongs(rows, task, round_).any():
            continue
        for target in task.targets:
            name, own = quoted(target.name), rows[target.matches(rows)]
            lacking = [f"the target {name}"] if own.empty and task.requires(target) else []
            kinds = [kind for kind, output in task.outputs.items() if output.is_required]
            wanted = {column: task.values(column).required for column in ("location", "horizon")}
            for column, values in (wanted | {"output_type": tuple(kinds)}).items():
                if (
                    len(own)
                    and column in own
                    and (absent := [v for v in values if v not in set(own[column])])
                ):
                    lacking.append(f"the {column} {listing(absent)} of {name}")
            for what in lacking:
                yield (
                    f"The hub marks {what} as required, and this submission lacks it. The "
                    "hubverse's checks accept that, but see the hub's own instructions."
                )


def _absent_targets(rows: pd.DataFrame, task: Task, round_: Round) -> Iterator[str]:
    """A required target must be forecast wherever another of its task is."""
    shared = ["output_type", *(c for c in free_ids(task, round_) if c not in task.target_columns)]
    for target in filter(task.requires, task.targets):
        given = rows.loc[target.matches(rows), shared].drop_duplicates()
        if given.empty or len(given) < len(rows[shared].drop_duplicates()):
            yield target.name
