"""A real Dask scheduler and worker processes that listen on this machine's loopback only."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Loopback:
    def __init__(self, folder: Path) -> None:
        self._folder, self.workers = folder, []
        self.scheduler = self._start("scheduler", "--port", "0")

    @property
    def address(self) -> str:
        for _ in range(1200):
            try:
                return json.loads((self._folder / "scheduler.json").read_text())["address"]
            except (FileNotFoundError, ValueError):
                time.sleep(0.1)
        raise TimeoutError("the scheduler did not start")

    def have_workers(self, count: int) -> None:
        """Start single-thread workers until this many are alive, and wait for them."""
        from distributed import Client

        self.workers = [worker for worker in self.workers if worker.poll() is None]
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", str(self._folder)]
        self.workers += [self._start("worker", *options) for _ in range(count - len(self.workers))]
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)

    def _start(self, role: str, *options: str) -> subprocess.Popen:
        meeting = ["--scheduler-file", str(self._folder / "scheduler.json")]
        command = [sys.executable, "-m", "dask", role, *_LOOPBACK, *meeting, *options]
        return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


@contextmanager
def loopback(workers: int) -> Iterator[Loopback]:
    with tempfile.TemporaryDirectory() as folder:
        cluster = Loopback(Path(folder))
        try:
            cluster.have_workers(workers)
            yield cluster
        finally:
            for process in [*cluster.workers, cluster.scheduler]:
                process.kill()
                process.wait()
