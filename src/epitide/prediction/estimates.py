"""What comes next for each group, and what its last dates will come to, as rows of estimates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from epitide.arrays import Floats
from epitide.data import Data
from epitide.model.variables import Role, Variable
from epitide.notes import Note
from epitide.plan.plan import Plan
from epitide.posterior.summaries import COLUMNS, summarise
from epitide.prediction.outlook import Outlook, Outlooks
from epitide.prediction.predictor import Prediction, Predictor
from epitide.store.lazy import fetch
from epitide.tracking.group import GroupFit
from epitide.tracking.trace import Trace


@dataclass(frozen=True)
class EstimateRows:
    """Estimates that a track's trace does not hold, in the layout of its tables."""

    kind: str
    first_step: int
    estimates: Floats
    notes: tuple[Note, ...] = ()
    outlooks: dict[str, Outlook] = field(default_factory=dict)
    """By stream, beside a forecast."""


def predicted_rows(
    plan: Plan, data: Data, fits: Mapping[str, GroupFit], horizon: int, with_outlooks: bool = False
) -> dict[str, list[EstimateRows]]:
    """For each group that was fitted."""
    predictor = Predictor(plan, data, fits, horizon, plan.options.nowcast)
    found: dict[str, list[EstimateRows]] = {}
    for group, track in predictor.tracks.items():
        prediction = predictor.predict(group, with_incomplete=True)
        horizons = range(prediction.first_horizon, predictor.horizon(group) + 1)
        rows = np.array([_row(track.trace, prediction, each) for each in horizons])
        past, notes = 1 - horizons.start, tuple(predictor.notes(prediction))
        parts = [("nowcast", track.end - past, rows[:past]), ("forecast", track.end, rows[past:])]
        parts = [part for part in parts if len(part[2])]
        found[group] = [EstimateRows(*part, notes if part is parts[-1] else ()) for part in parts]
        if with_outlooks and horizon:
            outlooks = Outlooks(plan, data, predictor, group, prediction).for_the_report()
            found[group][-1] = replace(found[group][-1], outlooks=outlooks)
    return found


def _row(trace: Trace, prediction: Prediction, horizon: int) -> Floats:
    """Views by variables by summary columns. No model has a part in a nowcast, so all share it."""
    samples = [
        own and {name: paths[horizon - 1] for name, paths in own.items()}
        for own in (prediction.models if horizon > 0 else ())
    ]
    if samples:
        row = trace.views(samples, fetch(trace.weights)[-1])
    else:
        views = trace.estimates["filtered"].shape[1]
        row = np.full((views, len(trace.variables), len(COLUMNS)), np.nan)
    for stream, forecast in prediction.forecasts.items():
        draws = forecast.paths[:, horizon - forecast.first_horizon]
        shown_in = 0 if samples else slice(None)
        variable = Variable.of_stream(stream, Role.REPORTED)
        row[shown_in, trace.variables.index(variable)] = summarise({stream: draws}, [variable])
    return row
