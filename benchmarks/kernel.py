"""The kernel's speed on the Irish model against other filters, and its reference likelihoods."""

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

PARTICLES, ROUNDS = 512, 9
THETA = numpy_seair.REFERENCE_THETA


def cpu_seconds(run: Callable[[], object]) -> float:
    start = time.process_time()
    run()
    return time.process_time() - start


def kernel_time(data: epitide.Data, threads: int | None, filters: int) -> float:
    """Elapsed nanoseconds for each particle-step."""
    simulator = bind(epitide.load_model(ireland.MODEL), data.series("all"))
    thetas = np.tile([THETA[name] for name in simulator.priors], (filters, 1))
    keys, steps = Key(1).many(filters), range(len(simulator.timeline))

    with using_threads(threads):
        start = time.perf_counter()
        simulator.advance(simulator.start(thetas, PARTICLES, keys), thetas, keys, steps)
        return (time.perf_counter() - start) / (filters * PARTICLES * len(steps)) * 1e9


def show_speeds(data: epitide.Data, particles: int, pythons: dict[str, str | None]) -> None:
    """One filter's CPU time, at its best. `pythons` has the interpreter of each other package."""
    model, counts = epitide.load_model(ireland.MODEL), data.series("all").counts[:, 0]
    rng = np.random.default_rng(1)
    runs = [
        lambda: epitide.log_likelihood(model, data, THETA, particles=particles, seed=1),
        lambda: numpy_seair.log_likelihood(counts, THETA, particles, rng),
    ]
    # Short rounds, taken in turn, so that a change in the machine's load falls on both alike.
    rounds = [list(map(cpu_seconds, runs)) for _ in range(ROUNDS)]
    ours, plain = np.min(rounds, axis=0) / (particles * len(counts)) * 1e9
    show("log_likelihood, ns a particle-step", ours)
    show("NumPy, ns", plain)
    show("log_likelihood over NumPy", plain / ours, at_least=18)
    for package, python in pythons.items():
        if python:
            command = [python, "-m", f"benchmarks.{package}_seair", *map(str, (particles, *counts))]
            theirs = float(subprocess.check_output(command, cwd=ROOT))
            show(f"{package}, ns", theirs)
            show(f"log_likelihood over {package}", theirs / ours)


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
    arguments.add_argument("--particles", type=int, default=PARTICLES, help="in the one filter")
    arguments.add_argument("--particles-python", help="a Python that has the package `particles`")
    arguments.add_argument("--pypomp-python", help="a Python that has pypomp")
    given = arguments.parse_args()
    data = ireland.read(given.data)
    pythons = {"particles": given.particles_python, "pypomp": given.pypomp_python}
    show_speeds(data, given.particles, pythons)
    gains = [kernel_time(data, 1, 40) / kernel_time(data, 2, 120) for _ in range(ROUNDS)]
    show("two threads over one", np.median(gains), at_least=1.8)
    show_likelihoods(data, epitide.read(given.data / "simulated" / "experiment-1.csv"))


if __name__ == "__main__":
    main()
