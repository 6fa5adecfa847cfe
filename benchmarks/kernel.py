"""The kernel's speed on the Irish model against plain NumPy, and its reference likelihoods."""

import subprocess
import time
from collections.abc import Callable

import numpy as np

import epitide
from benchmarks.common import parser, show
from epitide.kernel.runner import using_threads
from epitide.keys import Key
from epitide.model.binding import bind
from reference import ireland, numpy_seair
from reference.paths import PAPERS, ROOT

PARTICLES = 512
THETA = numpy_seair.REFERENCE_THETA


def nanoseconds(run: Callable[[], object], particle_steps: int) -> float:
    start = time.perf_counter()
    run()
    return (time.perf_counter() - start) / particle_steps * 1e9


def kernel_time(data: epitide.Data, threads: int | None, filters: int) -> float:
    """Nanoseconds for each particle-step."""
    simulator = bind(epitide.load_model(ireland.MODEL), data.series("all"))
    thetas = np.tile([THETA[name] for name in simulator.priors], (filters, 1))
    keys, steps = Key(1).many(filters), range(len(simulator.timeline))

    def run() -> None:
        simulator.advance(simulator.start(thetas, PARTICLES, keys), thetas, keys, steps)

    with using_threads(threads):
        return nanoseconds(run, filters * PARTICLES * len(steps))


def numpy_time(counts: np.ndarray, filters: int) -> float:
    rng = np.random.default_rng(1)

    def run() -> list[float]:
        return [numpy_seair.log_likelihood(counts, THETA, PARTICLES, rng) for _ in range(filters)]

    return nanoseconds(run, filters * PARTICLES * len(counts))


def particles_time(python: str, counts: np.ndarray) -> float:
    command = [python, "-m", "benchmarks.particles_seair", str(PARTICLES), *map(str, counts)]
    return float(subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout)


def show_likelihoods(irish: epitide.Data, simulated: epitide.Data) -> None:
    first = {"beta": 0.6, "sigma": 1 / 3, "gamma": 0.2}
    for name, model, data, theta, reference, sd in [
        ("Ireland", ireland.MODEL, irish, THETA, -2124.8, 0.4),
        ("experiment 1", PAPERS / "experiment-1.toml", simulated, first, -292.29, 0.04),
    ]:
        runs = [
            epitide.log_likelihood(model, data, theta, particles=100_000, seed=seed)
            for seed in range(5)
        ]
        show(
            f"{name}: log-likelihood, mean of 5",
            np.mean(runs),
            at_least=reference - 2 * sd,
            at_most=reference + 2 * sd,
        )
        show(f"{name}: SD of one run", np.std(runs, ddof=1))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--particles-python", help="a Python that has the package `particles`")
    given = arguments.parse_args()
    data = ireland.read(given.data)
    counts = data.series("all").counts[:, 0]
    kernel_time(data, 2, 4)
    # Short rounds, taken in turn, so that a change in the machine's load falls on all alike.
    rounds = [
        (numpy_time(counts, 3), kernel_time(data, 1, 40), kernel_time(data, 2, 120))
        for _ in range(9)
    ]
    plain, one, two = np.array(rounds).T
    show("NumPy, ns a particle-step", np.median(plain))
    show("kernel on one thread, ns", np.median(one))
    show("kernel over NumPy", np.median(plain / one), at_least=12)
    show("two threads over one", np.median(one / two), at_least=1.8)
    if given.particles_python:
        theirs = particles_time(given.particles_python, counts)
        show("particles, ns", theirs)
        show("kernel over particles", theirs / kernel_time(data, 1, 40))
    show_likelihoods(data, epitide.read(given.data / "simulated" / "experiment-1.csv"))


if __name__ == "__main__":
    main()
