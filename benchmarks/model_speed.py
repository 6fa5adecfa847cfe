"""Every built-in model's particle-steps a CPU second, against its plain NumPy twin's."""

import time
from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from benchmarks.common import parser, show
from epitide.kernel.runner import using_threads
from epitide.model.catalogue import built_in_models
from reference.twins.pairing import Pair

DAYS, FIRST_COUNT, ROUNDS = 60, 100, 9
_PARTICLES_A_ROUND = 4096
_KERNEL_REPEATS = 8


def timed(filter_: Callable, filters: int, particles: int, seed: int) -> tuple[float, np.ndarray]:
    """Millions of particle-steps a second, and the log-likelihoods."""
    start = time.process_time()
    found = filter_(filters, particles, seed)
    return filters * particles * DAYS / (time.process_time() - start) / 1e6, found


def compare(name: str, particles: int) -> None:
    pair, filters = Pair(name, DAYS, FIRST_COUNT), max(1, _PARTICLES_A_ROUND // particles)
    pair.by_kernel(1, particles, 0)
    # Short rounds, taken in turn, so that a change in the machine's load falls on both alike.
    rounds = [
        (
            timed(pair.by_kernel, filters * _KERNEL_REPEATS, particles, seed),
            timed(pair.by_numpy, filters, particles, seed),
        )
        for seed in range(ROUNDS)
    ]
    speeds = np.array([[speed for speed, _ in sides] for sides in rounds])
    show(f"{name}: kernel over NumPy", np.median(speeds[:, 0] / speeds[:, 1]), at_least=6)
    for side, label in enumerate(("kernel", "NumPy")):
        found = np.concatenate([sides[side][1] for sides in rounds])
        print(
            f"  {label}: {np.median(speeds[:, side]):.1f} million a second; log-likelihood "
            f"{logsumexp(found, b=1 / len(found)):.1f}, with SD {found.std():.1f} for one filter"
        )


def main() -> None:
    arguments = parser(__doc__, needs_data=False)
    arguments.add_argument("models", nargs="*", help="by default all")
    arguments.add_argument("--particles", type=int, default=4096, help="in each filter")
    given = arguments.parse_args()
    with using_threads(given.threads or 1):
        for name in given.models or built_in_models():
            compare(name, given.particles)


if __name__ == "__main__":
    main()
