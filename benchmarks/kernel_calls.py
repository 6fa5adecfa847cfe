"""What the kernel costs as fits use it: small clouds, one step a call, and a fresh process."""

import subprocess
import sys

from benchmarks.common import parser, show
from benchmarks.kernel import cpu_seconds
from epitide.kernel.runner import using_threads
from epitide.keys import Key
from reference.twins.pairing import Pair

DAYS, FIRST_COUNT, ROUNDS = 60, 100, 9

_FIRST_CALL = """
import time
import numpy as np
start = time.process_time()
from epitide.kernel import assembler, graph, runner
tape = assembler.assemble(graph.Graph(), [0])
runner.apply(tape, np.empty((1, 0, 16)), np.empty((1, 0)), [1], np.empty(0), 0)
print(time.process_time() - start)
"""


def step_seconds(pair: Pair, filters: int, particles: int) -> float:
    """For a call that takes all the filters one step on."""
    thetas, keys = pair.theta.repeat(filters, axis=0), Key(1).many(filters)
    opening = pair.simulator.start(thetas, particles, keys)

    def run() -> None:
        state = opening
        for step in range(DAYS):
            state, _ = pair.simulator.advance(state, thetas, keys, range(step, step + 1))

    return min(cpu_seconds(run) for _ in range(ROUNDS)) / DAYS


def main() -> None:
    parser(__doc__, needs_data=False).parse_args()
    with using_threads(1):
        for name in ("renewal", "outbreak"):
            pair = Pair(name, DAYS, FIRST_COUNT)
            for filters, particles in [(64, 128), (1, 16_000)]:
                each = step_seconds(pair, filters, particles) / (filters * particles)
                show(f"{name}, {filters} × {particles}: ns a particle-step", each * 1e9)
            show(f"{name}, 1 × 16: microseconds a call", step_seconds(pair, 1, 16) * 1e6)
    loads = [float(subprocess.check_output([sys.executable, "-c", _FIRST_CALL])) for _ in range(5)]
    show("importing and loading the cached kernel, CPU seconds", min(loads))


if __name__ == "__main__":
    main()
