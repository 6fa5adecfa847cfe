"""Filters' states that stay on the workers, behind the few array operations that inference uses.

Choosing and replacing filters, which is all that resampling and moves do to them, only edits an
index on this side. Particles come back when they are read: each step, the log weights and a few
thousand draws.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epitide.arrays import Floats, Integers
from epitide.kernel.tape import LOG_WEIGHT
from epitide.parallel.cluster.connection import Cluster, Future
from epitide.store.lazy import CompressedArray


@dataclass(frozen=True, eq=False)
class Block:
    """Some filters on one worker. The future's result is their states and their increments."""

    future: Future
    slot: int


@dataclass(frozen=True)
class Share:
    """The filters that one task is to work on, and how it finds them: see `assemble`."""

    filters: Integers
    arguments: tuple[list[Future], Integers, Integers]


class RemoteStates:
    """Filters by rows by particles. Filter i is number `places[i]` of `blocks[i]`."""

    ndim = 3

    def __init__(
        self, cluster: Cluster, blocks: np.ndarray, places: Integers, each: tuple[int, ...]
    ) -> None:
        self.cluster, self.blocks, self.places = cluster, blocks, places
        self.shape = (len(places), *each)
        self.log_weights: Floats | None = None
        """Kept when they came back with a step's results, which saves asking again."""

    @classmethod
    def made_by(
        cls, cluster: Cluster, futures: list[Future], parts: list[Integers], each: tuple[int, ...]
    ) -> "RemoteStates":
        """Each future holds the filters that its part numbers."""
        size = sum(map(len, parts))
        blocks, places = np.empty(size, object), np.empty(size, np.int64)
        for slot, (future, part) in enumerate(zip(futures, parts, strict=True)):
            blocks[part], places[part] = Block(future, slot), np.arange(len(part))
        return cls(cluster, blocks, places, each)

    @classmethod
    def sent(cls, cluster: Cluster, states: Floats, slots: list[str]) -> "RemoteStates":
        """They go inside tasks, not by scattering, so that the scheduler can send them again."""
        parts = equal_parts(np.arange(len(states)), len(slots))
        futures = [
            cluster.submit(_received, CompressedArray.of(states[part[0] : part[-1] + 1]), on=slot)
            for part, slot in zip(parts, slots, strict=False)
        ]
        return cls.made_by(cluster, futures, parts, states.shape[1:])

    def shares(self, count: int) -> list[Share]:
        """Equal shares that leave as many filters as possible where they are."""
        order = np.argsort([block.slot for block in self.blocks], kind="stable")
        return [self._share(np.sort(part)) for part in equal_parts(order, count)]

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self._read(slice(None), None)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice) or (isinstance(index, np.ndarray) and index.ndim == 1):
            blocks, places = self.blocks[index].copy(), self.places[index].copy()
            return RemoteStates(self.cluster, blocks, places, self.shape[1:])
        match index:
            case (slice() | int() as filters, int(row), *particles) if row == LOG_WEIGHT:
                if self.log_weights is None:
                    self.log_weights = self._read(LOG_WEIGHT, None)
                return self.log_weights[(filters, *particles)]
            case (np.ndarray(ndim=1) as owners, slice() as rows, np.ndarray(ndim=1) as particles):
                return self[owners]._read(rows, particles)
        return np.asarray(self)[index]

    def __setitem__(self, filters: np.ndarray, others: "RemoteStates | Floats") -> None:
        if not isinstance(others, RemoteStates):
            others = RemoteStates.sent(self.cluster, others, self.cluster.slots())
        self.blocks[filters], self.places[filters] = others.blocks, others.places
        self.log_weights = None

    def _share(self, filters: Integers) -> Share:
        numbers = {block: n for n, block in enumerate(dict.fromkeys(self.blocks[filters]))}
        sources = np.array([numbers[block] for block in self.blocks[filters]])
        return Share(filters, ([block.future for block in numbers], sources, self.places[filters]))

    def _read(self, rows: slice | int, particles: Integers | None) -> Floats:
        """These rows of each filter: of all its particles, or of one each."""
        if not len(self):
            return np.empty(self.shape)[:, rows]
        slots = np.array([block.slot for block in self.blocks])
        shares = [self._share(np.flatnonzero(slots == slot)) for slot in np.unique(slots)]
        futures = [
            self.cluster.submit(
                assemble, *s.arguments, rows, None if particles is None else particles[s.filters]
            )
            for s in shares
        ]
        return in_order(self.cluster.results(futures), [share.filters for share in shares])


def equal_parts(filters: Integers, most: int) -> list[Integers]:
    return [part for part in np.array_split(filters, most) if len(part)]


def in_order(results: list[Floats], parts: list[Integers]) -> Floats:
    whole = np.empty((sum(map(len, parts)), *results[0].shape[1:]))
    for result, part in zip(results, parts, strict=True):
        whole[part] = result
    return whole


def assemble(
    blocks: list[tuple[Floats, Any]],
    sources: Integers,
    places: Integers,
    rows: slice | int = slice(None),
    particles: Integers | None = None,
) -> Floats:
    """On a worker: filter `places[i]` of the block numbered `sources[i]`, for each i."""
    first = blocks[0][0]
    if len(blocks) == 1 and particles is None and np.array_equal(places, np.arange(len(first))):
        return first[:, rows]
    parts = [np.flatnonzero(sources == n) for n in range(len(blocks))]
    picked = [
        states[places[part], rows, slice(None) if particles is None else particles[part]]
        for (states, _), part in zip(blocks, parts, strict=True)
    ]
    return in_order(picked, parts)


def _received(states: CompressedArray) -> tuple[Floats, None]:
    return np.asarray(states), None
