"""Prints the CPU nanoseconds a particle-step that the package `particles` takes on the Irish model.

That package needs an older NumPy, so `benchmarks.kernel` runs this in an environment of its own.
"""

import sys
import time

import numpy as np
import particles

from reference import numpy_seair

THETA = numpy_seair.REFERENCE_THETA


class Seair(particles.FeynmanKac):
    """Columns: S, E, A, I, R, beta and the day's cases."""

    def __init__(self, counts):
        super().__init__(len(counts))
        self.counts, self.rng = counts, np.random.default_rng(1)

    def M0(self, N):
        return self._stepped(numpy_seair.initial(N, self.rng))

    def M(self, t, xp):
        return self._stepped((*xp[:, :5].T.astype(np.int64), xp[:, 5]))

    def logG(self, t, xp, x):
        if np.isnan(self.counts[t]):
            return np.zeros(len(x))
        return numpy_seair.log_density(self.counts[t], x[:, 6], THETA)

    def _stepped(self, state):
        state, cases = numpy_seair.step(state, THETA, self.rng)
        return np.column_stack([*state, cases])


def main() -> None:
    size, counts = int(sys.argv[1]), np.array(sys.argv[2:], dtype=float)
    times = []
    for _ in range(9):
        smc = particles.SMC(fk=Seair(counts), N=size, resampling="stratified", collect="off")
        start = time.process_time()
        smc.run()
        times.append(time.process_time() - start)
    print(min(times) / size / len(counts) * 1e9)


if __name__ == "__main__":
    main()
