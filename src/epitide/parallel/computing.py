"""How much of this machine a call may use."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from threadpoolctl import threadpool_limits

from epitide.errors import InputError
from epitide.kernel.compiling import is_cached
from epitide.kernel.runner import using_threads
from epitide.options.fitting import ComputingOptions
from epitide.progress import Progress, showing


class Computing(ComputingOptions):
    @contextmanager
    def active(self) -> Iterator[None]:
        """The kernel gets the threads. On matrices this small, BLAS's would only compete."""
        if self.threads is not None and self.threads not in range(1, 4097):
            raise InputError(f"--threads {self.threads}: give a whole number from 1 to 4096.")
        # Once glibc has freed so large a block, it reuses smaller ones rather than asking the
        # system afresh for each array, which took a fifth of a fit's time.
        np.empty(30 * 2**20, np.uint8)
        with using_threads(self.threads), threadpool_limits(1, user_api="blas"):
            yield

    @contextmanager
    def showing(self, title: str, wanted: bool | None) -> Iterator[Progress]:
        """`active`, with a progress bar."""
        with self.active(), showing(title, wanted) as bar:
            if not is_cached():
                bar.say("Compiling the particle filter. This happens once, and takes about 30 s.")
            yield bar
