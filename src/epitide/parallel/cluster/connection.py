"""A connection to a Dask scheduler that someone else started. Nothing here listens on a port."""

import hashlib
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import epitide
from epitide.errors import InputError, missing_extra
from epitide.kernel.runner import using_threads

CONNECT_SECONDS = 10
WORKER_SECONDS = 60  # How long a cluster may be without workers, as when they are restarting.
_POLL_SECONDS = 1

Future = Any


class ClusterLost(Exception):
    """The scheduler or every worker has gone."""


class Cluster:
    """Tasks are functions of their arguments alone, so Dask can redo those of a dead worker."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def slots(self) -> list[str]:
        """A worker's address for each thread that it has. Waits for there to be one."""
        deadline = time.monotonic() + WORKER_SECONDS
        while True:
            with self._noticing_loss():
                threads = self._client.nthreads()
            if threads:
                return [address for address in sorted(threads) for _ in range(threads[address])]
            if time.monotonic() > deadline:
                raise ClusterLost(f"it has had no workers for {WORKER_SECONDS} s")
            time.sleep(_POLL_SECONDS / 5)

    def submit(self, function: Callable[..., Any], *arguments: Any, on: str = "") -> Future:
        """Futures among the arguments stand for their results. `on` is only a preference."""
        place = {"workers": [on], "allow_other_workers": True} if on else {}
        key = f"epitide_{function.__name__.strip('_')}-{uuid.uuid4().hex}"
        with self._noticing_loss():
            return self._client.submit(_on_one_thread, function, *arguments, key=key, **place)

    def wait(self, futures: Sequence[Future], for_all: bool = True) -> set[Future]:
        """The futures that are done, once all or any of them are."""
        import distributed

        while True:
            with self._noticing_loss(), self._client.as_current(), suppress(TimeoutError):
                when = "ALL_COMPLETED" if for_all else "FIRST_COMPLETED"
                return distributed.wait(futures, _POLL_SECONDS, when).done
            self.slots()

    def results(self, futures: Sequence[Future]) -> list[Any]:
        """A task's exception is raised here; of several, the first in order, as it is locally."""
        self.wait(futures)
        with self._noticing_loss():
            for future in futures:
                if future.status == "error":
                    future.result()
            return self._client.gather(list(futures))

    @contextmanager
    def _noticing_loss(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        from distributed.client import ClosedClientError

        if self._client.status != "running":
            raise ClusterLost("the scheduler has gone")
        try:
            yield
        except (OSError, CancelledError, ClosedClientError) as error:
            raise ClusterLost(f"the scheduler stopped answering: {error}") from error


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        import distributed
    except ImportError:
        raise missing_extra("--scheduler", "cluster") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answered there ({error}). Start one with "
            "'dask scheduler' and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from error
    try:
        cluster = Cluster(client)
        _check_workers(cluster, client, address)
        yield cluster
    finally:
        client.close()


def _check_workers(cluster: Cluster, client: Any, address: str) -> None:
    try:
        cluster.slots()
    except ClusterLost as lost:
        raise InputError(
            f"--scheduler {address}: {lost}. Start some with 'dask worker {address}'."
        ) from None
    for worker, theirs in client.run(_fingerprint, on_error="return").items():
        # A worker that has only just died is not at fault.
        if theirs != _fingerprint() and not isinstance(theirs, OSError):
            raise InputError(
                f"--scheduler {address}: the worker {worker} does not have this version of "
                "epitide, so it could give other results. Install the same one there, and "
                "restart it."
            )


@cache
def _fingerprint() -> str:
    """Of the source, since installs from different commits can share a version number."""
    sources = sorted(Path(epitide.__file__).parent.rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256("".join(p.read_text("utf-8") for p in sources).encode()).hexdigest()


def _on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    """Dask runs a task on each of a worker's threads, so a task must not start more."""
    _limit_blas()
    with using_threads(1):
        return function(*arguments)


@cache
def _limit_blas() -> None:
    """For good: the setting is the whole process's, and tasks overlap."""
    threadpool_limits(1, user_api="blas")
