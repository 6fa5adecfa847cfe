"""Lays out a track that an earlier release saved as this one would, going by the saved names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epitide.arrays import Floats, by_name
from epitide.model.simulator import Draws, Filters
from epitide.model.variables import Variable
from epitide.plan.member import Member
from epitide.store.lazy import fetch, map_leaves
from epitide.tracking.trace import variables_of
from epitide.tracking.track import Layout, Track


def aligned(track: Track, members: Sequence[Member]) -> Track:
    """A new column says nothing, a new row starts at 0, and a new variable has no past."""
    for index, (member, old) in enumerate(zip(members, track.layouts, strict=True)):
        if old != Layout.of(member):
            track = _with_layout(track, index, member)
    return _with_variables(track, variables_of(members))


def _with_layout(track: Track, index: int, member: Member) -> Track:
    old, new = track.layouts[index], Layout.of(member)

    def inputs(table: Floats) -> Floats:
        return by_name(fetch(table), 1, old.columns, member.simulator.timeline.columns)

    def particles(state: Any) -> Any:
        if old.rows == new.rows:
            return state
        return map_leaves(fetch(state), lambda part: _with_rows(part, old, new), (Filters, Draws))

    def changed(each: list[Any], change: Any) -> list[Any]:
        return [change(own) if at == index else own for at, own in enumerate(each)]

    return replace(
        track,
        layouts=changed(track.layouts, lambda _: new),
        inputs=changed(track.inputs, inputs),
        checkpoints={step: changed(each, particles) for step, each in track.checkpoints.items()},
        refilters=changed(
            track.refilters,
            lambda own: replace(own, inputs=inputs(own.inputs), state=particles(own.state)),
        ),
    )


def _with_rows(part: Any, old: Layout, new: Layout) -> Any:
    rows = dict.fromkeys(new.rows, 0.0)
    if isinstance(part, Filters):
        return replace(part, states=by_name(part.states, 1, old.rows, rows))
    if isinstance(part, Draws):
        states, parameters = np.split(part.rows, [len(old.rows)])
        return replace(part, rows=np.vstack([by_name(states, 0, old.rows, rows), parameters]))
    return part


def _with_variables(track: Track, variables: list[Variable]) -> Track:
    old = track.trace.variables
    if old == variables:
        return track
    kept = dict.fromkeys([*variables, *old], np.nan)

    def widened(tables: Mapping[str, Floats]) -> dict[str, Floats]:
        return {kind: by_name(fetch(table), 2, old, kept) for kind, table in tables.items()}

    trace = replace(track.trace, variables=list(kept), estimates=widened(track.trace.estimates))
    realtime = track.realtime
    realtime = realtime and replace(realtime, estimates=widened(realtime.estimates))
    return replace(track, trace=trace, realtime=realtime)
