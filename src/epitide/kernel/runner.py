"""Python's way into the filter: working memory, threads and failed checks."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats, Keys
from epitide.kernel.call import PASSED, UNWEIGHTED, Call
from epitide.kernel.compiling import run_kernel
from epitide.kernel.memory import address, aligned, plain
from epitide.kernel.tape import CACHE_LINE, LANES, RESAMPLING_SCHEMES, TILE, Tape

# In particle-steps. A smaller task does not repay its thread; a larger one delays Ctrl-C, and
# leaves the other threads idle at the end.
_SMALLEST_TASK = 30_000
_LARGEST_TASK = 4_000_000

_threads: ContextVar[int | None] = ContextVar("threads", default=None)


@dataclass
class CheckFailed(Exception):
    """A value was out of its range. The model's layer turns this into words."""

    check: int
    value: float
    particle: int
    filter: int
    step: int


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Run the kernel on this many threads; None leaves the choice as it is."""
    token = _threads.set(count or _threads.get())
    try:
        yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    available = getattr(os, "sched_getaffinity", lambda _: range(os.cpu_count() or 1))
    return _threads.get() or len(available(0))


def padded(count: int) -> int:
    """The length of a row of `count` particles: whole vectors, the spare lanes weighing nothing."""
    return -(-count // LANES) * LANES


def apply(
    tape: Tape, states: Floats, thetas: Floats, keys: Keys, inputs: Floats, step: int
) -> Floats:
    """The rows that a tape computes from each filter's state, given one row of inputs."""
    filters, _, width = states.shape
    results = aligned(filters, tape.rows, width)
    _run(tape, states, results, thetas, keys, inputs[None], step, width, UNWEIGHTED)
    return results


def advance(
    tape: Tape,
    states: Floats,
    count: int,
    thetas: Floats,
    keys: Keys,
    inputs: Floats,
    first_step: int,
    resampling: str,
) -> tuple[Floats, Floats, NDArray[np.uint32]]:
    """Filter from `states` (filters by rows by particles) through a step for each row of inputs.

    Returns the new states, each filter's log-likelihood increments and, for one filter taking
    one step, the particles' ancestors.
    """
    results = aligned(*states.shape)
    scheme = RESAMPLING_SCHEMES.index(resampling)
    return results, *_run(tape, states, results, thetas, keys, inputs, first_step, count, scheme)


def _run(
    tape: Tape,
    sources: Floats,
    targets: Floats,
    thetas: Floats,
    keys: Keys,
    inputs: Floats,
    first_step: int,
    count: int,
    scheme: int,
) -> tuple[Floats, NDArray[np.uint32]]:
    sources, thetas, inputs = plain(sources), plain(thetas), plain(inputs)
    keys = plain(keys, np.uint64)
    (filters, rows, width), (steps, input_size) = targets.shape, inputs.shape
    if not len(sources) == len(thetas) == len(keys) == filters:
        raise ValueError("Each filter needs one state, one row of parameters and one key.")
    source_size, target_size, theta_size = sources.shape[1] * width, rows * width, thetas.shape[1]
    increments = np.zeros((filters, steps))

    def work(part: range) -> NDArray[np.uint32]:
        memory, areas = _working_memory(tape, width, target_size if steps > 1 else 0)
        ancestors = np.empty(width + 1, np.uint32)
        first = 8 * part.start
        call = Call(
            address(tape.code), *tape.sections, len(tape.code),
            address(tape.constants), len(tape.constants), tape.shared_registers,
            len(part), count, width,
            address(sources) + first * source_size, source_size,
            address(targets) + first * target_size, target_size,
            address(thetas) + first * theta_size, theta_size,
            address(keys) + first,
            first_step, steps, address(inputs), input_size, scheme,
            address(increments) + first * steps, address(ancestors),
            *areas,
        )  # fmt: skip
        check = run_kernel(call)
        if check != PASSED:
            particle, index, step = map(int, memory[1:4])
            raise CheckFailed(check, memory[0], particle, part.start + index, first_step + step)
        return ancestors[:count]

    if filters * width * steps <= _SMALLEST_TASK or filters == 1:
        return increments, work(range(filters))
    threads = thread_count()
    parts = _split(filters, width * steps, threads)
    done = map(work, parts) if threads == 1 or len(parts) == 1 else _pool(threads).map(work, parts)
    *_, ancestors = done
    return increments, ancestors


def _split(filters: int, cost_of_one: int, threads: int) -> list[range]:
    """Tasks that shrink toward the end, so that the threads finish together."""
    least = -(-_SMALLEST_TASK // max(cost_of_one, 1))
    most = max(_LARGEST_TASK // max(cost_of_one, 1), 1)
    parts: list[range] = []
    start = 0
    while start < filters:
        size = most if threads == 1 else min(most, max(least, (filters - start) // (2 * threads)))
        parts.append(range(start, min(start + size, filters)))
        start += size
    return parts


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="epitide")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _working_memory(tape: Tape, width: int, spare_state: int) -> tuple[Floats, list[int]]:
    """One block, and the addresses in it of a `Call`'s fields from `failure` on."""
    sizes = (
        CACHE_LINE,
        padded(tape.shared_registers + tape.tile_registers),
        tape.shared_registers * LANES,
        tape.tile_registers * min(TILE, width),
        TILE,
        width,
        width // 2,
        spare_state,
    )
    *starts, end = accumulate(sizes, initial=0)
    memory = aligned(end)
    first = address(memory)
    return memory, [first + 8 * start for start in starts]
