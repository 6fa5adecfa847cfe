"""The Gaussian filter's posteriors beside the particle filter's, on two and three ages."""

from itertools import product

import numpy as np

from benchmarks.common import parser, show
from reference import ages
from reference.posteriors import last_posterior


def main() -> None:
    arguments = parser(__doc__, needs_data=False)
    arguments.add_argument("--sets", type=int, default=2)
    shifts, widths, evidences = [], [], []
    for strata, seed in product((2, 3), range(arguments.parse_args().sets)):
        counts = ages.simulated(seed, strata, days=60)
        options = {"stratum": "age", "model": ages.model_text(strata), "theta_particles": 512}
        (rough, rough_evidence), (exact, evidence) = (
            last_posterior(counts, state_filter=name, seed=seed, **options)
            for name in ("gaussian", "particle")
        )
        for name, (low, median, high) in exact.items():
            shifts.append(abs(rough[name][1] - median) / (high - low) * 4)
            widths.append(np.ptp(rough[name]) / (high - low))
        evidences.append(abs(rough_evidence - evidence))
    show("Largest error of a median, in SD", max(shifts))
    show("Narrowest 95% interval over the exact one", min(widths))
    show("Widest", max(widths))
    show("Largest error of the log evidence", max(evidences))


if __name__ == "__main__":
    main()
