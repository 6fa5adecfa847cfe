"""Worker processes, for work with so much Python in it that threads would wait for each other.

They are loky's, which unlike the standard library's do not run the user's script again.
"""

import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager
from itertools import cycle, islice
from typing import Any, TypeVar

from epitide.parallel.computing import Computing

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_AHEAD = 8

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


def combined(
    sources: Sequence[Callable[[], Iterator[Item]]],
    combiners: Sequence[Callable[[list[Item]], Result]],
) -> Iterator[Result]:
    """The first combiner's result for the first item of every source, then the second's, and so on.

    Each source has its own process, and these take turns to combine. The sources run a few items
    ahead, so that no process waits while another has its turn.
    """
    with ExitStack() as stack:
        pools = [stack.enter_context(processes(1)) for _ in sources]
        for opened in [pool.submit(_open, each) for pool, each in zip(pools, sources, strict=True)]:
            opened.result()
        requests = ([pool.submit(_next) for pool in pools] for _ in combiners)
        coming, results = deque(islice(requests, min(len(pools), _MOST_AHEAD))), deque[Future]()
        for pool, combiner in zip(cycle(pools), combiners):
            results.append(pool.submit(combiner, [item.result() for item in coming.popleft()]))
            coming.extend(islice(requests, 1))
            while results and (results[0].done() or not coming):
                yield results.popleft().result()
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
