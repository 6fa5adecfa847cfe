"""A submission's rows. Every column but `value` is text, as the hub's rules are."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data.messages import listing, quoted
from epitide.errors import InputError
from epitide.forecasting.ensemble import DRAWS
from epitide.forecasting.tables import HUB_SAMPLES
from epitide.hubs.config import DATE_COLUMNS, OUTPUT_COLUMNS, OutputType, Target, Task
from epitide.hubs.rounds import Offer, Round

Cell = Mapping[str, str]
"""A forecast's location and, if it has them, its horizon and its date."""
Rows = tuple[Offer, pd.DataFrame]
"""Some of a target's rows, and the task that they are for."""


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


def sample_counts(offers: Sequence[Offer], asked: int | None) -> list[int]:
    """For each of a target's tasks."""
    name = quoted(offers[0].target.name)
    if asked and not any(task.has_samples for task, _ in offers):
        raise InputError(f"The hub takes no samples of {name}. Leave out --samples.")
    kinds = {kind for task, _ in offers for kind in task.outputs}
    if asked == 0 and not kinds & {"quantile", "mean", "median"}:
        raise InputError(f"The hub takes only samples of {name}. Leave out --samples 0.")
    return [_sample_count(task, asked) if task.has_samples else 0 for task, _ in offers]


def _sample_count(task: Task, asked: int | None) -> int:
    rule = task.outputs["sample"].samples
    usual = max(rule.min_samples_per_task, min(HUB_SAMPLES, rule.max_samples_per_task or DRAWS))
    if asked is not None and asked not in range(DRAWS + 1):
        raise InputError(f"--samples {asked}: give a number from 0 to {DRAWS:,}.")
    if asked is None and usual > DRAWS:
        raise InputError(
            f"The hub wants {usual:,} samples, but a forecast has {DRAWS:,}. Give --samples 0."
        )
    return usual if asked is None else asked


def unfillable(target: Target, column: str, allowed: Sequence[str]) -> InputError:
    return InputError(
        f"The hub wants {quoted(target.name)} by {quoted(column)} ({listing(allowed, 4)}), "
        "which --hub cannot fill in. See --format hubverse for a file to adapt."
    )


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
            raise unfillable(target, column, allowed)
    return pd.DataFrame({**filled, **{name: rows[name] for name in OUTPUT_COLUMNS}})


def joined(parts: Iterable[Rows], round_: Round) -> pd.DataFrame:
    """In the hub's columns, with each forecast once although two tasks may take it."""
    by_offer: dict[tuple[int, str], tuple[Offer, list[pd.DataFrame]]] = {}
    for offer, rows in parts:
        by_offer.setdefault((id(offer.task), offer.target.name), (offer, []))[1].append(rows)
    names, tables = SampleNames(), []
    for number, ((task, target), own) in enumerate(by_offer.values()):
        rows = _with_even_samples(pd.concat(own, ignore_index=True))
        rows = names.named(with_task_ids(rows, round_, task, target), task)
        tables.append(rows.assign(_task=number))
    rows = pd.concat(tables, ignore_index=True)
    level = rows["output_type_id"].mask(rows["output_type"] == "sample", "")
    forecasts = [*(rows[name] for name in (*round_.rules.columns, "output_type")), level]
    is_first = rows["_task"] == rows["_task"].groupby(forecasts).transform("min")
    return rows[is_first].drop(columns="_task").reset_index(drop=True)


def _with_even_samples(rows: pd.DataFrame) -> pd.DataFrame:
    """Hubs want every sample of a target to cover the same horizons."""
    samples = rows[rows["output_type"] == "sample"]
    if samples.empty:
        return rows
    places = samples.groupby("horizon")["location"].transform("nunique")
    return rows.drop(samples.index[places < places.max()])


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
