"""`Run.forecast` for a hub: makes the submission, and writes it where it belongs."""

import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from epitide.data import Data
from epitide.data.messages import listing
from epitide.errors import InputError
from epitide.forecasting.tables import with_whole_counts
from epitide.hubs import files
from epitide.hubs.config import read_hub
from epitide.hubs.earlier_files import with_earlier_rows
from epitide.hubs.required_targets import awaited_targets, unenforced_warnings
from epitide.hubs.submission import Submission, submission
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
    path, earlier = None if out is None else Path(out), []
    if model_id is not None:
        path = files.submission_path(hub, made.round, model_id, out)
        earlier = files.earlier_files(path)
        made = with_earlier_rows(made, earlier)
    lacking = _lacking_targets(made, can_be_added=model_id is not None)
    table, notes = files.typed(made.rows, hub), list(made.notes)
    if path is not None:
        if model_id is not None:
            files.make_folder_for(path)
        done = "Replaced" if os.path.exists(path) else "Wrote"  # noqa: PTH110
        write_table(table if is_parquet(path) else with_whole_counts(table), path)
        files.remove(twins := [each for each in earlier if each != path])
        notes.append(f"{done} {path}.")
        notes += [f"Removed {each}, as a hub takes one file a round." for each in twins]
    fitted = [group for group, fit in fits.items() if not fit.failure]
    held = dict.fromkeys(note.text for note in plan.covariate_notes(data, fitted, made.steps))
    warnings = [*made.warnings, *lacking, *held, *misnaming_warnings(path)]
    table.attrs = {"notes": notes, "warnings": warnings, "path": path and str(path)}
    return table


def _lacking_targets(made: Submission, *, can_be_added: bool) -> list[str]:
    """A file in the model's folder may await a target, or two runs could never fill it."""
    warnings = list(dict.fromkeys(unenforced_warnings(made.rows, made.round)))
    if not (names := listing(awaited_targets(made.rows, made.round))):
        return warnings
    if not can_be_added:
        raise InputError(
            f"The hub would reject this submission, so none is made: it requires the target "
            f"{names}. Fit a stream of it and give --target, or forecast each target from its own "
            "run with one --model-id."
        )
    return [
        *warnings,
        f"The hub will reject this file until it has the target {names} as well. Forecast that "
        "from another run with the same --model-id.",
    ]
