"""The model of sixteen ages: its time to load and to fit, and whether its intervals are honest."""

import time
from collections import Counter, deque

import epitide
from benchmarks.common import parser, show
from epitide.api.fitting import prepare
from epitide.posterior.summaries import summarise_weighted
from reference import ages
from reference.paths import ROOT

MODEL = ROOT / "examples" / "sixteen-ages.toml"


def intervals(seed: int) -> dict[str, tuple[float, float]]:
    """A default fit's last 95% intervals, without the cost of its other results."""
    data, plan = prepare(ages.simulated(seed), {"stratum": "age", "model": MODEL, "seed": seed})
    [member] = plan.members("all", series := data.series("all"))
    [(state, _)] = deque(member.steps(member.start(), range(len(series))), maxlen=1)
    positions, weights = member.method.posterior(state)
    table = summarise_weighted(member.simulator.thetas(positions), weights)
    return {
        name: (row[1], row[-1]) for name, row in zip(member.simulator.priors, table, strict=True)
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--sets", type=int, default=20)
    given = arguments.parse_args()
    epitide.load_model("seir")  # The imports are not the model's cost.
    start = time.process_time()
    model = epitide.load_model(MODEL)
    show("CPU seconds to load", time.process_time() - start, at_most=1)
    counts = given.data / "models" / "sixteen_ages.csv"
    epitide.fit(counts, stratum="age", model=model, seed=1, threads=given.threads)
    show("CPU seconds to load and fit", time.process_time() - start, at_most=120)
    held = Counter[str]()
    for seed in range(given.sets):
        found = intervals(seed)
        print(
            seed,
            *(f"{name} {low:.4f}-{high:.4f}" for name, (low, high) in found.items()),
            flush=True,
        )
        for name, truth in (("beta", ages.BETA), ("gamma", ages.GAMMA)):
            held[name] += found[name][0] <= truth <= found[name][1]
    for name, count in held.items():
        show(f"Of {given.sets} 95% intervals, holding {name}", count, at_least=0.85 * given.sets)


if __name__ == "__main__":
    main()
