"""Worker processes, for work with so much Python in it that threads would wait for each other.

They are loky's, which unlike the standard library's do not run the user's script again.
"""

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from itertools import cycle
from typing import Any, TypeVar

from epitide.parallel.computing import Computing

Result = TypeVar("Result")

_worker: dict[str, Any] = {}


@contextmanager
def processes(count: int) -> Iterator[Executor]:
    """Each has one thread. Ctrl-C is left to this process, which ends them on leaving."""
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_prepare)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def in_turn(sources: Sequence[Callable[[], Iterator[Result]]], total: int) -> Iterator[Result]:
    """The first item of each source, then the second, and so on. Each runs in its own process."""
    with ExitStack() as stack:
        pools = [stack.enter_context(processes(1)) for _ in sources]
        for opened in [pool.submit(_open, each) for pool, each in zip(pools, sources, strict=True)]:
            opened.result()
        items = [pool.submit(_next) for pool, _ in zip(cycle(pools), range(total))]
        for item in items:
            yield item.result()
        for pool in pools:
            pool.submit(_close).result()


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _worker["limits"] = limits = Computing(threads=1).active()
    limits.__enter__()


def _open(source: Callable[[], Iterator[Any]]) -> None:
    _worker["items"] = source()


def _next() -> Any:
    return next(_worker["items"])


def _close() -> None:
    """A process that is killed would leave its temporary files behind."""
    del _worker["items"]
