"""A run's state, on its way to and from a folder."""

from dataclasses import dataclass
from typing import Any

from epitide import store
from epitide.data import Data
from epitide.errors import InconsistentState, InputError
from epitide.notes import Note
from epitide.plan.plan import Plan
from epitide.prediction.estimates import EstimateRows
from epitide.saving import format_1
from epitide.saving.axes import current_axes, fit_on_axes, rows_on_axes
from epitide.saving.consistency import check_run
from epitide.saving.structures import flatten, restore
from epitide.store.folder import Folder
from epitide.store.manifest import FORMAT
from epitide.tracking.group import GroupFit

MIGRATIONS = {1: format_1.migrated}
"""For each older format, what turns its state into one of the next."""

_Fits = dict[str, GroupFit]
_Predictions = dict[str, list[EstimateRows]]


@dataclass(frozen=True)
class SavedRun:
    data: Data
    plan: Plan
    fits: _Fits
    predictions: _Predictions
    lineage: tuple[str, ...]
    update_notes: tuple[Note, ...]

    def state(self) -> dict[str, Any]:
        return {
            "data": self.data.to_saved(),
            "plan": self.plan.to_saved(),
            "axes": current_axes(self.data.step_days),
            "fits": flatten(_Fits, self.fits),
            "predictions": flatten(_Predictions, self.predictions),
            "lineage": list(self.lineage),
            "update_notes": flatten(tuple[Note, ...], self.update_notes),
        }


def opened(folder: Folder) -> SavedRun:
    state, version = store.load_with_format(folder)
    try:
        for older in range(version, FORMAT):
            state = MIGRATIONS[older](state)
        return _restored(state)
    except InconsistentState as error:
        raise InputError(error.of(f"The run in {folder}")) from error
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        problem = InconsistentState(
            f"its saved state does not have the expected layout ({error!r})"
        )
        raise InputError(problem.of(f"The run in {folder}")) from error


def _restored(state: dict[str, Any]) -> SavedRun:
    data = Data.from_saved(store.fetch(state["data"]))
    plan = Plan.from_saved(store.fetch(state["plan"]))
    fits, predictions = restore(_Fits, state["fits"]), restore(_Predictions, state["predictions"])
    old, new = state["axes"], current_axes(data.step_days)
    if old != new:
        fits = {group: fit_on_axes(fit, old, new) for group, fit in fits.items()}
        predictions = {
            group: [rows_on_axes(rows, old, new) for rows in parts]
            for group, parts in predictions.items()
        }
    check_run(plan, data, fits, predictions)
    lineage = restore(tuple[str, ...], state["lineage"])
    update_notes = restore(tuple[Note, ...], state["update_notes"])
    return SavedRun(data, plan, fits, predictions, lineage, update_notes)
