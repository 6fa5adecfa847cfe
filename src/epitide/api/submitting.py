"""`Run.forecast` for a hub: makes the submission, and writes it where it belongs."""

import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from epitide.data import Data
from epitide.errors import InputError
from epitide.forecasting.tables import with_whole_counts
from epitide.hubs import files
from epitide.hubs.config import read_hub
from epitide.hubs.submission import submission
from epitide.plan.plan import Plan
from epitide.results.forecast_table import HubOptions
from epitide.table_files import is_parquet, misnaming_warnings, write_table
from epitide.tracking.group import GroupFit

Place = str | os.PathLike[str]


def submit(
    plan: Plan,
    data: Data,
    fits: Mapping[str, GroupFit],
    folder: Place,
    options: HubOptions,
    total: str | None,
    model_id: str | None,
    out: Place | None,
) -> pd.DataFrame:
    """See `Run.forecast`."""
    hub = read_hub(folder)
    if out is not None:
        if model_id not in (None, files.model_of(hub, out)):
            raise InputError("--model-id and --out both say where to write. Give one of them.")
        model_id = files.model_of(hub, out)
    if model_id is not None:
        files.require_model(hub, model_id)
    made = submission(hub, plan, data, fits, options, total)
    table, notes = files.typed(made.rows, hub), made.notes
    path = None if out is None else Path(out)
    if model_id is not None:
        path = files.submission_path(hub, made.round, model_id, out)
        files.make_folder_for(path)
    if path is not None:
        done = "Replaced" if os.path.exists(path) else "Wrote"  # noqa: PTH110
        write_table(table if is_parquet(path) else with_whole_counts(table), path)
        notes = [*notes, f"{done} {path}."]
    fitted = [group for group, fit in fits.items() if not fit.failure]
    held = dict.fromkeys(note.text for note in plan.covariate_notes(data, fitted, made.steps))
    warnings = [*made.warnings, *held, *misnaming_warnings(path)]
    table.attrs = {"notes": notes, "warnings": warnings, "path": path and str(path)}
    return table
