"""A simulator that shares out the parameter particles' filters among a cluster's workers."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, cast

import numpy as np

from epitide.arrays import Floats, Integers, Keys
from epitide.kernel.runner import padded
from epitide.kernel.tape import LOG_WEIGHT
from epitide.model.compiler.program import Program
from epitide.model.file_simulator import FileSimulator
from epitide.model.simulator import Filters
from epitide.parallel.cluster.connection import Cluster, Future
from epitide.parallel.cluster.states import RemoteStates, assemble, equal_parts, in_order
from epitide.store.lazy import compress, fetch

SMALLEST_SPREAD = 1_000_000
"""In particle-steps. Less is done here sooner than the scheduler can hand it out."""


@dataclass(frozen=True)
class SpreadSimulator(FileSimulator):
    cluster: Cluster = field(kw_only=True)
    remote_program: Future = field(kw_only=True)

    @classmethod
    def of(cls, simulator: FileSimulator, cluster: Cluster, program: Future) -> "SpreadSimulator":
        return cls(**_fields(simulator), cluster=cluster, remote_program=program)

    def start(self, thetas: Floats, count: int, keys: Keys) -> Filters:
        if not _repays_spreading(len(thetas), count):
            return super().start(thetas, count, keys)
        return self._made(
            _start, len(thetas), count, lambda part: (thetas[part], count, keys[part])
        )

    def repeated(self, filters: Filters, count: int) -> Filters:
        """On the workers, so that only the few distinct particles travel."""
        if not _repays_spreading(len(filters.states), count):
            return super().repeated(filters, count)
        few = Filters(np.asarray(filters.states), filters.count)
        return self._made(
            _repeated, len(few.states), count, lambda part: (compress(few.take(part)), count)
        )

    def _made(
        self, make: Callable[..., Any], size: int, count: int, task: Callable[[Integers], tuple]
    ) -> Filters:
        """So many filters, in equal parts on the workers."""
        slots = self.cluster.slots()
        parts = equal_parts(np.arange(size), len(slots))
        futures = [
            self.cluster.submit(make, *self._recipe, *task(part), on=slot)
            for part, slot in zip(parts, slots, strict=False)
        ]
        states = RemoteStates.made_by(self.cluster, futures, parts, (self.rows, padded(count)))
        return Filters(cast(Floats, states), count)

    def advance(
        self,
        filters: Filters,
        thetas: Floats,
        keys: Keys,
        steps: range,
        guide: Floats | None = None,
    ) -> tuple[Filters, Floats]:
        states: Any = filters.states
        if len(thetas) < 2 or len(thetas) * filters.count * len(steps) < SMALLEST_SPREAD:
            here = Filters(np.asarray(states), filters.count)
            return super().advance(here, thetas, keys, steps, guide)
        cluster, slots = self.cluster, self.cluster.slots()
        if not isinstance(states, RemoteStates):
            states = RemoteStates.sent(cluster, states, slots)
        shares, futures, reports = states.shares(len(slots)), [], []
        for share, slot in zip(shares, slots, strict=False):
            task = filters.count, thetas[share.filters], keys[share.filters], steps, guide
            futures.append(cluster.submit(_advance, *self._recipe, task, *share.arguments, on=slot))
            reports.append(cluster.submit(_report, futures[-1], len(steps) == 1, on=slot))
        parts = [share.filters for share in shares]
        increments, log_weights = map(list, zip(*cluster.results(reports), strict=True))
        advanced = RemoteStates.made_by(cluster, futures, parts, states.shape[1:])
        if len(steps) == 1:
            advanced.log_weights = in_order(log_weights, parts)
        return Filters(cast(Floats, advanced), filters.count), in_order(increments, parts)

    @property
    def _recipe(self) -> tuple[Future, dict[str, Any]]:
        """The program is on the workers already; the timeline changes as late data arrive."""
        return self.remote_program, {
            name: value for name, value in _fields(self).items() if name not in ("model", "program")
        }


def send_program(cluster: Cluster, program: Program) -> Future:
    return cluster.submit(Program, program.model, program.step_days, program.readings)


def _repays_spreading(filters: int, count: int) -> bool:
    """Filters are made in order to be run, usually for dozens of steps."""
    return filters > 1 and 20 * filters * count >= SMALLEST_SPREAD


def _fields(simulator: FileSimulator) -> dict[str, Any]:
    return {each.name: getattr(simulator, each.name) for each in fields(FileSimulator)}


def _rebuilt(program: Program, rest: dict[str, Any]) -> FileSimulator:
    return FileSimulator(program.model, program=program, **rest)


def _start(program: Program, rest: dict[str, Any], *task: Any) -> tuple[Floats, None]:
    return _rebuilt(program, rest).start(*task).states, None


def _repeated(
    program: Program, rest: dict[str, Any], filters: Filters, count: int
) -> tuple[Floats, None]:
    return _rebuilt(program, rest).repeated(fetch(filters), count).states, None


def _advance(
    program: Program, rest: dict[str, Any], task: tuple, *whereabouts: Any
) -> tuple[Floats, Floats]:
    count, *arguments = task
    filters = Filters(assemble(*whereabouts), count)
    filters, increments = _rebuilt(program, rest).advance(filters, *arguments)
    return filters.states, increments


def _report(result: tuple[Floats, Floats], with_weights: bool) -> tuple[Floats, Floats | None]:
    states, increments = result
    return increments, states[:, LOG_WEIGHT].copy() if with_weights else None
