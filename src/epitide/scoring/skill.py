"""Pairwise relative skill, which ranks models that did not all make the same forecasts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data.messages import quoted
from epitide.errors import InputError, suggestion
from epitide.notes import Code, Note
from epitide.scoring.forecast_files import CELL

_TASK = [name for name in CELL if name != "model"]


def relative_skill(scores: Floats) -> Floats:
    """From tasks by models, NaN where a model made no forecast. NaN for one that meets no other.

    Each pair is compared by the ratio of its total scores on the tasks that both forecast. A
    model's skill is the geometric mean of its ratios to all models, itself included.
    """
    totals = np.nan_to_num(scores).T @ np.isfinite(scores)
    compared = (totals > 0) & (totals.T > 0)
    logs = np.log(np.where(compared, totals, 1))
    rivals = compared.sum(1)
    return np.where(rivals > 1, np.exp((logs - logs.T).sum(1) / rivals.clip(1)), np.nan)


def skill_table(cells: pd.DataFrame, keys: Sequence[str], baseline: str | None) -> pd.DataFrame:
    """Indexed by the model and the keys, within each combination of which models are compared."""
    wis = cells.pivot(index=_TASK, columns="model", values="wis")
    parts = wis.groupby(list(keys))
    skills = [relative_skill(part.to_numpy(float)) for _, part in parts]
    found = {"relative_skill": pd.DataFrame(skills, parts.size().index, wis.columns)}
    if baseline is not None:
        own = found["relative_skill"]
        found["scaled_relative_skill"] = own.div(own.get(baseline, np.nan), axis=0)
    columns = {
        name: table.melt(ignore_index=False).reset_index().set_index(["model", *keys])["value"]
        for name, table in found.items()
    }
    return pd.DataFrame(columns)


def baseline_model(models: Sequence[str], given: str | None, notes: list[Note]) -> str | None:
    """The model that skill is scaled by: the one given, or else the hub's own."""
    if given is not None:
        if len(models) < 2:
            raise InputError("--baseline needs several models. Give a hub's model-output folder.")
        if given not in models:
            hint = suggestion(given, models)
            raise InputError(f"--baseline {quoted(given)} has no forecast with an outcome. {hint}")
        return given
    named = [name for name in models if name.lower().endswith("baseline")]
    if len(models) < 2 or len(named) != 1:
        return None
    text = f"Relative skill is scaled by that of {quoted(named[0])};"
    notes.append(Note(Code.FORECASTS_READ, text, advice="--baseline names another."))
    return named[0]
