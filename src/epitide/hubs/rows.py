"""A submission's rows. Every column but `value` is text, as the hub's rules are."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data.messages import listing, quoted
from epitide.errors import InputError
from epitide.forecasting.ensemble import DRAWS
from epitide.forecasting.tables import HUB_SAMPLES
from epitide.hubs.config import DATE_COLUMNS, OUTPUT_COLUMNS, OutputType, Target, Task
from epitide.hubs.rounds import Round

Cell = Mapping[str, str]
"""A forecast's location and, if it has them, its horizon and its date."""


def output_rows(
    cell: Cell, kind: str, output: OutputType, ids: Iterable[str], values: Floats
) -> pd.DataFrame:
    values = values.round() if output.value.type == "integer" and kind != "pmf" else values
    return pd.DataFrame({**cell, "output_type": kind, "output_type_id": list(ids), "value": values})


def summary_rows(cell: Cell, task: Task, draws: Floats) -> Iterator[pd.DataFrame]:
    """The quantiles; and a mean or a median where the hub must have one, or takes nothing more."""
    if output := task.outputs.get("quantile"):
        # Each quantile is one of the draws, so counts stay whole.
        places = (_levels(output) * len(draws)).astype(int).clip(max=len(draws) - 1)
        yield output_rows(cell, "quantile", output, output.ids.allowed, np.sort(draws)[places])
    for kind, summary in (("mean", np.mean), ("median", np.median)):
        output = task.outputs.get(kind)
        if output and (output.is_required or not task.outputs.keys() & {"quantile", "sample"}):
            yield output_rows(cell, kind, output, [""], np.array([summary(draws)]))


def sample_count(task: Task, asked: int | None) -> int:
    if "sample" not in task.outputs:
        if asked:
            raise InputError("The hub takes no samples of this target. Leave out --samples.")
        return 0
    rule = task.outputs["sample"].samples
    usual = max(rule.min_samples_per_task, min(HUB_SAMPLES, rule.max_samples_per_task or DRAWS))
    if asked is not None and asked not in range(DRAWS + 1):
        raise InputError(f"--samples {asked}: give a number from 0 to {DRAWS:,}.")
    if asked is None and usual > DRAWS:
        raise InputError(
            f"The hub wants {usual:,} samples, but a forecast has {DRAWS:,}. Give --samples 0."
        )
    return usual if asked is None else asked


def with_task_ids(rows: pd.DataFrame, round_: Round, task: Task, target: Target) -> pd.DataFrame:
    """With exactly the hub's columns."""
    known = {round_.column: str(round_.date), **(target.keys or {})}
    filled: dict[str, pd.Series | str] = {}
    for column in round_.rules.columns:
        allowed, ours = task.values(column).allowed, "date" if column in DATE_COLUMNS else column
        if column in known or not allowed:
            filled[column] = known.get(column, "")
        elif ours in rows:
            filled[column] = rows[ours]
        elif len(allowed) == 1:
            filled[column] = allowed[0]
        else:
            raise InputError(
                f"The hub wants {quoted(target.name)} by {quoted(column)} ({listing(allowed, 4)}), "
                "which --hub cannot fill in. See --format hubverse for a file to adapt."
            )
    return pd.DataFrame({**filled, **{name: rows[name] for name in OUTPUT_COLUMNS}})


class SampleNames:
    """Names samples so that no two share a name, unless the hub wants them to be one joint draw."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[object, ...], int] = {}

    def named(self, rows: pd.DataFrame, task: Task) -> pd.DataFrame:
        """From rows whose samples are named by their draw's number."""
        is_sample = rows["output_type"] == "sample"
        if not is_sample.any():
            return rows
        rule = task.outputs["sample"].samples
        shared = task.ids if rule.compound_taskid_set is None else rule.compound_taskid_set
        keys = rows.loc[is_sample, [*(c for c in task.ids if c in shared), "output_type_id"]]
        names = [
            str(self._numbers.setdefault((id(task), *key), len(self._numbers) + 1))
            for key in keys.to_numpy().tolist()
        ]
        rows.loc[is_sample, "output_type_id"] = names
        return rows


def _levels(output: OutputType) -> Floats:
    levels = pd.to_numeric(pd.Series(output.ids.allowed, dtype=object), errors="coerce")
    if levels.empty or not levels.between(0, 1).all():
        raise InputError(
            "The hub's tasks.json has quantile levels that are not numbers from 0 to 1. Take a "
            "fresh copy from the hub."
        )
    return levels.to_numpy(float)
