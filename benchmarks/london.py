"""The log-likelihood of London's measles under He, Ionides and King's model, beside pomp's."""

import numpy as np
from scipy.special import logsumexp

import epitide
from benchmarks.common import parser, show
from reference.paths import ROOT

POMP = -3801.57


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--filters", type=int, default=10)
    given = arguments.parse_args()
    folder, model = given.data / "models", ROOT / "examples" / "london-measles.toml"
    data = epitide.read(folder / "london_measles.csv", covariates=folder / "london_covariates.csv")
    values = [epitide.log_likelihood(model, data, seed=seed) for seed in range(given.filters)]
    pooled = float(logsumexp(values, b=1 / len(values)))
    show("SD of one filter of 10,000 particles", float(np.std(values, ddof=1)))
    show("Log-likelihood", pooled)
    show(f"Distance from pomp's {POMP}", abs(pooled - POMP), at_most=1)


if __name__ == "__main__":
    main()
