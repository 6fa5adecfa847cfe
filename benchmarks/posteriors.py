"""Posteriors with default settings against references found by importance sampling.

An SD is a quarter of the reference's 95% interval.
"""

import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import epitide
from benchmarks.common import parser, show
from reference import ireland
from reference.paths import PAPERS


@dataclass(frozen=True)
class Reference:
    model: Path
    quantiles: dict[str, tuple[float, float, float]]
    """The 2.5%, 50% and 97.5% points."""
    log_evidence: float


EXPERIMENT_1 = Reference(
    PAPERS / "experiment-1.toml",
    {"beta": (0.378, 0.497, 0.872), "sigma": (0.226, 0.420, 0.896), "gamma": (0.104, 0.163, 0.321)},
    -298.47,
)
IRELAND = Reference(
    ireland.MODEL,
    {
        "r_a": (0.115, 0.358, 0.496),
        "p_a": (0.307, 0.460, 0.780),
        "sigma": (0.229, 0.303, 0.333),
        "gamma": (0.137, 0.182, 0.220),
        "nu": (0.127, 0.143, 0.150),
        "phi": (0.060, 0.075, 0.092),
    },
    -2125.9,
)

Limits = tuple[float | None, float | None, float | None, float | None]
"""The largest error of a median, the range of widths, and the largest error of the evidence."""
UNJUDGED: Limits = (None, None, None, None)


def study(
    name: str, reference: Reference, data: epitide.Data, seeds: range, limits: Limits, **options
) -> float:
    """Print the worst figures over the seeds, and return the mean CPU seconds a fit."""
    low, middle, high = np.array(list(reference.quantiles.values())).T
    errors, widths, evidences, seconds = [], [], [], []
    for seed in seeds:
        start = time.process_time()
        run = epitide.fit(data, model=reference.model, seed=seed, **options)
        seconds.append(time.process_time() - start)
        last = run.parameters.groupby("parameter").last().loc[list(reference.quantiles)]
        errors.append((last["q0.5"].to_numpy() - middle) / (high - low) * 4)
        widths.append((last["q0.975"] - last["q0.025"]).to_numpy() / (high - low))
        evidences.append(run.diagnostics["log_evidence"].iloc[-1] - reference.log_evidence)
        print(
            f"  seed {seed}: medians {errors[-1].round(2)}, widths {widths[-1].round(2)}, "
            f"evidence {evidences[-1]:+.2f}, {seconds[-1]:.0f} s, "
            f"{run.diagnostics['particle_steps'].sum():.2g} particle-steps",
            *run.warnings,
            flush=True,
        )
    show(f"{name}: worst median, in SD", np.abs(errors).max(), at_most=limits[0])
    show(f"{name}: narrowest width", np.min(widths), at_least=limits[1])
    show(f"{name}: widest width", np.max(widths), at_most=limits[2])
    show(f"{name}: worst log evidence", np.abs(evidences).max(), at_most=limits[3])
    show(f"{name}: CPU seconds a fit", np.mean(seconds))
    return float(np.mean(seconds))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument(
        "studies", nargs="*", help="experiment-1, ireland, published; by default all"
    )
    arguments.add_argument("--seeds", type=int, default=5)
    arguments.add_argument("--first-seed", type=int, default=1)
    given = arguments.parse_args()
    wanted = given.studies or ["experiment-1", "ireland", "published"]
    seeds, common = (
        range(given.first_seed, given.first_seed + given.seeds),
        {"threads": given.threads},
    )
    first, irish = (
        epitide.read(given.data / "simulated" / "experiment-1.csv"),
        ireland.read(given.data),
    )

    if "experiment-1" in wanted:
        for method in ("smc2", "online"):
            study(
                f"experiment 1, {method}",
                EXPERIMENT_1,
                first,
                seeds,
                (0.3, 0.8, 1.25, 0.5),
                method=method,
                **common,
            )
    if "ireland" in wanted:
        exact = study(
            "Ireland, smc2", IRELAND, irish, seeds, (0.5, 0.75, 1.3, 1.5), method="smc2", **common
        )
        online = study("Ireland, online", IRELAND, irish, seeds, (0.75, 0.7, 1.4, None), **common)
        paper = study(
            "Ireland, paper's settings",
            IRELAND,
            irish,
            seeds[:1],
            UNJUDGED,
            **ireland.PAPER_SETTINGS,
            **common,
        )
        show("online's time over smc2's", online / exact, at_most=0.5)
        show("online's time over that at the paper's settings", online / paper, at_most=3)
    if "published" in wanted:
        study(
            "Ireland, published kernel",
            IRELAND,
            irish,
            seeds[:2],
            UNJUDGED,
            kernel="published",
            **common,
        )


if __name__ == "__main__":
    main()
