"""The labels along the axes of a run's tables, saved so that a later release may have others."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from epitide.arrays import Floats, by_name
from epitide.forecasting.weights import SKILL_LEVELS
from epitide.posterior.summaries import COLUMNS
from epitide.prediction.estimates import EstimateRows
from epitide.store.lazy import fetch
from epitide.tracking.group import GroupFit
from epitide.tracking.hindcast import hindcast_shape
from epitide.tracking.trace import DIAGNOSTICS

Axes = Mapping[str, Any]


def current_axes(step_days: int) -> dict[str, Any]:
    return {
        "summary": list(COLUMNS),
        "diagnostics": list(DIAGNOSTICS),
        "skill_levels": SKILL_LEVELS.tolist(),
        "skill_steps": hindcast_shape(step_days)[0],
    }


def fit_on_axes(fit: GroupFit, old: Axes, new: Axes) -> GroupFit:
    """What the old run did not record is unknown."""
    if fit.track is None:
        return fit

    def summaries(tables: Mapping[str, Floats]) -> dict[str, Floats]:
        return {kind: _relabelled(table, "summary", old, new) for kind, table in tables.items()}

    trace, realtime = fit.track.trace, fit.track.realtime
    trace = replace(
        trace,
        estimates=summaries(trace.estimates),
        parameters=[_relabelled(table, "summary", old, new) for table in trace.parameters],
        diagnostics=_relabelled(trace.diagnostics, "diagnostics", old, new),
        hindcasts={name: _hindcasts(table, old, new) for name, table in trace.hindcasts.items()},
    )
    realtime = realtime and replace(realtime, estimates=summaries(realtime.estimates))
    return replace(fit, track=replace(fit.track, trace=trace, realtime=realtime))


def rows_on_axes(rows: EstimateRows, old: Axes, new: Axes) -> EstimateRows:
    return replace(rows, estimates=_relabelled(rows.estimates, "summary", old, new))


def _relabelled(table: Floats, axis: str, old: Axes, new: Axes) -> Floats:
    if old[axis] == new[axis]:
        return table
    return by_name(fetch(table), len(table.shape) - 1, old[axis], dict.fromkeys(new[axis], np.nan))


def _hindcasts(table: Floats, old: Axes, new: Axes) -> Floats:
    """Quantiles are interpolated to new levels, and the last step stands for any further ones."""
    if all(old[axis] == new[axis] for axis in ("skill_levels", "skill_steps")):
        return table
    units = np.eye(len(old["skill_levels"]))
    shares = [np.interp(new["skill_levels"], old["skill_levels"], unit) for unit in units]
    return fetch(table).take(np.arange(new["skill_steps"]), axis=1, mode="clip") @ np.array(shares)
