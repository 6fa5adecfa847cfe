"""A group's whole posterior paths, past and future, each with its model and its parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epitide.arrays import Floats, Integers
from epitide.data import Data
from epitide.formatting import day
from epitide.inference.weights import stratified
from epitide.keys import Key
from epitide.model.simulator import Simulator
from epitide.model.variables import Role
from epitide.notes import Code, Note
from epitide.nowcasting import Reports
from epitide.plan.plan import Plan
from epitide.posterior.paths import NOISIEST, Tracer
from epitide.store.lazy import fetch
from epitide.tracking.alignment import aligned
from epitide.tracking.track import Track


@dataclass(frozen=True)
class JointPaths:
    """Those of a group's draws that come from one model."""

    model: str
    simulator: Simulator
    numbers: Integers
    """Of the draws, from 1."""
    parameters: dict[str, Floats]
    dates: np.ndarray
    variables: dict[str, Floats]
    """Dates by draws."""
    notes: list[Note]


def joint_paths(
    plan: Plan,
    data: Data,
    group: str,
    track: Track,
    number: int,
    horizon: int,
    only_model: str | None = None,
    on_path: Callable[[], object] = lambda: None,
) -> list[JointPaths]:
    """Models have draws in proportion to their last weights, in a random order."""
    members = plan.members(group, Reports(data, group).latest())
    track, key = aligned(track, members), Key(plan.options.seed).child(group, "joint paths")
    weights = fetch(track.trace.weights)[-1]
    if only_model is not None:
        weights = np.array([member.name == only_model for member in members], float)
    owners, found = _shuffled(weights, number, key), []
    dates = data.series(group).dates(range(track.end + horizon))
    for index, (member, state) in enumerate(zip(members, track.states(members), strict=True)):
        if not len(numbers := np.flatnonzero(owners == index) + 1):
            continue
        simulator, own = member.simulator, member.key.child("joint paths")
        positions, shares = member.method.posterior(state)
        thetas = simulator.thetas(positions[_shuffled(shares, len(numbers), own)])
        tracer = Tracer.tuned(simulator, thetas, plan.options.effort, own.child("tuning"))
        past, last = tracer.paths(thetas, own, on_path)
        parts = [past]
        if horizon:
            parts.append(simulator.projected(last, track.end, horizon, own.child("future")))
        variables = {
            each.name: np.vstack([part[each.name] for part in parts])
            for each in simulator.reported
            if each.role not in (Role.OUTLIER, Role.GROWING)
        }
        parameters = dict(zip(simulator.priors, thetas.T, strict=True))
        notes = _doubts(tracer, group)
        found.append(
            JointPaths(member.name, simulator, numbers, parameters, dates, variables, notes)
        )
    return found


def draws_table(group: str, paths: Sequence[JointPaths], names_models: bool) -> pd.DataFrame:
    """`group,draw,variable,date,value`. A parameter has no date."""
    parts, no_date = [], np.array(["NaT"], "M8[ns]")
    for own in paths:
        undated = {f"model {own.model}": np.ones(len(own.numbers))} if names_models else {}
        for values, dates in ((undated | own.parameters, no_date), (own.variables, own.dates)):
            for name, table in values.items():
                columns = {
                    "group": group,
                    "draw": own.numbers.repeat(len(dates)),
                    "variable": name,
                    "date": np.tile(dates.astype("M8[ns]"), len(own.numbers)),
                    "value": table.T.ravel(),
                }
                parts.append(pd.DataFrame(columns))
    return pd.concat(parts).sort_values("draw", kind="stable", ignore_index=True)


def _shuffled(weights: Floats, count: int, key: Key) -> Integers:
    """Indices in proportion to the weights, so that any first few are a fair sample too."""
    return key.child("order").generator().permutation(stratified(weights, count, key))


def _doubts(tracer: Tracer, group: str) -> list[Note]:
    if tracer.noise <= NOISIEST:
        return []
    date = day(tracer.simulator.timeline.date(tracer.noisiest_step))
    text = (
        f"The paths are rough in the weeks after {date}: even {tracer.particles:,} particles "
        "could hardly follow the counts there, so the paths may turn later than the epidemic did."
    )
    advice = "A run fitted with a higher --effort uses more."
    return [Note(Code.ROUGH_PATHS, text, group, advice=advice)]
