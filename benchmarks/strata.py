"""The model of sixteen ages: its time to load and to fit, and whether its intervals are honest."""

import time
from collections import Counter

import epitide
from benchmarks.common import parser, show
from reference import ages
from reference.posteriors import last_posterior


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--sets", type=int, default=20)
    given = arguments.parse_args()
    epitide.load_model("seir")  # The imports are not the model's cost.
    start = time.process_time()
    model = epitide.load_model(ages.MODEL)
    show("CPU seconds to load", time.process_time() - start, at_most=1)
    counts = given.data / "models" / "sixteen_ages.csv"
    epitide.fit(counts, stratum="age", model=model, seed=1, threads=given.threads)
    show("CPU seconds to load and fit", time.process_time() - start, at_most=120)
    held = Counter[str]()
    for seed in range(given.sets):
        found, _ = last_posterior(ages.simulated(seed), stratum="age", model=model, seed=seed)
        spans = (f"{name} {low:.4f}-{high:.4f}" for name, (low, _, high) in found.items())
        print(seed, *spans, flush=True)
        for name, truth in (("beta", ages.BETA), ("gamma", ages.GAMMA)):
            held[name] += found[name][0] <= truth <= found[name][-1]
    for name, count in held.items():
        show(f"Of {given.sets} 95% intervals, holding {name}", count, at_least=0.85 * given.sets)


if __name__ == "__main__":
    main()
